"""What a reader of sensitivity indices must be told."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.sensitivity.layout import BLOCKS, MAIN_INDEX, Layout
from sweep.design.labels import DIRECTION, LABELS

_LEAST_REPLICATES = 10
# Counts that travel with the indices only as far as these notes.
GAPS, WEIGHTY = "replicates with no value", "blocks that hold the variance"
UNSIGNED = "mu and sigma are missing for a group or for unordered choices, whose steps have no direction"


def unsigned_factors(layout: Layout) -> list[str]:
    if layout.method != "morris":
        return []
    numbers = np.unique(layout.changed[layout.columns[DIRECTION][layout.rows] == 0])
    return [layout.factors[number] for number in numbers if number >= 0]


def design_notes(data: xr.Dataset | xr.DataArray, layout: Layout) -> Iterator[str]:
    facts = data.attrs | data["sample"].attrs
    measured = data.sizes.get("replicate", 1) > 1
    if not measured and ("replicate" in {*data.dims, *data.coords} or facts.get("random")):
        yield (
            "the model is random, but with one value at each point its noise cannot be told from the factors' "
            "effects: run two or more replicates, and do not average them first"
        )
    if measured and layout.method != "elasticity":
        if facts.get("common_random_numbers"):
            yield "all points share their random numbers: intervals leave out the noise, so use many replicates"
        elif _mostly_repeats(layout):
            yield "most points repeat others and share their noise: intervals leave it out, so use many replicates"
        if facts.get("least_replicates", math.inf) < _LEAST_REPLICATES:
            yield (
                "points stopped adding replicates as soon as a few agreed, which hides some of the noise: "
                f"give replicates a fixed count, or a min of {_LEAST_REPLICATES} or more"
            )
    if unsigned := unsigned_factors(layout):
        yield f"{', '.join(unsigned)}: {UNSIGNED}; read mu_star"
    if layout.method == "lhs":
        texts = (name for name in layout.factors if layout.columns[name].dtype.kind not in "biuf")
        if unordered := [name for name in texts if len(set(layout.columns[name])) > 2]:
            yield f"{', '.join(unordered)}: unordered choices have no rank correlation: use a morris or sobol design"


def _mostly_repeats(layout: Layout) -> bool:
    first = layout.rows[:, 0][layout.rows[:, 0] >= 0]
    points = pd.DataFrame(
        {name: values[first] for name, values in layout.columns.items() if name not in ("sample", *LABELS)}
    )
    return bool(len(points.columns) and points.duplicated().mean() > 0.5)


def output_notes(indices: xr.Dataset, layout: Layout, least: int, some_excluded: bool) -> Iterator[str]:
    blocks, unit = len(layout.rows), BLOCKS[layout.method]
    n, constant = indices["n"].values, indices["constant"].values
    usable, blank = n >= least, np.isnan(indices[MAIN_INDEX[layout.method]].values)
    refused = ~usable & (n > 0) if some_excluded and usable.any() else ~usable
    if refused.any():
        yield f"no indices{places(refused)}: too many {unit} have a missing or infinite value"
    if lost := blocks - np.where(usable, n, blocks).min():
        yield f"left out {'up to ' * (n.size > 1)}{lost:,} of {blocks:,} {unit} for a missing or infinite value"
    if indices[GAPS].values[usable].any():
        yield "some replicates have no value, so the indices describe the mean of the others"
    varying = usable & ~constant
    if constant.any() and not varying.any():
        yield "constant, so no factor has any effect"
    if layout.method == "sobol" and (flat := blank.all(axis=-1) & varying).any():
        yield f"no indices{places(flat)}: the mean varies too little to measure: add replicates or raise n"
    if layout.method == "sobol":
        few = ~blank.all(axis=-1) & (indices[WEIGHTY].values < np.minimum(10, n / 5))
        if few.any():
            yield f"unreliable indices and intervals{places(few)}: a few runs hold the variance: raise n or take logs"
    if layout.method == "elasticity" and blank[varying].any():
        yield "some elasticities are missing: the output is zero at the baseline, or missing near it"
    if layout.method == "lhs" and varying.any():
        explained = np.median(indices["R2"].values[varying])
        if np.isnan(explained):
            yield "too few points for rank correlations: raise n"
        elif explained < 0.5:
            yield "rank correlations explain less than half the variance and may mislead: use a sobol design"


def places(concerned: np.ndarray) -> str:
    return f" at {concerned.sum():,} of {concerned.size:,} places" * (concerned.size > 1)
