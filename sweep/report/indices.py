"""Figures of sensitivity indices."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox

from sweep.analysis.layout import BLOCKS, MAIN_INDEX
from sweep.analysis.sensitivity import sensitivity
from sweep.design.labels import BLOCK
from sweep.errors import InputError, SweepWarning
from sweep.report.panels import (
    MARKERS,
    Drawn,
    add_legend,
    axis_label,
    draw_estimate,
    finite,
    name_rows,
    new_panels,
    set_log,
    set_whole_labels,
)
from sweep.report.style import COLOURS
from sweep.report.view import MOST_LINES, MOST_VALUES, View, choose_view
from sweep.report.wording import literal, number, shorten, title_of

MOST_BARS = 20
SYMBOLS = {
    "mu_star": "μ*",
    "sigma": "σ",
    "ST": "total Sobol index",
    "elasticity": "elasticity",
    "PRCC": "partial rank correlation",
}


def _strongest(indices: xr.Dataset, name: str, most: int, ranked: bool = True) -> xr.Dataset:
    """Factors with no index are left out, lest they seem to have no effect. Unranked, they keep their colours."""
    size = np.abs(indices[name].transpose("factor", ...).values).reshape(indices.sizes["factor"], -1)
    order = np.argsort(-np.nansum(size, axis=1), kind="stable")
    order = order[~np.isnan(size).all(axis=1)[order]][:most]
    return indices.isel(factor=order if ranked else np.sort(order))


def _of_one_number(indices: xr.Dataset, name: str) -> xr.Dataset:
    if name not in indices.data_vars:
        raise InputError(f"these indices have no {name}: they come from another kind of design")
    others = [dim for dim in indices[name].dims if dim != "factor"]
    if several := [dim for dim in others if indices.sizes[dim] > 1]:
        raise InputError(f"a panel shows the indices of one number: choose it, as in indices.isel({several[0]}=0)")
    return indices.squeeze(others)


def _label(indices: xr.Dataset, name: str, width: int = 38) -> str:
    units = (
        indices[name]
        .attrs.get("units", "1")
        .removeprefix("units of the output ")
        .replace(" of the factor (unit cube)", "")
    )
    return axis_label(SYMBOLS[name] if units == "1" else f"{SYMBOLS[name]} ({units})", width)


def _bars(
    panel: Axes, indices: xr.Dataset, name: str, offset: float = 0, height: float = 0.65, colour: str = COLOURS[0]
) -> None:
    rows, values = np.arange(indices.sizes["factor"]) + offset, finite(indices[name])
    panel.barh(rows, np.nan_to_num(values), height, color=colour)
    if (conf := indices.data_vars.get(f"{name}_conf")) is not None:
        panel.hlines(rows, values - conf.values, values + conf.values, color="0.15", linewidth=1)
    panel.axvline(0, color="0.4", linewidth=0.8)
    name_rows(panel, [str(factor) for factor in indices["factor"].values])


def draw_sobol(panel: Axes, indices: xr.Dataset) -> None:
    """First-order and total indices as bars, with their intervals."""
    indices = _strongest(_of_one_number(indices, "ST"), "ST", MOST_BARS)
    _bars(panel, indices, "ST", -0.19, 0.38)
    _bars(panel, indices, "S1", 0.19, 0.38, COLOURS[4])
    handles = [Patch(color=COLOURS[0]), Patch(color=COLOURS[4])]
    panel.legend(
        handles,
        ["total (ST)", "first order (S1)"],
        loc="lower right",
        bbox_to_anchor=(1, 0.98),
        ncols=2,
        frameon=False,
        fontsize=9,
        handlelength=1,
        columnspacing=1,
        borderaxespad=0,
    )
    panel.set_xlabel("share of the variance")


def draw_morris(panel: Axes, indices: xr.Dataset) -> None:
    """μ* against σ. Factors near the dotted line σ = μ*, or above it, interact or have no steady direction."""
    indices = _strongest(_of_one_number(indices, "mu_star"), "mu_star", indices.sizes["factor"])
    x, y = finite(indices["mu_star"]), finite(indices["sigma"])
    reach = np.nanmax([0, *(x + indices["mu_star_conf"].values), *y]) * 1.15 or 1
    panel.plot([0, reach], [0, reach], ":", color="0.6", linewidth=1)
    panel.errorbar(x, y, xerr=finite(indices["mu_star_conf"]), fmt="o", markersize=4.5, linewidth=1, color=COLOURS[0])
    set_whole_labels(panel)
    _name_points(panel, indices["factor"].values, x, y, reach)
    limits = (-0.03 * reach, reach)
    panel.set(xlim=limits, ylim=limits, xlabel=_label(indices, "mu_star"), ylabel=_label(indices, "sigma"))


def _name_points(panel: Axes, factors: np.ndarray, x: np.ndarray, y: np.ndarray, reach: float) -> None:
    """Each name goes to the first corner of its point that is free. Weak factors in a crowd go without."""
    width, height = np.array(panel.bbox.size) * 72 / panel.figure.dpi
    points = np.column_stack([x * width, y * height]) / reach  # in points, as fonts are
    taken = [Bbox.from_bounds(left - 2, bottom - 2, 4, 4) for left, bottom in points[np.isfinite(y)]]
    for factor, point, place in zip(factors, points, zip(x, y, strict=True), strict=True):
        name = shorten(str(factor), 16)
        length = 5.8 * len(name)
        for offset in ((3, 3), (-3 - length, 3), (3, -13), (-3 - length, -13)):
            box = Bbox.from_bounds(point[0] + offset[0], point[1] + offset[1], length, 10)
            if box.x0 > -5 and box.x1 < width and box.y0 > -5 and not box.count_overlaps(taken):
                taken.append(box)
                anchor, side = ((3, offset[1]), "left") if offset[0] > 0 else ((-3, offset[1]), "right")
                text = panel.annotate(literal(name), place, anchor, textcoords="offset points", fontsize=9)
                text.set(ha=side, va="bottom", in_layout=False)
                break


def _ranking(panel: Axes, indices: xr.Dataset, name: str) -> None:
    indices = _strongest(indices, name, MOST_BARS)
    _bars(panel, indices, name)
    panel.set_xlabel(_label(indices, name))
    if "noise_floor" in indices.data_vars:
        rows = np.arange(indices.sizes["factor"])
        panel.vlines(indices["noise_floor"].values, rows - 0.45, rows + 0.45, color=COLOURS[4], linewidth=2.5)
        panel.legend(
            [Line2D([], [], color=COLOURS[4], linewidth=2.5)],
            ["noise floor"],
            loc="lower right",
            bbox_to_anchor=(1, 0.98),
            frameon=False,
            fontsize=9,
            borderaxespad=0,
        )


def _pairs(panel: Axes, indices: xr.Dataset) -> None:
    first, second = np.triu_indices(indices.sizes["factor"], 1)
    names = indices["factor"].values
    pairs = xr.Dataset(
        {name: ("factor", indices[name].values[first, second]) for name in ("S2", "S2_conf")},
        {"factor": [f"{names[a]} × {names[b]}" for a, b in zip(first, second, strict=True)]},
    )
    _bars(panel, _strongest(pairs, "S2", 10), "S2", colour=COLOURS[2])
    panel.set_xlabel("second-order index (S2)")


def _convergence(panel: Axes, array: xr.DataArray, indices: xr.Dataset) -> None:
    method = indices.attrs["method"]
    name, block = MAIN_INDEX[method], array[BLOCK[method]].values
    leading, total = _strongest(indices, name, 6, ranked=False), int(block.max()) + 1
    stages = {total: leading}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)
        for n in (total >> halvings for halvings in range(1, 6) if total >> halvings >= 4):
            with suppress(InputError):
                stages[n] = sensitivity(array.isel(sample=block < n)).sel(factor=leading["factor"].values)
    centres, confs = (np.array([finite(stage[key]) for stage in stages.values()]).T for key in (name, f"{name}_conf"))
    for centre, conf, colour, marker in zip(centres, confs, COLOURS, MARKERS, strict=False):
        panel.plot(list(stages), centre, color=colour, marker=marker, markersize=4)
        panel.fill_between(list(stages), centre - conf, centre + conf, color=colour, alpha=0.12, linewidth=0)
    set_log(panel, "x")
    panel.set_xticks(list(stages))
    # The first intervals can be so wide as to flatten all the rest.
    low, high = panel.get_ylim()
    panel.set(
        xlabel=f"{BLOCKS[method]} used",
        ylabel=_label(indices, name),
        ylim=(max(low, -0.1 * np.nanmax(centres)), min(high, 1.5 * np.nanmax(centres))),
    )
    add_legend(panel.figure, [str(factor) for factor in leading["factor"].values], COLOURS[: len(centres)], marked=True)  # type: ignore[arg-type]


def draw_indices(array: xr.DataArray, swept: Sequence[Hashable], status: xr.DataArray | None) -> Drawn | None:
    """The sensitivity of one output, or None if it is constant or has no indices."""
    own = [dim for dim in array.dims if dim not in swept]
    view = choose_view(array, own, [dim for dim in swept if dim not in ("sample", "replicate")], lines_only=True)
    if view.x is not None and (excess := view.size(array) / MOST_VALUES) > 1:
        kept = np.arange(array.sizes[view.x])[view.selection.get(view.x, slice(None))].size
        view.notes = [note for note in view.notes if not note.endswith(f" of {view.x} are drawn.")]
        view.limit(array, view.x, min(kept, max(8, int(kept / excess))))
    if status is not None and set(status.dims) <= set(array.dims):
        array = array.assign_coords(status=status.variable)
    array = array.isel(view.selection)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "left out .* runs")  # it would count only those that are drawn
        indices = sensitivity(array)
    method = indices.attrs["method"]
    name = MAIN_INDEX[method]
    if not (np.abs(indices[name]) > 0).any():
        return None
    title = f"Sensitivity: {title_of(array)}"
    caption = _caption(indices)
    if view.x is not None:
        return _along(indices, view, title, caption)
    converges = method in ("morris", "sobol") and indices["n"] >= 8
    extra = indices["sigma"].notnull().any() if method == "morris" else indices.sizes.get("other_factor", 0) > 1
    figure, panels = new_panels(1 + bool(extra) + bool(converges), title)
    figure.set_figheight(max(3.7, 1.2 + 0.22 * min(indices.sizes["factor"], MOST_BARS)))
    if method == "sobol":
        draw_sobol(panels[0], indices)
    else:
        _ranking(panels[0], indices, name)
    if extra:
        (draw_morris if method == "morris" else _pairs)(panels[1], indices)
    if converges:
        _convergence(panels[-1], array, indices)
        caption += " On the right, how the leading indices settle as the sample grows."
    if indices.sizes["factor"] > MOST_BARS:
        caption += f" The {MOST_BARS} strongest of {indices.sizes['factor']} factors have bars."
    return figure, caption


def _caption(indices: xr.Dataset) -> str:
    method = indices.attrs["method"]
    if method == "elasticity":
        return (
            "Percent change in the output for 1% more of each parameter"
            + ", with 95% intervals" * ("elasticity_conf" in indices.data_vars)
            + "."
        )
    what = {"morris": "Morris effects", "sobol": "Sobol indices", "lhs": "Partial rank correlations"}[method]
    caption = f"{what} from {int(indices['n'].max()):,} {BLOCKS[method]}, with 95% intervals."
    if "noise_share" in indices.data_vars and indices["noise_share"].notnull().any():
        low, high = (
            f"{100 * float(share):.0f}" for share in (indices["noise_share"].min(), indices["noise_share"].max())
        )
        caption += f" Noise is {low if low == high else f'{low} to {high}'}% of the variance of single runs"
        caption += ", and is taken out." if method == "sobol" else "."
    if method == "lhs" and indices["R2"].ndim == 0:
        caption += f" R² of the ranks is {number(float(indices['R2']), 2)}."
    return caption


def _along(indices: xr.Dataset, view: View, title: str, caption: str) -> Drawn:
    name = MAIN_INDEX[indices.attrs["method"]]
    factors = _strongest(indices, name, indices.sizes["factor"]).sizes["factor"]
    label = _label(indices, name, 200).replace(r"\$", "$")
    indices = _strongest(indices, name, MOST_LINES - 1, ranked=False)
    estimate = {"centre": indices[name]}
    if (conf := indices.data_vars.get(f"{name}_conf")) is not None:
        estimate |= {"low": indices[name] - conf, "high": indices[name] + conf}
    view.x, view.panel = (
        dim if dim is None or (dim in indices.dims and dim != "factor") else f"{dim}_parameter"
        for dim in (view.x, view.panel)
    )
    view.hue = "factor"
    if indices.sizes["factor"] < factors:
        view.notes.append(f"The {indices.sizes['factor']} strongest of {factors} factors are drawn.")
    return draw_estimate(estimate, view, title, label, may_be_log=False), " ".join([caption, *view.notes])
