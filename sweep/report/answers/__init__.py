"""The tables and figures of a calibration, a search or an emulator.

For other folders: `emulation`, `sections`, `shapley`, `solution`.
"""
