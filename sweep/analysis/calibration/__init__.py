"""Posterior draws for a model's parameters: by its likelihood where that is known, and else by simulation alone."""
