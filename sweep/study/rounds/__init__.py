"""Answers a question, such as a calibration, in rounds of runs."""
