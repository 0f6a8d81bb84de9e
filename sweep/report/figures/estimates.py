"""Draws an estimate as lines with bands, as boxes or as a heat map."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep.report.panels import (
    MARKERS,
    SLANTED,
    add_legend,
    axis_label,
    finite,
    name_rows,
    new_panels,
    set_log,
    spans_decades,
)
from sweep.report.style import COLOURS
from sweep.report.view import MOST_PANELS, View, is_scale
from sweep.report.wording import literal, names_along, setting, shorten, with_units

# `centre`, perhaps `low` and `high`, and for boxes `q25`, `median` and `q75`. In a Dataset, these names could clash
# with those of parameters.
Estimate = dict[str, xr.DataArray]


def without_overlapping_bands(estimate: Estimate, view: View) -> Estimate:
    """Returns the estimate, without its bands if three or more would cover each other.

    If there is room, the bands stay and `view` is changed to give each line a panel.
    """
    centre = estimate["centre"]
    if "low" not in estimate or view.hue is None or not is_scale(centre, view.x):
        return estimate
    low, high = (finite(estimate[end].transpose(view.hue, ...)) for end in ("low", "high"))
    depth = ((low[:, None] >= low) & (low[:, None] < high)).sum(axis=1).max(axis=0)
    if np.mean(depth >= 3) <= 0.25:
        return estimate
    if view.panel is None and view.hue != "factor" and centre.sizes[view.hue] <= MOST_PANELS:
        view.panel, view.hue = view.hue, None
        return estimate
    return {"centre": centre}


def draw_estimate(estimate: Estimate, view: View, title: str, label: str, may_be_log: bool = True) -> Figure:
    """Draws the estimate as the view lays it out. `label` names its values."""
    assert view.x is not None
    centre = estimate["centre"]
    order = {dim: np.argsort(centre[dim].values) for dim in centre.dims if is_scale(centre, dim)}
    estimate = {name: array.isel(order) for name, array in estimate.items()}
    centre = estimate["centre"]
    count = 1 if view.panel is None else centre.sizes[view.panel]
    figure, panels = new_panels(count, ", ".join([title, *view.held]), sharex=True, sharey=True)
    places = [{}] if view.panel is None else [{view.panel: position} for position in range(count)]
    parts = [{name: array.isel(place) for name, array in estimate.items()} for place in places]
    log = may_be_log and spans_decades(centre)
    x_label = axis_label(with_units(centre[view.x]))
    if view.y is not None:
        labels = x_label, axis_label(with_units(centre[view.y]))
        scale = _colour_scale(finite(centre), log)
        meshes = [
            _heat_map(panel, part["centre"], view.x, view.y, scale) for panel, part in zip(panels, parts, strict=True)
        ]
        figure.colorbar(meshes[0], ax=panels, label=axis_label(label)).ax.minorticks_off()
    else:
        labels = _series(figure, panels, parts, view, (x_label, axis_label(label)), log)
    for position, panel in enumerate(panels):
        cell: Any = panel.get_subplotspec()
        is_lowest = position + cell.get_geometry()[1] >= count
        panel.set(xlabel=labels[0] if is_lowest else "", ylabel=labels[1] if cell.is_first_col() else "")
        if view.panel is not None:
            panel.set_title(
                literal(shorten(setting(centre, view.panel, position), 40 if count < 4 else 28)), fontsize=9.5, y=1
            )
    return figure


def _series(
    figure: Figure, panels: list[Axes], parts: list[Estimate], view: View, labels: tuple[str, str], log: bool
) -> tuple[str, str]:
    """Draws lines along a scale, or else a row for each category. Returns the labels of the x and y axes."""
    first = parts[0]["centre"]
    x, hue = view.x, view.hue
    joined = is_scale(first, x)
    marked = first.sizes[x] <= 25
    colours = _line_colours(first, hue)
    for panel, part in zip(panels, parts, strict=True):
        _fill_panel(panel, part, x, colours, marked)
    if log:
        set_log(panels[0], "y" if joined else "x")
        # A band that reaches nearly to zero would squeeze the lines into a corner.
        least = min(np.nanmin(finite(part["centre"]), initial=np.inf) for part in parts) / 30
        if joined and panels[0].get_ylim()[0] < least:
            panels[0].set_ylim(bottom=least)
    if not joined:
        name_rows(panels[0], names_along(first, x))
        panel_height = min(first.sizes[x] * (0.16 + 0.05 * len(colours)), 7)
        figure.set_figheight(max(figure.get_figheight(), 1.2 + math.ceil(len(panels) / 4) * panel_height))
    elif spans_decades(first[x], 30):
        set_log(panels[0], "x")
    elif first[x].dtype.kind in "iu":
        panels[0].xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    if hue is not None:
        add_legend(figure, names_along(first, hue), colours, with_units(first[hue]), marked or not joined)
    if joined:
        return labels
    category_label, value_label = labels
    return value_label, "" if x in ("case", "factor") else category_label


def _line_colours(centre: xr.DataArray, hue: Hashable | None) -> list[Any]:
    """Returns a colour for each line: graded for many values of a scale, and else distinct."""
    if hue is None:
        return [COLOURS[0]]
    count = centre.sizes[hue]
    if is_scale(centre, hue) and count > 4:
        return list(colormaps["viridis"](np.linspace(0, 0.88, count)))
    return list(COLOURS[:count])


def _fill_panel(panel: Axes, part: Estimate, x: Hashable, colours: list[Any], marked: bool) -> None:
    centre = part["centre"]
    joined = is_scale(centre, x)
    count = len(colours)
    table = {name: finite(array.transpose(..., x)).reshape(count, -1) for name, array in part.items()}
    for line, colour in enumerate(colours):
        values = {name: rows[line] for name, rows in table.items()}
        if joined:
            marker = MARKERS[line] if marked else ""
            _curve(panel, centre[x].values, values, colour, marker, shade=0.22 if count < 4 else 0.12)
        else:
            width = 0.72 / count
            heights = np.arange(centre.sizes[x]) + (line - (count - 1) / 2) * width
            _categories(panel, heights, values, width, colour, MARKERS[line])
    panel.grid(axis="y" if joined else "x", color="0.92")
    panel.set_axisbelow(True)


def _curve(panel: Axes, x: np.ndarray, values: dict[str, np.ndarray], colour: Any, marker: str, shade: float) -> None:
    if "low" in values:
        panel.fill_between(x, values["low"], values["high"], color=colour, alpha=shade, linewidth=0)
    known = np.pad(~np.isnan(values["centre"]), 1)
    lonely = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    panel.plot(
        x,
        values["centre"],
        color=colour,
        linewidth=1.5,
        marker=marker or ".",
        markersize=4,
        markevery=None if marker else lonely.tolist(),
    )


def _categories(
    panel: Axes, y: np.ndarray, values: dict[str, np.ndarray], width: float, colour: Any, marker: str
) -> None:
    if "low" in values:
        panel.hlines(y, values["low"], values["high"], color=colour, linewidth=1.1)
    if "q25" in values:
        half = min(width * 0.42, 0.25)
        corners = [values["q25"], y - half, values["q75"], y - half, values["q75"], y + half, values["q25"], y + half]
        boxes = np.column_stack(corners).reshape(-1, 4, 2)
        boxes = boxes[~np.isnan(boxes).any(axis=(1, 2))]
        panel.add_collection(PolyCollection(list(boxes), facecolor="white", edgecolor=colour, zorder=2.5))
        panel.vlines(values["median"], y - half, y + half, color=colour, linewidth=2, zorder=3)
    panel.plot(values["centre"], y, marker, color=colour, markersize=3.5 if "q25" in values else 5, zorder=4)


def _colour_scale(values: np.ndarray, log: bool) -> dict[str, Any]:
    low, high = np.nanmin(values), np.nanmax(values)
    if min(-low, high) > 0.15 * (high - low):
        reach = max(-low, high)
        return {"cmap": "RdBu_r", "norm": Normalize(-reach, reach)}
    return {"cmap": "viridis", "norm": (LogNorm if log else Normalize)(low, high)}


def _heat_map(panel: Axes, values: xr.DataArray, x: Hashable, y: Hashable, scale: dict[str, Any]) -> Any:
    """Draws cells of one size whatever the spacing of the values, so that each point of the grid can be seen."""
    panel.set_facecolor("0.88")
    for dim, axis, most_numbers in ((x, panel.xaxis, 6), (y, panel.yaxis, 9)):
        size = values.sizes[dim]
        numeric = is_scale(values, dim)
        most = most_numbers if numeric else 16
        ticks = list(range(0, size, max(1, math.ceil((size - 1) / (most - 1)))))
        names = [literal(shorten(name, 16)) for name in names_along(values.isel({dim: ticks}), dim)]
        style = SLANTED if dim == x and not numeric else {}
        axis.set_ticks(ticks, names, **style)
    origin: Any = "lower" if is_scale(values, y) else "upper"
    return panel.imshow(finite(values.transpose(y, x)), origin=origin, aspect="auto", interpolation="nearest", **scale)
