"""The tables and figures of a calibration, a search or an emulator."""
