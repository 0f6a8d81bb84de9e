"""Figures of an output's values."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.slabs import reduce_in_slabs
from sweep.analysis.statistics import mean_and_sd, quantiles_of_sorted
from sweep.design.labels import LABELS
from sweep.report.panels import SLANTED, Estimate, axis_label, draw_estimate, finite, new_panels, set_log, spans_decades
from sweep.report.style import COLOURS
from sweep.report.view import MOST_PANELS, MOST_VALUES, View, choose_view, is_scale
from sweep.report.wording import literal, number, shorten, span, with_units

Drawn = tuple[Figure, str]  # with its caption

MOST_DOTS = 2000


def title_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("long_name") or array.name)


def _varies(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values)) and bool(np.ptp(values) > 1e-13 * np.abs(values).max())


def draw_output(array: xr.DataArray, swept: Sequence[Hashable], spread: bool = True) -> Drawn | None:
    """The figure that suits the output's dimensions, or None if there is nothing to see."""
    own = [dim for dim in array.dims if dim not in swept]
    pooled = [dim for dim in swept if dim in ("sample", "replicate") and dim in array.dims]
    axes = [dim for dim in swept if dim not in pooled and dim in array.dims]
    is_scalar = all(array.sizes[dim] == 1 for dim in own)
    if is_scalar and sum(array.sizes[dim] > 1 for dim in axes) > 3:
        return _main_effects(array, [dim for dim in axes if array.sizes[dim] > 1])
    view = choose_view(array, own, axes)
    for dim in pooled:
        if (excess := view.size(array) / MOST_VALUES) > 1 and (
            kept := max(50, int(array.sizes[dim] / excess))
        ) < array.sizes[dim]:
            view.selection[dim] = slice(kept)
            view.notes.append(f"The first {kept:,} of {array.sizes[dim]:,} values of {dim} are used.")
    shown = array.isel(view.selection).compute()
    if not _varies(np.asarray(shown, float)):
        return None
    if view.x is None:
        return _scatter(shown) if "sample" in pooled else _histogram(shown)
    estimate, caption = _estimate(shown, pooled, view, spread)
    if not np.isfinite(estimate["centre"]).any():
        return None
    return draw_estimate(estimate, view, title_of(array), with_units(array)), " ".join([caption, *view.notes]).strip()


def _estimate(array: xr.DataArray, pooled: Sequence[Hashable], view: View, spread: bool) -> tuple[Estimate, str]:
    kept = [dim for dim in array.dims if dim not in pooled]
    values = np.asarray(array.transpose(*kept, *pooled), float).reshape(*(array.sizes[dim] for dim in kept), -1)
    over = "runs across the sample" if "sample" in pooled else "replicates"
    parts, caption = ({"centre": values[..., 0]}, "") if values.shape[-1] == 1 else _over_runs(values, over)
    if view.y is not None or not spread or len(parts) == 1:
        parts = {"centre": parts["centre"]}
    elif "median" not in parts:
        caption += ", with its 95% confidence interval"
    elif is_scale(array, view.x) or values.shape[-1] < 5:
        parts = {name: parts[name] for name in ("centre", "low", "high")}
        caption += ", and the central 95% of them"
    else:
        caption += "; boxes show their quartiles and median, whiskers the central 95%"
    caption += "." * bool(caption)
    if infinite := np.isinf(values).sum():
        caption += f" {infinite:,} values are infinite; whatever they make infinite is not drawn."
    if view.y is not None and np.isnan(parts["centre"]).any():
        caption += " Grey cells have no value."
    coords = {dim: array[dim].variable for dim in kept}
    return {name: xr.DataArray(part, coords, kept) for name, part in parts.items()}, caption


def _over_runs(values: np.ndarray, over: str) -> tuple[dict[str, np.ndarray], str]:
    mean, _, n = mean_and_sd(values)
    runs = f"{span(np.unique(n[n > 0]))} {over}"
    if ((values == 0) | (values == 1) | np.isnan(values)).all():
        # The points of a sample are not independent draws, so their share has no such interval.
        return {"centre": mean} | (_wilson(mean, n) if over == "replicates" else {}), f"Share of {runs}"
    quantiles = quantiles_of_sorted(np.sort(values), n, np.array([0.025, 0.25, 0.5, 0.75, 0.975]))
    parts = dict(zip(("low", "q25", "median", "q75", "high"), np.moveaxis(quantiles, -1, 0), strict=True))
    if np.isinf(values).any():
        return {"centre": parts["median"]} | parts, f"Median of {runs}"
    return {"centre": mean} | parts, f"Mean of {runs}"


def _wilson(share: np.ndarray, n: np.ndarray, z: float = 1.96) -> dict[str, np.ndarray]:
    n = np.where(n > 0, n, np.nan)
    middle, reach = share + z**2 / (2 * n), z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    return {"low": (middle - reach) / (1 + z**2 / n), "high": (middle + reach) / (1 + z**2 / n)}


