"""Figures of an output's values."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from sweep.analysis.sensitivity.layout import is_sampled
from sweep.analysis.statistics import mean_and_sd, quantiles_of_sorted
from sweep.report.figures.estimates import Estimate, draw_estimate, without_overlapping_bands
from sweep.report.figures.scatter import draw_main_effects, draw_scatter
from sweep.report.panels import Drawn, axis_label, new_panels, set_log, spans_decades, varies
from sweep.report.view import MOST_VALUES, View, choose_view, has_quantiles, is_scale
from sweep.report.wording import number, span, title_of, with_units

DRAWS = ("chain", "draw")  # pooled with the replicates


def draw_output(array: xr.DataArray, swept: Sequence[Hashable], spread: bool = True) -> Drawn | None:
    """Draws the figure that suits the output's dimensions, or returns None if there is nothing to see."""
    across = ("sample", "replicate") if is_sampled(array) else ("replicate",)  # a parameter may be named `sample`
    if has_quantiles(array) and "quantile" not in swept and "sample" not in across:
        return _quantiles(array, swept)
    pooled = [dim for dim in array.dims if dim in (across if dim in swept else DRAWS)]
    output_dims = [dim for dim in array.dims if dim not in (*swept, *pooled)]
    axes = [dim for dim in swept if dim not in pooled and dim in array.dims]
    varied_axes = [dim for dim in axes if array.sizes[dim] > 1]
    is_scalar = all(array.sizes[dim] == 1 for dim in output_dims)
    if is_scalar and set(pooled) <= {"replicate"} and len(varied_axes) > 3:
        return draw_main_effects(array, varied_axes)
    view = choose_view(array, output_dims, axes)
    for dim in pooled:
        _limit_pooled(view, array, dim)
    shown = array.isel(view.selection).compute()
    if not varies(np.asarray(shown, float)):
        return None
    if view.x is None:
        return draw_scatter(shown) if "sample" in pooled else _histogram(shown, _pooled_in_words(pooled))
    estimate, caption = _estimate(shown, pooled, view, spread)
    if not np.isfinite(estimate["centre"]).any():
        return None
    return draw_estimate(estimate, view, title_of(array), with_units(array)), " ".join([caption, *view.notes]).strip()


def _limit_pooled(view: View, array: xr.DataArray, dim: Hashable) -> None:
    """Keeps only the first values of a pooled dimension, if the view would otherwise read too many."""
    excess = view.size(array) / MOST_VALUES
    if excess <= 1:
        return
    kept = max(50, int(array.sizes[dim] / excess))
    if kept < array.sizes[dim]:
        view.selection[dim] = slice(kept)
        view.notes.append(f"The first {kept:,} of {array.sizes[dim]:,} values of {dim} are used.")


def _pooled_in_words(pooled: Sequence[Hashable]) -> str:
    if set(DRAWS) & set(pooled):
        return "draws"
    return "runs across the sample" if "sample" in pooled else "replicates"


def _quantiles(array: xr.DataArray, swept: Sequence[Hashable]) -> Drawn | None:
    """Draws an output that is a distribution already, such as a posterior."""
    levels = array["quantile"].values
    chosen = {"centre": 0.5, "low": levels.min(), "high": levels.max()}
    dims = [dim for dim in array.dims if dim not in ("quantile", "replicate")]
    view = choose_view(array, [dim for dim in dims if dim not in swept], [dim for dim in dims if dim in swept])
    if view.x is None:
        return None
    shown = array.isel(view.selection)
    if "replicate" in shown.dims:
        shown = shown.mean("replicate", keep_attrs=True)
    estimate = {name: shown.sel(quantile=level, drop=True).compute() for name, level in chosen.items()}
    estimate = without_overlapping_bands(estimate, view)
    caption = "Median"
    if view.y is None and "low" in estimate:
        caption += f", and the quantiles from {100 * chosen['low']:g}% to {100 * chosen['high']:g}%"
    if array.sizes.get("replicate", 1) > 1:
        caption += ", averaged over replicates"
    if not np.isfinite(estimate["centre"]).any():
        return None
    return draw_estimate(estimate, view, title_of(array), with_units(array)), " ".join([f"{caption}.", *view.notes])


