"""Writes simulated-ray-posterior.nc, from the simulated landings of `ray-schaefer`.

The fit is chapter 3's DEPLETION run, with chapter 7's revised B/K of 0.48 as its estimate of depletion.

Usage: python fit.py PATH/TO/simulated-ray.csv
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from fishery import VARIABLES

from sweep.models.schaefer import schaefer


def fit(landings):
    """Fits the stock, and returns every other draw of the variables that a projection needs."""
    with tempfile.TemporaryDirectory() as folder:
        fitted = schaefer(landings, indices=(), d=0.48, save_posterior=folder, rng=np.random.default_rng(2018))
        posterior = xr.load_dataset(fitted["posterior_file"], group="posterior")
    thinned = posterior[VARIABLES].isel(draw=slice(None, None, 2))
    return thinned.assign_attrs(simulated="The landings are simulated.")


if __name__ == "__main__":
    fit(Path(sys.argv[1])).to_netcdf(Path(__file__).with_name("simulated-ray-posterior.nc"), group="posterior")
