"""Adds to the report. `analyse` gets the results, and returns DataFrames, matplotlib Figures or text by heading."""

import xarray as xr


def analyse(ds: xr.Dataset) -> dict:
    """Returns a table of the mean catch at each point."""
    catch = ds.catch.mean("replicate").reset_coords(drop=True)
    return {"Mean catch": catch.to_dataframe().reset_index()}
