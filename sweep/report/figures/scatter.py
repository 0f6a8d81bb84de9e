"""An output against one parameter at a time, where too many vary to cross them."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.slabs import reduce_in_slabs
from sweep.analysis.statistics import mean_and_sd
from sweep.design.labels import LABELS
from sweep.report.panels import SLANTED, Drawn, axis_label, finite, new_panels, set_log, spans_decades, varies
from sweep.report.style import COLOURS
from sweep.report.view import MOST_PANELS
from sweep.report.wording import literal, number, shorten, title_of, with_units

MOST_DOTS = 2000


def draw_scatter(array: xr.DataArray) -> Drawn:
    """Draws a sample's output against the factors that it follows most closely."""
    mean = mean_and_sd(np.asarray(array.transpose("sample", ...), float).reshape(array.sizes["sample"], -1))[0]
    rows = np.arange(len(mean))
    if len(rows) > MOST_DOTS:
        rows = np.sort(np.random.default_rng(0).choice(rows, MOST_DOTS, replace=False))
    rows = rows[np.isfinite(mean[rows])]
    y = mean[rows]
    factors = [
        coord[rows]
        for name, coord in array.coords.items()
        if coord.dims == ("sample",) and name not in ("sample", *LABELS)
    ]
    trends = [_trend(factor.values, y) for factor in factors]
    order = np.argsort([-np.var(trend[1]) for trend in trends], kind="stable")[:MOST_PANELS]
    figure, panels = new_panels(len(order), title_of(array), sharey=True)
    for panel, position in zip(panels, order, strict=True):
        _dots(panel, factors[position], y, trends[position])
    if spans_decades(y):
        set_log(panels[0], "y")
    panels[0].set_ylabel(axis_label(with_units(array)))
    caption = f"{len(mean):,} points"
    if len(rows) < len(mean):
        caption = f"{len(rows):,} of {caption}"
    if array.sizes.get("replicate", 1) > 1:
        caption += ", each the mean of its replicates"
    caption += ", and their means in bins."
    if len(order) < len(factors):
        caption += f" These are the {len(order)} of {len(factors)} factors with the strongest trend."
    return figure, caption


def _trend(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the levels of x, in bins if they are many, and the mean of y at each."""
    levels, bins = np.unique(x, return_inverse=True)
    counts = np.bincount(bins)
    if x.dtype.kind in "iuf" and len(levels) > 12:
        bins = bins * int(np.clip(len(levels) // 10, 2, 10)) // len(levels)
        counts = np.bincount(bins)
        levels = np.bincount(bins, x) / counts
    return levels, np.bincount(bins, y) / counts


def _dots(panel: Axes, factor: xr.DataArray, y: np.ndarray, trend: tuple[np.ndarray, np.ndarray]) -> None:
    x = factor.values
    levels, means = trend
    numeric = x.dtype.kind in "iuf"
    if not numeric:
        names = [literal(shorten(number(level), 18)) for level in levels]
        panel.set_xticks(range(len(levels)), names, **SLANTED if sum(map(len, names)) > 20 else {})
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(x))
        x = np.searchsorted(levels, x) + jitter
        levels = np.arange(len(levels))
    panel.plot(x, y, ".", markersize=4, markeredgewidth=0, alpha=float(np.clip(12 / np.sqrt(len(x)), 0.25, 0.9)))
    panel.plot(levels, means, "o-" if numeric else "o", color=COLOURS[1], markersize=4)
    if numeric and spans_decades(x, 30):
        set_log(panel, "x")
    panel.set_xlabel(axis_label(with_units(factor)))


def draw_main_effects(array: xr.DataArray, dims: list[Hashable]) -> Drawn | None:
    """Draws an output against one axis at a time, for a grid with more axes than one figure can cross."""
    reduced = reduce_in_slabs(lambda runs: {"": mean_and_sd(runs.astype(float))[0]}, [array.variable], ["replicate"])
    means = xr.DataArray(reduced[""], {dim: array[dim].variable for dim in dims})
    if not varies(means.values):
        return None
    trends = {dim: mean_and_sd(finite(means.transpose(dim, ...)).reshape(means.sizes[dim], -1))[0] for dim in dims}
    strongest = sorted(dims, key=lambda dim: -np.nanvar(trends[dim]))[:MOST_PANELS]
    figure, panels = new_panels(len(strongest), title_of(array), sharey=True)
    for panel, dim in zip(panels, strongest, strict=True):
        x = means[dim]
        y = finite(means.transpose(dim, ...)).reshape(means.sizes[dim], -1)
        y = y[:, np.random.default_rng(0).permutation(y.shape[1])[: max(1, MOST_DOTS // len(y))]]
        order = np.argsort(x.values)
        _dots(panel, x[np.repeat(np.arange(len(y)), y.shape[1])], y.ravel(), (x.values[order], trends[dim][order]))
    panels[0].set_ylabel(axis_label(with_units(array)))
    caption = "Points of the grid against one axis at a time, and their mean over all the other axes."
    if len(panels) < len(dims):
        caption += f" These are the {len(panels)} of {len(dims)} axes with the strongest trend."
    return figure, caption
