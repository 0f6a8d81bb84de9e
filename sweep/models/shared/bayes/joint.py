"""How parameters go together in a posterior: some draws of each, and the correlations among all draws."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity

_POINTS = 500

JOINT = {
    "joint_draws": Quantity("some draws of r, K, Y0 and q, to plot against each other", "those of each parameter"),
    "joint_correlation": Quantity("Pearson's correlation of two of them, over all draws"),
}


def joint(draws: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Returns the outputs of `JOINT` for these parameters. A parameter that is fixed has no correlation."""
    variables = [variable.reset_coords(drop=True) for variable in draws.values()]
    flat = xr.concat(variables, "joint_parameter").assign_coords(joint_parameter=list(draws))
    flat = flat.stack(joint_point=("chain", "draw"), create_index=False).reset_coords(drop=True)
    free = flat.where(flat.max("joint_point") > flat.min("joint_point"))
    centred = free - free.mean("joint_point")
    scores = centred / (centred**2).mean("joint_point") ** 0.5
    correlation = (scores * scores.rename(joint_parameter="joint_other")).mean("joint_point")
    kept = np.linspace(0, flat.sizes["joint_point"] - 1, _POINTS).astype(int)
    return {"joint_draws": flat.isel(joint_point=kept), "joint_correlation": correlation}
