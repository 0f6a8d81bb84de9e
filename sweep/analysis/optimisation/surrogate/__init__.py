"""Predicts each output's statistic at any place, from the runs so far. Start at `model.Surrogate`.

For other folders: `model`, `observations`.
"""
