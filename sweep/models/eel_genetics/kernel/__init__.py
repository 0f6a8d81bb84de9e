"""The numerical work of `eel_genetics`.

For other folders: `history`, `replicate`, `spawning`.
"""
