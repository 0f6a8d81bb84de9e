"""The figure of one output's sensitivity."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.indices import sensitivity
from sweep.analysis.sensitivity.layout import BLOCKS, MAIN_INDEX, OF_DISTRIBUTIONS
from sweep.design.labels import BLOCK
from sweep.errors import InputError, SweepWarning
from sweep.report.figures.estimates import draw_estimate, without_overlapping_bands
from sweep.report.indices import (
    MOST_BARS,
    draw_morris,
    draw_pairs,
    draw_ranking,
    draw_sobol,
    index_label,
    limits_of,
    strongest,
)
from sweep.report.panels import MARKERS, Drawn, add_legend, finite, new_panels, set_log
from sweep.report.style import COLOURS
from sweep.report.view import MOST_LINES, MOST_VALUES, View, choose_view
from sweep.report.wording import number, span, title_of

_INDICES_IN_WORDS = {
    "morris": "Morris effects",
    "sobol": "Sobol indices",
    "fast": "eFAST indices",
    "lhs": "Partial rank correlations",
    "delta": "Delta measures",
    "pawn": "PAWN measures",
}


def _convergence(panel: Axes, array: xr.DataArray, indices: xr.Dataset) -> None:
    """Draws the leading indices from the whole sample, its first half, its first quarter and so on."""
    method = indices.attrs["method"]
    name = MAIN_INDEX[method]
    block = array[BLOCK[method]].values
    total = int(block.max()) + 1
    leading = strongest(indices, name, 6, ranked=False)
    stages = {total: leading}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        for n in (total // divisor for divisor in (2, 4, 8, 16, 32) if total // divisor >= 4):
            with suppress(InputError):
                stages[n] = sensitivity(array.isel(sample=block < n)).sel(factor=leading["factor"].values)
    centres = np.array([finite(stage[name]) for stage in stages.values()]).T
    confs = np.array([finite(stage[f"{name}_conf"]) for stage in stages.values()]).T
    for centre, conf, colour, marker in zip(centres, confs, COLOURS, MARKERS, strict=False):
        panel.plot(list(stages), centre, color=colour, marker=marker, markersize=4)
        panel.fill_between(list(stages), centre - conf, centre + conf, color=colour, alpha=0.12, linewidth=0)
    set_log(panel, "x")
    panel.set_xticks(list(stages))
    # The first intervals can be so wide as to flatten all the rest.
    low, high = panel.get_ylim()
    panel.set(
        xlabel=f"{BLOCKS[method]} used",
        ylabel=index_label(indices, name),
        ylim=(max(low, -0.1 * np.nanmax(centres)), min(high, 1.5 * np.nanmax(centres))),
    )
    add_legend(panel.figure, [str(factor) for factor in leading["factor"].values], COLOURS[: len(centres)], marked=True)  # type: ignore[arg-type]


def draw_indices(
    array: xr.DataArray, swept: Sequence[Hashable], status: xr.DataArray | None, method: str | None = None
) -> Drawn | None:
    """Draws the sensitivity of one output, or returns None if it is constant or has no indices."""
    view = _view_of(array, swept, points="sample" if "sample" in swept else "case")
    if status is not None and set(status.dims) <= set(array.dims):
        array = array.assign_coords(status=status.variable)
    array = array.isel(view.selection)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "left out .* runs")  # it would count only those that are drawn
        indices = sensitivity(array, method=method)
    name = MAIN_INDEX[indices.attrs["method"]]
    if not (np.abs(indices[name]) > 0).any():
        return None
    title = f"Sensitivity: {title_of(array)}"
    caption = _caption(indices)
    if view.x is not None:
        return draw_along(indices, view, title, caption)
    return _draw_bars(array, indices, title, caption)


def _view_of(array: xr.DataArray, swept: Sequence[Hashable], points: str) -> View:
    """Chooses the view, with fewer positions along x if their indices would take too many values to compute."""
    output_dims = [dim for dim in array.dims if dim not in swept]
    axes = [dim for dim in swept if dim not in (points, "replicate")]
    view = choose_view(array, output_dims, axes, lines_only=True)
    excess = view.size(array) / MOST_VALUES
    if view.x is not None and excess > 1:
        kept = np.arange(array.sizes[view.x])[view.selection.get(view.x, slice(None))].size
        view.notes = [note for note in view.notes if not note.endswith(f" of {view.x} are drawn.")]
        view.limit(array, view.x, min(kept, max(8, int(kept / excess))))
    return view


def _draw_bars(array: xr.DataArray, indices: xr.Dataset, title: str, caption: str) -> Drawn:
    """Draws the indices of one number: bars, then any interactions, then how the indices settle."""
    method = indices.attrs["method"]
    name = MAIN_INDEX[method]
    converges = method in ("morris", "sobol") and indices["n"] >= 8
    if method == "morris":
        has_interactions = bool(indices["sigma"].notnull().any())
    else:
        has_interactions = indices.sizes.get("other_factor", 0) > 1
    has_largest = method == "pawn"
    figure, panels = new_panels(1 + has_interactions + has_largest + bool(converges), title)
    figure.set_figheight(max(3.7, 1.2 + 0.22 * min(indices.sizes["factor"], MOST_BARS)))
    if method in ("sobol", "fast"):
        draw_sobol(panels[0], indices)
    else:
        draw_ranking(panels[0], indices, name)
    if has_largest:
        draw_ranking(panels[1], indices, "PAWN_max")
    if has_interactions:
        draw_interactions = draw_morris if method == "morris" else draw_pairs
        draw_interactions(panels[1], indices)
    if converges:
        _convergence(panels[-1], array, indices)
        caption += " On the right, how the leading indices settle as the sample grows."
    if indices.sizes["factor"] > MOST_BARS:
        caption += f" The {MOST_BARS} strongest of {indices.sizes['factor']} factors have bars."
    return figure, caption


def _caption(indices: xr.Dataset) -> str:
    method = indices.attrs["method"]
    if method == "elasticity":
        intervals = ", with 95% intervals" if "elasticity_conf" in indices.data_vars else ""
        return f"Percent change in the output for 1% more of each parameter{intervals}."
    caption = f"{_INDICES_IN_WORDS[method]} from {int(indices['n'].max()):,} {BLOCKS[method]}"
    caption += "." if method in OF_DISTRIBUTIONS else ", with 95% intervals."
    if f"{MAIN_INDEX[method]}_floor" in indices.data_vars:
        caption += " The floor is what a factor with no effect could get."
    if "noise_share" in indices.data_vars and indices["noise_share"].notnull().any():
        percents = span([indices["noise_share"].min().item(), indices["noise_share"].max().item()], _whole_percent)
        caption += f" Noise is {percents}% of the variance of single runs"
        caption += ", and is taken out." if method in ("sobol", "fast") else "."
    if method == "lhs" and indices["R2"].ndim == 0:
        caption += f" R² of the ranks is {number(float(indices['R2']), 2)}."
    return caption


def _whole_percent(share: float) -> str:
    return f"{100 * share:.0f}"


def draw_along(indices: xr.Dataset, view: View, title: str, caption: str) -> Drawn:
    """Draws the main index of the strongest factors as lines along the view's x."""
    name = MAIN_INDEX[indices.attrs["method"]]
    factors = strongest(indices, name, indices.sizes["factor"]).sizes["factor"]
    label = index_label(indices, name, 200).replace(r"\$", "$")
    indices = strongest(indices, name, MOST_LINES - 1, ranked=False)
    estimate = {"centre": indices[name]}
    if limits := limits_of(indices, name):
        estimate |= {"low": limits[0], "high": limits[1]}
    drawn_factors = indices.sizes["factor"]
    if f"{name}_floor" in indices.data_vars:
        floor = indices[f"{name}_floor"].expand_dims(factor=["floor: no effect"])
        estimate = {key: xr.concat([values, floor], "factor") for key, values in estimate.items()}
    view.x, view.panel = (
        dim if dim is None or (dim in indices.dims and dim != "factor") else f"{dim}_parameter"
        for dim in (view.x, view.panel)
    )
    view.hue = "factor"
    legible = without_overlapping_bands(estimate, view)
    if len(legible) < len(estimate):
        estimate = legible
        caption = caption.replace(", with 95% intervals", "")
    if drawn_factors < factors:
        view.notes.append(f"The {drawn_factors} strongest of {factors} factors are drawn.")
    return draw_estimate(estimate, view, title, label, may_be_log=False), " ".join([caption, *view.notes])
