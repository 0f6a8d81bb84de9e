"""`sweep.crossing`: where an output of a sweep that exists meets a target."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sweep.analysis.emulation.margins import is_even_in_logs
from sweep.analysis.questions import Across, warnings_of
from sweep.analysis.runs import numeric_outputs, only_ok, status_of, warn_of_missing_runs
from sweep.analysis.thresholds.cautions import cautions
from sweep.analysis.thresholds.conclusion import Conclusion, conclude
from sweep.analysis.thresholds.response import read_statistic
from sweep.analysis.thresholds.roots import interpolated_crossings
from sweep.analysis.thresholds.scale import Threshold
from sweep.design.labels import SETTING
from sweep.errors import InputError, SweepWarning, suggest

_ENOUGH_TO_SEE_NOISE = 30  # grid values with no replicates


def crossing(
    data: xr.DataArray, along: str, target: float, *, statistic: str | float = "mean", level: float = 0.95
) -> xr.Dataset:
    """Where the mean of an output meets a target: `crossing(ds.detected, along="n", target=0.8)`.

    It gives `n`, its interval `n_low` and `n_high`, and the count of `crossings`. Other dimensions are kept. Where
    there is no crossing, or several, the three are NaN and a warning says which. Pass the replicates as they are:
    without them, a short grid is taken to have no noise, and the interval is the two values around the crossing.
    statistic: "mean", "sd", "CV", or a quantile such as 0.9.
    """
    if not isinstance(data, xr.DataArray):
        raise InputError(
            f"a crossing is of one output, as in crossing(ds.detected, ...): {suggest('', numeric_outputs(data))}"
        )
    ((output, array),) = numeric_outputs(data).items()
    varied = [str(name) for name, coord in array.coords.items() if coord.ndim == 1 and name != "replicate"]
    if along not in varied:
        raise InputError(f"along: {along} does not vary in {output}: {suggest(str(along), varied)}")
    values, (dim,) = array[along].values, array[along].dims
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all() or len(distinct := np.unique(values)) < 2:
        raise InputError(f"along: {along} must have two or more values, all finite numbers: select those with .sel")
    if SETTING in array.coords and len(np.unique(array[SETTING])) > 1:
        raise InputError(f"these runs are of several settings: select one, as in .isel(sample=ds.{SETTING} == 0)")
    if not 0 < level < 1:
        raise InputError(f"level = {level} is a share: give a number between 0 and 1")
    statistic = read_statistic(statistic, target)
    low, high = distinct[[0, -1]].astype(float)
    threshold = Threshold(along, low, high, is_even_in_logs(distinct), output, statistic, target)
    replicates = array.sizes.get("replicate", 1)
    if statistic != "mean" and dim == along and replicates < 2:
        raise InputError(f"statistic: the {statistic} is over replicates: run many, and do not average them first")
    warn_of_missing_runs(data)

    kept = {name: size for name, size in array.sizes.items() if name not in (dim, "replicate")}
    shape = kept | {dim: len(values), "replicate": replicates}
    runs = array.variable.set_dims(shape).values.astype(float)
    if (status := status_of(data)) is not None:
        runs = only_ok(runs, status.variable.set_dims(shape).values)
    places = np.repeat(threshold.place(values), replicates)
    # Under common random numbers a replicate's errors go together; so do those of a point whose other factors vary.
    point, replicate = np.divmod(np.arange(len(places)), replicates)
    clusters = []
    if replicates > 1:
        clusters = [replicate] if dim == along else [replicate, point]
    found: list[Conclusion | None] = []
    notes = []
    for outputs in runs.reshape(-1, len(places)):
        known = np.isfinite(outputs)
        if "replicate" not in array.dims and dim == along and 1 < known.sum() < _ENOUGH_TO_SEE_NOISE:
            found.append(Conclusion(interpolated_crossings(places[known], outputs[known] - target)))
        else:
            found.append(conclude(places, outputs, statistic, float(target), level, clusters))
        meant = _meant(outputs.reshape(-1, replicates)).ravel()
        notes.append(list(cautions(threshold, found[-1], places[meant], outputs[meant])))

    coords = {
        name: coord.variable for name, coord in array.coords.items() if {*coord.dims} <= {*kept} and name != "status"
    }
    names = [
        ", ".join(f"{name} = {array[name].values[position]}" for name, position in zip(kept, place, strict=True))
        for place in np.ndindex(*kept.values())
    ]
    across = Across(kept, coords, names, {along: array[along].attrs})
    limits = np.array([threshold.limits(conclusion) for conclusion in found])
    answer = labelled_crossings(threshold, found, limits, across, level)
    answer.attrs["warnings"] = across.merged(notes)
    for note in warnings_of(answer):
        warnings.warn(note, SweepWarning, stacklevel=2)
    return answer


def _meant(outputs: np.ndarray) -> np.ndarray:
    """All but a point's last replicates with no value, which may merely not have been needed."""
    present = ~np.isnan(outputs)
    return np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1] | ~present.any(axis=1, keepdims=True)


def labelled_crossings(
    threshold: Threshold, found: Sequence[Conclusion | None], limits: np.ndarray, across: Across, level: float
) -> xr.Dataset:
    name, attrs = threshold.name, threshold.attrs(level)
    units = {key: value for key, value in across.attrs.get(name, {}).items() if key == "units"}
    meanings = [attrs["title"], *(f"{end} limit of its {100 * level:g}% interval" for end in ("lower", "upper"))]
    variables = {
        name + end: across.variable(values, attrs=units | {"long_name": meaning})
        for end, values, meaning in zip(("", "_low", "_high"), limits.T, meanings, strict=True)
    }
    counts = [len(conclusion.roots) if conclusion else 0 for conclusion in found]
    variables.setdefault("crossings", across.variable(counts, attrs={"long_name": "crossings found in the range"}))
    coords = {key: coord for key, coord in across.coords.items() if key not in variables}
    return xr.Dataset(variables, coords, attrs)
