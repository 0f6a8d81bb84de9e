"""Reads and checks experiment files and cluster files.

For other folders: `cluster`, `dotted`, `experiment`, `questions`, `toml`.
"""
