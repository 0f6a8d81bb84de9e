"""Finds the best decision under noise and limits, in rounds, and measures it by fresh runs. Start at `question`.

A *place* is a decision with each parameter scaled to run from 0 to 1. `surrogate` predicts the outputs at any place,
`search` chooses where to run, and `conclusion` and `answer` report.

For other folders: `goals`, `question`, `uncertain`.
"""
