"""Answers a question, such as a calibration, in rounds of runs.

For other folders: `loop`, `question_checks`.
"""