def _histogram(array: xr.DataArray) -> Drawn:
    values = np.asarray(array, float).ravel()
    infinite, values = np.isinf(values).sum(), values[np.isfinite(values)]
    figure, (panel,) = new_panels(1, title_of(array))
    bins, (low, high) = int(np.clip(2 * len(values) ** (1 / 3), 5, 60)), (values.min(), values.max())
    if high - low <= 60 and (values % 1 == 0).all():
        edges = np.arange(low - 0.5, high + 1)
        panel.locator_params(axis="x", integer=True)
    elif spans_decades(values):
        edges = np.geomspace(low, high, bins + 1)
        set_log(panel, "x")
    else:
        edges = np.linspace(low, high, bins + 1)
    panel.stairs(np.histogram(values, edges)[0], edges, fill=True, alpha=0.8)
    panel.locator_params(axis="y", integer=True)
    panel.set(xlabel=axis_label(with_units(array)), ylabel="replicates")
    return (
        figure,
        f"{len(values):,} replicates, with mean {number(values.mean())}."
        + f" {infinite:,} more are infinite." * bool(infinite),
    )


def _scatter(array: xr.DataArray) -> Drawn:
    """The output against the factors that it follows most closely."""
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
    averaged = ", each the mean of its replicates" * (array.sizes.get("replicate", 1) > 1)
    chosen = f" These are the {len(order)} of {len(factors)} factors with the strongest trend." * (
        len(order) < len(factors)
    )
    some = f"{len(rows):,} of " * (len(rows) < len(mean))
    return figure, f"{some}{len(mean):,} points{averaged}, and their means in bins.{chosen}"


def _trend(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    levels, bins = np.unique(x, return_inverse=True)
    counts = np.bincount(bins)
    if x.dtype.kind in "iuf" and len(levels) > 12:
        bins = bins * int(np.clip(len(levels) // 10, 2, 10)) // len(levels)
        counts = np.bincount(bins)
        levels = np.bincount(bins, x) / counts
    return levels, np.bincount(bins, y) / counts


def _dots(panel: Axes, factor: xr.DataArray, y: np.ndarray, trend: tuple[np.ndarray, np.ndarray]) -> None:
    x, (levels, means) = factor.values, trend
    numeric = x.dtype.kind in "iuf"
    if not numeric:
        names = [literal(shorten(number(level), 18)) for level in levels]
        panel.set_xticks(range(len(levels)), names, **SLANTED if sum(map(len, names)) > 20 else {})
        x, levels = (
            np.searchsorted(levels, x) + np.random.default_rng(0).uniform(-0.2, 0.2, len(x)),
            np.arange(len(levels)),
        )
    panel.plot(x, y, ".", markersize=4, markeredgewidth=0, alpha=float(np.clip(12 / np.sqrt(len(x)), 0.25, 0.9)))
    panel.plot(levels, means, "o-" if numeric else "o", color=COLOURS[1], markersize=4)
    if numeric and spans_decades(x, 30):
        set_log(panel, "x")
    panel.set_xlabel(axis_label(with_units(factor)))


def _main_effects(array: xr.DataArray, dims: list[Hashable]) -> Drawn | None:
    """For a grid with more axes than one figure can cross."""
    reduced = reduce_in_slabs(lambda runs: {"": mean_and_sd(runs.astype(float))[0]}, [array.variable], ["replicate"])
    means = xr.DataArray(reduced[""], {dim: array[dim].variable for dim in dims})
    if not _varies(means.values):
        return None
    trends = {dim: mean_and_sd(finite(means.transpose(dim, ...)).reshape(means.sizes[dim], -1))[0] for dim in dims}
    strongest = sorted(dims, key=lambda dim: -np.nanvar(trends[dim]))[:MOST_PANELS]
    figure, panels = new_panels(len(strongest), title_of(array), sharey=True)
    for panel, dim in zip(panels, strongest, strict=True):
        x, y = means[dim], finite(means.transpose(dim, ...)).reshape(means.sizes[dim], -1)
        y = y[:, np.random.default_rng(0).permutation(y.shape[1])[: max(1, MOST_DOTS // len(y))]]
        order = np.argsort(x.values)
        _dots(panel, x[np.repeat(np.arange(len(y)), y.shape[1])], y.ravel(), (x.values[order], trends[dim][order]))
    panels[0].set_ylabel(axis_label(with_units(array)))
    chosen = f" These are the {len(panels)} of {len(dims)} axes with the strongest trend." * (len(panels) < len(dims))
    return figure, f"Points of the grid against one axis at a time, and their mean over all the other axes.{chosen}"
