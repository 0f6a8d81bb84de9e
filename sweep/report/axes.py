"""Keeps an experiment's analysis right when the user fixes one of its axes or adds another."""

from collections.abc import Callable
from itertools import islice, product
from typing import Any

import xarray as xr

Analysis = Callable[[xr.Dataset], dict[str, Any]]

_MOST_SETTINGS = 6


def along(*axes: str) -> Callable[[Analysis], Analysis]:
    """Returns a decorator that gives an analysis these axes, in this order, even if the user fixed one.

    The analysis is repeated for each setting of any other axes, and the setting is added to its headings.
    """

    def decorate(analyse: Analysis) -> Analysis:
        def for_each_setting(ds: xr.Dataset) -> dict[str, Any]:
            others = [dim for dim in ds.status.dims if dim not in (*axes, "replicate")]
            ds = ds.expand_dims([axis for axis in axes if axis not in ds.dims]).transpose(*axes, ...)
            settings = product(*(ds[dim].values for dim in others))
            findings: dict[str, Any] = {}
            for values in islice(settings, _MOST_SETTINGS):
                setting = dict(zip(others, values, strict=True))
                label = "".join(f", {dim} = {value}" for dim, value in setting.items())
                findings |= {heading + label: item for heading, item in analyse(ds.sel(setting)).items()}
            if next(settings, None) is not None:
                findings["Left out"] = (
                    f"Only the first {_MOST_SETTINGS} settings of {', '.join(map(str, others))} are shown."
                )
            return findings

        return for_each_setting

    return decorate
