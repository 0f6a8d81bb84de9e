"""Turns what a model returns into arrays that can be stored."""
