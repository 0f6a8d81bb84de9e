"""Reads a function's parameters, and checks and converts the values that are given for them.

For other folders: `annotations`, `conversion`, `fields`, `objects`, `parameters`.
"""
