"""The results folder: stores finished runs, and makes results.nc of them.

The layers are `netcdf`, which uses `runs`, which uses `files`. All may use `conventions` and `names`.

For other folders: `conventions`, `files`, `names`, `netcdf`, `runs`.
"""
