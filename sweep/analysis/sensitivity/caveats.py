"""What a reader of sensitivity indices must be told."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.sensitivity.coverage import coverage_notes
from sweep.analysis.sensitivity.layout import BLOCKS, MAIN_INDEX, OF_DISTRIBUTIONS, UNCHECKED, Layout
from sweep.design.labels import ALPHA, BLOCK, DEPENDENCE, DIRECTION, LABELS

_LEAST_REPLICATES = 10
# Counts that travel with the indices only as far as these notes.
GAPS, WEIGHTY = "replicates with no value", "blocks that hold the variance"
MISSED = "first-order share beyond the harmonics"
FOR_NOTES_ONLY = (GAPS, WEIGHTY, MISSED)
_NOTABLE_SHARE = 0.05
UNSIGNED = "mu and sigma are missing for a group or for unordered choices, whose steps have no direction"


def unsigned_factors(layout: Layout) -> list[str]:
    """Returns the factors of a Morris design whose steps have no direction: groups and unordered choices."""
    if layout.method != "morris":
        return []
    numbers = np.unique(layout.changed[layout.columns[DIRECTION][layout.rows] == 0])
    return [layout.factors[number] for number in numbers if number >= 0]


def design_notes(data: xr.Dataset | xr.DataArray, layout: Layout) -> Iterator[str]:
    """Yields the warnings about the design and its replicates, which hold for every output."""
    facts = data.attrs | data["sample"].attrs
    has_replicates = data.sizes.get("replicate", 1) > 1
    if not has_replicates and ("replicate" in {*data.dims, *data.coords} or facts.get("random")):
        yield (
            "the model is random, but with one value at each point its noise cannot be told from the factors' "
            "effects: run two or more replicates, and do not average them first"
        )
    if has_replicates and layout.method != "elasticity":
        if facts.get("common_random_numbers"):
            yield "all points share their random numbers: intervals leave out the noise, so use many replicates"
        elif _mostly_repeats(layout):
            yield "most points repeat others and share their noise: intervals leave it out, so use many replicates"
        if facts.get("least_replicates", math.inf) < _LEAST_REPLICATES:
            yield (
                "points stopped adding replicates as soon as a few agreed, which hides some of the noise: "
                f"give replicates a fixed count, or a min of {_LEAST_REPLICATES} or more"
            )
    yield from _dependence_notes(data, layout)
    yield from _spread_notes(facts, layout)
    unsigned = unsigned_factors(layout)
    if unsigned:
        yield f"{', '.join(unsigned)}: {UNSIGNED}; read mu_star"
    if layout.method == "lhs":
        texts = (name for name in layout.factors if layout.columns[name].dtype.kind not in "biuf")
        unordered = [name for name in texts if len(set(layout.columns[name])) > 2]
        if unordered:
            yield f"{', '.join(unordered)}: unordered choices have no rank correlation: use a morris or sobol design"


def _spread_notes(facts: Mapping[Any, Any], layout: Layout) -> Iterator[str]:
    """Yields warnings about points that are not known to be independent draws."""
    if facts.get(UNCHECKED):
        yield from coverage_notes(layout)
    if layout.method in OF_DISTRIBUTIONS and BLOCK["fast"] in layout.columns:
        yield "points along eFAST's curves are not independent, so an idle factor may pass the floor: use an lhs design"


def _dependence_notes(data: xr.Dataset | xr.DataArray, layout: Layout) -> Iterator[str]:
    has_composition = any(ALPHA in coord.attrs for coord in data.coords.values())
    if layout.method == "lhs" and has_composition:
        yield (
            "parts that sum to 1 cannot change one at a time, so their partial rank correlations mean little: "
            'read Shapley effects (method="shapley")'
        )
    if layout.method in OF_DISTRIBUTIONS and (has_composition or DEPENDENCE in data["sample"].attrs):
        yield "the factors depend on each other, so one that the model ignores is credited for those it is tied to"


def _mostly_repeats(layout: Layout) -> bool:
    """Tells whether most blocks start at a point where another one does."""
    first = layout.rows[:, 0][layout.rows[:, 0] >= 0]
    points = pd.DataFrame(
        {name: values[first] for name, values in layout.columns.items() if name not in ("sample", *LABELS)}
    )
    return bool(len(points.columns) and points.duplicated().mean() > 0.5)


def output_notes(indices: xr.Dataset, layout: Layout, least: int, some_excluded: bool) -> Iterator[str]:
    """Yields the warnings about one output's indices, which need `least` complete blocks."""
    counts = indices["n"].values
    usable = counts >= least
    yield from _missing_value_notes(indices, layout, usable, some_excluded)

    constant = indices["constant"].values
    varying = usable & ~constant
    if constant.any() and not varying.any():
        yield "constant, so no factor has any effect"

    blank = np.isnan(indices[MAIN_INDEX[layout.method]].values)
    if layout.method == "sobol":
        yield from _sobol_notes(indices, blank.all(axis=-1), varying)
    elif layout.method == "fast":
        yield from _fast_notes(indices, blank.any(axis=-1), varying)
    elif layout.method == "pawn":
        yield from _pawn_notes(indices)
    elif layout.method == "elasticity" and blank[varying].any():
        yield "some elasticities are missing: the output is zero at the baseline, or missing near it"
    elif layout.method == "lhs" and varying.any():
        explained = np.median(indices["R2"].values[varying])
        if np.isnan(explained):
            yield "too few points for rank correlations: raise n"
        elif explained < 0.5:
            yield "rank correlations explain less than half the variance and may mislead: use a sobol design"


