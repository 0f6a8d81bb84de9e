"""One file for each command, named after it. Their flags and help are in `sweep.cli.main`.

For other folders: `crossing`, `export`, `import_`, `init`, `list`, `merge`, `replay`, `report`, `run`, `sensitivity`,
`status`, `summary`, `verify`.
"""
