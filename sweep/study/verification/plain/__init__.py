"""One run without the engine: as a script that the user can keep, or as a plain call that checks a stored run.

For other folders: `check`, `run_inputs`, `script`.
"""
