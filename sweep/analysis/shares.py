"""The share of runs in which a yes-or-no output is yes."""

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.slabs import slabs

SHARE_LIMITS = ("share_low", "share_high")
_VALUES_AT_A_TIME = 2**20


def is_yes_or_no(array: xr.DataArray) -> bool:
    """Tells whether every value is 0 or 1. The type does not tell, since gaps make an output floats."""
    if array.dtype.kind == "b":
        return True
    has_values = False
    for slab in slabs(dict(array.sizes), _VALUES_AT_A_TIME):
        values = array.variable.isel(slab).values
        missing = np.isnan(values)
        if not (missing | (values == 0) | (values == 1)).all():
            return False
        has_values = has_values or not missing.all()
    return has_values


def share_limits(share: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the exact (Clopper–Pearson) 95% interval of a share of `n` independent runs; NaN if there are none.

    Unlike the Monte Carlo error, it does not vanish when all the runs agree: 0 of 100 gives 0 to 0.036.
    """
    yes = np.rint(share * n)
    no = n - yes
    low = np.where(yes == 0, 0.0, special.betaincinv(yes, no + 1, 0.025))
    high = np.where(no == 0, 1.0, special.betaincinv(yes + 1, no, 0.975))
    return low, high
