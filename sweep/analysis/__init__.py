"""Turns runs into answers: summaries, sensitivity, estimator performance, calibration and thresholds.

For other folders: `calibration`, `emulation`, `export`, `indices`, `performance`, `questions`, `regrid`, `runs`,
`sensitivity`, `shares`, `slabs`, `statistics`, `summary`, `tables`, `thresholds`.
"""
