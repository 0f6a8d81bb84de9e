"""The numerical work of `eel_silvering`.

For other folders: `bootstrap`, `curves`.
"""
