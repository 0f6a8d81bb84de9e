"""The tables and figures of a calibration, a search or an emulator.

For other folders: `distributions`, `emulation`, `sections`, `shapley`, `solution`.
"""
