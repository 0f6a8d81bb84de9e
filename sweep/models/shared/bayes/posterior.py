"""Draws with names: their quantiles, and a file of them that ArviZ opens."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep import drafts
from sweep.models.shared.bayes.sampler import Trace
from sweep.version import __version__

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
DRAW_DIMS = ("chain", "draw")


def as_dataset(variables: Mapping[str, Any], coords: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Labels arrays of draws as a dataset.

    Each variable is an array by chain and draw, or a pair of its further dimensions and such an array.
    """
    pairs = {name: value if isinstance(value, tuple) else ((), value) for name, value in variables.items()}
    named = xr.Dataset({name: ((*DRAW_DIMS, *dims), values) for name, (dims, values) in pairs.items()}, coords)
    return named.assign_coords({dim: np.arange(named.sizes[dim]) for dim in DRAW_DIMS})


def quantiles(posterior: xr.Dataset) -> dict[str, xr.DataArray]:
    """Returns the `QUANTILES` of each variable, over all chains and draws."""
    summary = posterior.quantile(QUANTILES, DRAW_DIMS, skipna=False)
    return {str(name): variable for name, variable in summary.data_vars.items()}


def save(posterior: xr.Dataset, trace: Trace, folder: str, name: str) -> str:
    """Writes the draws and returns the file's path, if there is a folder. Fits are told apart by a digest."""
    if not folder:
        return ""
    statistics = {"diverging": trace.diverging, "n_steps": trace.steps, "energy": trace.energy, "lp": trace.log_density}
    groups = {"posterior": posterior.assign_attrs(sweep_version=__version__), "sample_stats": as_dataset(statistics)}
    path = Path(folder).expanduser().absolute() / f"{name}-{hashlib.sha256(trace.x.tobytes()).hexdigest()[:12]}.nc"
    path.parent.mkdir(parents=True, exist_ok=True)
    with drafts.replacing(path) as draft:
        xr.DataTree.from_dict(groups).to_netcdf(draft, engine="netcdf4")
    return str(path)
