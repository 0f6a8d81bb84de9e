"""The statistics of one output at each point, from all of that point's runs."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from sweep.analysis.runs import EXCLUDED, FAILED, OK, PENDING, only_ok, with_ok_flags
from sweep.analysis.shares import SHARE_LIMITS, is_yes_or_no, share_limits
from sweep.analysis.slabs import reduce_in_slabs
from sweep.analysis.statistics import mean_and_sd, quantiles_of_sorted

QUANTILES = {"q2.5": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q97.5": 0.975}
_LEFT_OUT = {"failed": FAILED, "pending": PENDING, "excluded": EXCLUDED}


def statistics_at(
    array: xr.DataArray, status: xr.DataArray, positions: Mapping[Hashable, np.ndarray], pooled: Sequence[Hashable]
) -> dict[str, np.ndarray]:
    """Returns each statistic as an array along the dimensions of `positions`, in their order.

    The output's other dimensions are pooled. Beside the statistics are counts of what they leave out, where there is
    any: runs by their status, and the values that are `missing` from runs that are ok.
    """
    values_a_run = math.prod(array.sizes[dim] for dim in pooled if dim not in status.dims)
    over = [dim for dim in array.dims if dim not in positions]
    is_share = list(pooled) == ["replicate"] and is_yes_or_no(array)

    def reduce(values: np.ndarray, flags: np.ndarray) -> dict[str, np.ndarray]:
        flags = flags.reshape(len(flags), -1)
        values = only_ok(values.reshape(flags.shape), flags)
        if values.shape[1] == 1:
            statistics = {"value": values[:, 0]}
            n = ~np.isnan(values[:, 0])
        else:
            mean, sd, n = mean_and_sd(values)
            quantiles = quantiles_of_sorted(np.sort(values), n, np.array(list(QUANTILES.values())))
            statistics = {"mean": mean, "sd": sd, **dict(zip(QUANTILES, quantiles.T, strict=True)), "n": n}
            if is_share:
                statistics |= dict(zip(SHARE_LIMITS, share_limits(mean, n), strict=True))
        counts = {name: (flags == flag).sum(axis=1) // values_a_run for name, flag in _LEFT_OUT.items()}
        return statistics | counts | {"missing": (flags == OK).sum(axis=1) - n}

    selection = {dim: kept for dim, kept in positions.items() if not np.array_equal(kept, np.arange(array.sizes[dim]))}
    inputs = [variable.isel(selection, missing_dims="ignore") for variable in with_ok_flags(array, status)]
    reduced = reduce_in_slabs(reduce, inputs, over)
    arrays = {name: variable.transpose(*positions).values for name, variable in reduced.items()}
    return {name: values for name, values in arrays.items() if name not in (*_LEFT_OUT, "missing") or values.any()}