def _missing_value_notes(indices: xr.Dataset, layout: Layout, usable: np.ndarray, some_excluded: bool) -> Iterator[str]:
    counts = indices["n"].values
    blocks = len(layout.rows)
    unit = BLOCKS[layout.method]
    refused = ~usable
    if some_excluded and usable.any():  # a place with no value at all was excluded, and is not missing
        refused = refused & (counts > 0)
    if refused.any():
        yield f"no indices{places(refused)}: too many {unit} have a missing or infinite value"
    lost = blocks - np.where(usable, counts, blocks).min()
    if lost:
        how_many = f"up to {lost:,}" if counts.size > 1 else f"{lost:,}"
        yield f"left out {how_many} of {blocks:,} {unit} for a missing or infinite value"
    if indices[GAPS].values[usable].any():
        yield "some replicates have no value, so the indices describe the mean of the others"


def _sobol_notes(indices: xr.Dataset, has_no_indices: np.ndarray, varying: np.ndarray) -> Iterator[str]:
    flat = has_no_indices & varying
    if flat.any():
        yield f"no indices{places(flat)}: the mean varies too little to measure: add replicates or raise n"
    few = ~has_no_indices & (indices[WEIGHTY].values < np.minimum(10, indices["n"].values / 5))
    if few.any():
        yield f"unreliable indices and intervals{places(few)}: a few runs hold the variance: raise n or take logs"


def _fast_notes(indices: xr.Dataset, lacks_indices: np.ndarray, varying: np.ndarray) -> Iterator[str]:
    lacking = lacks_indices & varying
    if lacking.any():
        yield (
            f"some or all factors have no indices{places(lacking)}: their curves are incomplete, or the mean varies "
            "too little to measure: add resamples or replicates"
        )
    high_floor = indices["ST_floor"].values > 2 * _NOTABLE_SHARE
    if high_floor.any():
        highest = float(indices["ST_floor"].max())
        yield f"ST may be too high{places(high_floor)}: a factor with no effect could get {highest:.2f}: raise n"
    if too_low := _factors_where(indices[MISSED] > _NOTABLE_SHARE):
        yield (
            f"S1 seems too low for {too_low}, by {_NOTABLE_SHARE} or more: eFAST misses part of an effect with steps, "
            "sharp bends or long tails: use a sobol design"
        )


def _pawn_notes(indices: xr.Dataset) -> Iterator[str]:
    is_below_floor = indices["PAWN"] <= indices["PAWN_floor"]
    # By a margin, since one idle factor in twenty passes the floor itself.
    has_strong_slice = indices["PAWN_max"] > 1.5 * indices["PAWN_max_floor"]
    if hidden := _factors_where(is_below_floor & has_strong_slice):
        yield f"PAWN's median hides an effect in a small part of the range of {hidden}: read PAWN_max"


def _factors_where(condition: xr.DataArray) -> str:
    """Lists the factors for which the condition holds at any place."""
    anywhere = condition.any([dim for dim in condition.dims if dim != "factor"])
    return ", ".join(condition["factor"].values[anywhere.values])


def places(concerned: np.ndarray) -> str:
    """Says at how many places of an output a warning holds, or nothing if the output is one number."""
    if concerned.size <= 1:
        return ""
    return f" at {concerned.sum():,} of {concerned.size:,} places"
