"""Carries a study out in a results folder.

For other folders: `execute`, `backend`, `counts`, `estimate`, `history`, `signals`.
"""