def _estimate(array: xr.DataArray, pooled: Sequence[Hashable], view: View, spread: bool) -> tuple[Estimate, str]:
    """Returns the centre over the pooled dimensions, its spread if wanted and legible, and their caption."""
    kept = [dim for dim in array.dims if dim not in pooled]
    values = np.asarray(array.transpose(*kept, *pooled), float).reshape(*(array.sizes[dim] for dim in kept), -1)
    over = _pooled_in_words(pooled)
    parts, caption = ({"centre": values[..., 0]}, "") if values.shape[-1] == 1 else _over_runs(values, over)
    coords = {dim: array[dim].variable for dim in kept}
    if spread:
        with_bands = {name: xr.DataArray(part, coords, kept) for name, part in parts.items()}
        spread = "low" in without_overlapping_bands(with_bands, view)
    if view.y is not None or not spread or len(parts) == 1:
        parts = {"centre": parts["centre"]}
    elif "median" not in parts:
        caption += ", with its 95% confidence interval"
    elif is_scale(array, view.x) or values.shape[-1] < 5:
        parts = {name: parts[name] for name in ("centre", "low", "high")}
        caption += ", and the central 95% of them"
    else:
        caption += "; boxes show their quartiles and median, whiskers the central 95%"
    if caption:
        caption += "."
    if infinite := np.isinf(values).sum():
        caption += f" What is infinite ({infinite:,} of the values) is not drawn."
    if view.y is not None and np.isnan(parts["centre"]).any():
        caption += " Grey cells have no value."
    return {name: xr.DataArray(part, coords, kept) for name, part in parts.items()}, caption


def _over_runs(values: np.ndarray, over: str) -> tuple[dict[str, np.ndarray], str]:
    """Returns the share, median or mean along the last axis, with its spread, and the start of a caption."""
    mean, _, n = mean_and_sd(values)
    runs = f"{span(np.unique(n[n > 0]))} {over}"
    if ((values == 0) | (values == 1) | np.isnan(values)).all():
        # The points of a sample are not independent draws, so their share has no such interval.
        return {"centre": mean} | (_wilson(mean, n) if over == "replicates" else {}), f"Share of {runs}"
    quantiles = quantiles_of_sorted(np.sort(values), n, np.array([0.025, 0.25, 0.5, 0.75, 0.975]))
    parts = dict(zip(("low", "q25", "median", "q75", "high"), np.moveaxis(quantiles, -1, 0), strict=True))
    if over == "draws" or np.isinf(values).any():
        return {"centre": parts["median"]} | parts, f"Median of {runs}"
    return {"centre": mean} | parts, f"Mean of {runs}"


def _wilson(share: np.ndarray, n: np.ndarray, z: float = 1.96) -> dict[str, np.ndarray]:
    """Returns Wilson's score interval of a share of `n` runs."""
    n = np.where(n > 0, n, np.nan)
    middle = share + z**2 / (2 * n)
    reach = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    return {"low": (middle - reach) / (1 + z**2 / n), "high": (middle + reach) / (1 + z**2 / n)}


def _histogram(array: xr.DataArray, counted: str) -> Drawn:
    values = np.asarray(array, float).ravel()
    infinite = np.isinf(values).sum()
    values = values[np.isfinite(values)]
    figure, (panel,) = new_panels(1, title_of(array))
    bins = int(np.clip(2 * len(values) ** (1 / 3), 5, 60))
    low, high = values.min(), values.max()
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
    panel.set(xlabel=axis_label(with_units(array)), ylabel=counted)
    caption = f"{len(values):,} {counted}, with mean {number(values.mean())}."
    if infinite:
        caption += f" {infinite:,} more are infinite."
    return figure, caption
