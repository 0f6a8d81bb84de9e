"""The other end of the R package in r/: `sweep r-session` reads one request from a folder, and replies there.

For other folders: `exchange`.
"""
