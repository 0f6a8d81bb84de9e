"""The figures of an optimisation at one setting. `solutions` is what `decisions.solutions_at` returns."""

import itertools
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep.introspection.values import label
from sweep.report import decisions
from sweep.report.panels import SLANTED, axis_label, finite, new_panels, set_log, set_whole_labels, spans_decades
from sweep.report.style import COLOURS, new_figure
from sweep.report.wording import literal, shorten, units_of, with_units

_BLUE, _RED = COLOURS[:2]
_ENDS = ("", "_low", "_high")
_MOST_COLUMNS = 4
# From the best verdict to the worst. A solution is drawn by its worst.
_VERDICT_MARKERS: dict[str, dict[str, Any]] = {
    "met": {"marker": "o", "color": _BLUE},
    "not shown": {"marker": "o", "color": _BLUE, "markerfacecolor": "white"},
    "broken": {"marker": "X", "color": _RED},
}


def front_figure(solutions: xr.Dataset, profiled: int) -> Figure:
    """Draws each pair of objectives, with the fresh runs' intervals. Solution number `profiled` is ringed."""
    objectives = decisions.objectives_of(solutions)
    pairs = list(itertools.combinations(objectives, 2))
    figure, panels = new_panels(
        len(pairs), f"Fresh runs at each decision, with {solutions.attrs['level']:.0%} intervals"
    )
    if len(pairs) == 1:
        figure.set_size_inches(7, 4.8)
    verdicts = _worst_verdicts(solutions)
    for panel, (up, across) in zip(panels, pairs, strict=True):
        x, y = finite(solutions[across]), finite(solutions[up])
        if len(pairs) == 1:
            predicted = (finite(solutions[f"{output}_predicted"]) for output in (across, up))
            panel.plot(*predicted, color="0.3", linewidth=1, label="predicted by the search")
        for verdict, style in _VERDICT_MARKERS.items():
            has_verdict = verdicts == verdict
            if has_verdict.any():
                name = f"limits {verdict}" if decisions.limits_of(solutions) else "fresh runs"
                panel.plot(x[has_verdict], y[has_verdict], linestyle="", markersize=5, label=name, **style)
        panel.plot(x[profiled], y[profiled], "o", color="black", fillstyle="none", markersize=12, label="profiled")
        _draw_intervals(panel, solutions, across, up)
        panel.set_xlabel(axis_label(f"{_output_label(solutions, across)}: {objectives[across]} is better"))
        panel.set_ylabel(axis_label(f"{_output_label(solutions, up)}: {objectives[up]} is better"))
    _add_key(figure)
    return figure


def _worst_verdicts(solutions: xr.Dataset) -> np.ndarray:
    worst = np.full(solutions.sizes["solution"], "met", object)
    for verdict in _VERDICT_MARKERS:
        for output in decisions.limits_of(solutions):
            worst[solutions[f"{output}_verdict"].values == verdict] = verdict
    return worst


def _draw_intervals(panel: Axes, solutions: xr.Dataset, across: str, up: str) -> None:
    """Draws a cross at each solution. An open end runs to the edge of the panel."""
    x, x_low, x_high = (solutions[across + end].values for end in _ENDS)
    y, y_low, y_high = (solutions[up + end].values for end in _ENDS)
    panel.plot(finite([*x_low, *x_high]), finite([*y, *y]), linestyle="")  # only to widen the axes
    panel.plot(finite([*x, *x]), finite([*y_low, *y_high]), linestyle="")
    x_range, y_range = panel.get_xlim(), panel.get_ylim()
    style: dict[str, Any] = {"color": _BLUE, "alpha": 0.35, "linewidth": 1, "zorder": 1}
    panel.hlines(finite(y), x_low.clip(*x_range), x_high.clip(*x_range), **style)
    panel.vlines(finite(x), y_low.clip(*y_range), y_high.clip(*y_range), **style)
    panel.set(xlim=x_range, ylim=y_range)


def profile_figures(profiles: xr.Dataset, solutions: xr.Dataset) -> dict[str, Figure]:
    """Returns figures by heading, with a row for each output and a column for each of up to four parameters."""
    profiled = int(profiles["profiled_solution"])
    best = solutions.isel(solution=profiled)
    if solutions.sizes["solution"] > 1:
        heading, held_at = "Profiles on the front", f"solution {profiled}"
    else:
        heading, held_at = "Profiles near the best", "the best"
    title = f"Predictions with {best.attrs['level']:.0%} bands, rough far from the fresh runs. "
    title += f"The other parameters are held at {held_at}."
    if any(_lacks_runs(profiles, output).any() for output in decisions.outputs_of(best)):
        title += " An sd or CV is left out where too few runs are near."
    names = profiles["parameter"].values
    groups = np.array_split(names, np.ceil(len(names) / _MOST_COLUMNS))
    figures = {}
    for number, group in enumerate(groups, 1):
        part = f" ({number} of {len(groups)})" if len(groups) > 1 else ""
        figures[heading + part] = _profile_grid(profiles.sel(parameter=group), best, title)
    return figures


def _lacks_runs(profiles: xr.Dataset, output: str) -> np.ndarray:
    """Tells at which steps an output has no prediction, though the decision can run."""
    return (profiles[output].isnull() & profiles["can_run"]).values


def _profile_grid(profiles: xr.Dataset, best: xr.Dataset, title: str) -> Figure:
    outputs, names = decisions.outputs_of(best), profiles["parameter"].values
    size = (min(4.4 + 2.2 * len(names), 11), 1.5 + 1.9 * len(outputs))
    figure, panels = new_figure(len(outputs), len(names), squeeze=False, sharex="col", sharey="row", figsize=size)
    figure.suptitle(textwrap.fill(title, int(11 * size[0])), x=0.01, ha="left", fontsize=11)
    for panel in panels.flat:
        set_whole_labels(panel)
    for name, column in zip(names, panels.T, strict=True):
        profile = profiles.sel(parameter=name)
        profile = profile.isel(step=profile["parameter_value"].notnull().values)
        for output, panel in zip(outputs, column, strict=True):
            _draw_profile(panel, profile, best[name], output)
            _draw_limits(panel, best, output)
            _draw_fresh_runs(panel, _place_of(best[name], profile), best, output)
        _label_parameter(column[-1], profile, best[name])
    for output, panel in zip(outputs, panels[:, 0], strict=True):
        panel.set_ylabel(axis_label(_output_label(best, output), 22))
        # A spread can soar far from the best, which on a linear scale would flatten the part near its limit.
        if best[output].attrs["statistic"] in ("sd", "CV") and spans_decades(profiles[output], 30):
            set_log(panel, "y")
    _add_key(figure)
    return figure


def _draw_profile(panel: Axes, profile: xr.Dataset, parameter: xr.DataArray, output: str) -> None:
    x, can_run = profile["parameter_value"].values, profile["can_run"].values
    centre, low, high = (np.where(can_run, finite(profile[output + end]), np.nan) for end in _ENDS)
    if parameter.attrs["scale"] == "choices":
        panel.vlines(x, low, high, color=_BLUE, alpha=0.3, linewidth=7)
        panel.plot(x, centre, "_", color=_BLUE, markersize=14, label="predicted")
        edges = np.append(x - 0.5, x[-1] + 0.5)
    else:
        panel.fill_between(x, low, high, color=_BLUE, alpha=0.25, linewidth=0)
        panel.plot(x, centre, color=_BLUE, label="predicted")
        edges = _edges(x, can_run & profile["meets_limits"].values, float(parameter))
    is_unsafe = can_run & ~profile["meets_limits"].values
    _shade(panel, edges, is_unsafe, facecolor=_RED, alpha=0.15, label="unsafe")
    _shade(panel, edges, ~can_run, facecolor="0.93", edgecolor="0.7", hatch="//", label="fails or is excluded")
    _shade(panel, edges, _lacks_runs(profile, output), facecolor="none", edgecolor="0.7", hatch="..", label="few runs")


def _edges(x: np.ndarray, is_clear: np.ndarray, chosen: float) -> np.ndarray:
    """Returns the edges of the steps, which lie halfway between them.

    The chosen value is often just inside a limit. It counts as a clear step, so that coarse steps do not shade it.
    """
    before, after = x[:-1].copy(), x[1:].copy()
    holds_chosen = (before < chosen) & (chosen < after)
    before[holds_chosen & is_clear[:-1]] = chosen
    after[holds_chosen & is_clear[1:]] = chosen
    return np.concatenate([x[:1], (before + after) / 2, x[-1:]])


def _shade(panel: Axes, edges: np.ndarray, is_shaded: np.ndarray, **style: Any) -> None:
    """Shades each stretch of steps. Step i lies between edges i and i + 1."""
    changes = np.flatnonzero(np.diff(is_shaded, prepend=False, append=False))
    for start, end in changes.reshape(-1, 2):
        panel.axvspan(edges[start], edges[end], linewidth=0, zorder=0, **style)


def _place_of(parameter: xr.DataArray, profile: xr.Dataset) -> float:
    """Returns where a parameter's chosen value lies along its profile, on which choices are numbered."""
    value = parameter.item()
    if parameter.attrs["scale"] != "choices":
        return float(value)
    spellings = [value]
    if not isinstance(value, str):
        # Beside blanks, whole numbers and truth values are stored as floats.
        spellings = [label(kind(value)) for kind in (float, int, bool) if kind(value) == value]
    places = profile["parameter_value"].values[np.isin(profile["parameter_label"].values, spellings)]
    return float(places[0]) if len(places) else np.nan


def _label_parameter(panel: Axes, profile: xr.Dataset, parameter: xr.DataArray) -> None:
    x = profile["parameter_value"].values
    panel.set_xlabel(axis_label(with_units(parameter), 28))
    if parameter.attrs["scale"] == "choices":
        names = [literal(shorten(str(name), 16)) for name in profile["parameter_label"].values]
        panel.set_xticks(x, names, **(SLANTED if len("".join(names)) > 24 else {}))
        panel.set_xlim(x[0] - 0.5, x[-1] + 0.5)
    elif parameter.attrs["scale"] == "log":
        set_log(panel, "x")
    else:
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((x % 1 == 0).all())))


def progress_figure(progress: xr.Dataset, solutions: xr.Dataset) -> Figure:
    """Draws each output at what each round held best, against the runs that it had learnt from."""
    outputs = decisions.outputs_of(solutions)
    is_front = solutions.sizes["solution"] > 1
    title = "Each round's best decision, as judged after the last round"
    if is_front:
        title = "Each round's front, as judged after the last round: an objective's best, and another output's median"
    figure, panels = new_panels(len(outputs), title)
    runs = finite(progress["runs_made"])
    for panel, output in zip(panels, outputs, strict=True):
        panel.plot(runs, finite(progress[output]), "o-", color=_BLUE, markersize=4, label="a round")
        _draw_limits(panel, solutions, output)
        if not is_front:
            _draw_fresh_runs(panel, 1.05 * np.nanmax(runs), solutions.isel(solution=0), output)
        panel.set_xlim(left=0)
        panel.set(xlabel="runs made", ylabel=axis_label(_output_label(solutions, output), 28))
    _add_key(figure)
    return figure


def _draw_limits(panel: Axes, optimum: xr.Dataset, output: str) -> None:
    for bound in decisions.limits_of(optimum).get(output, {}).values():
        panel.axhline(bound, color=_RED, linestyle="--", linewidth=1, label="limit")


def _draw_fresh_runs(panel: Axes, x: float, solution: xr.Dataset, output: str) -> None:
    value, low, high = finite([solution[output + end].item() for end in _ENDS])
    panel.plot([x, x], [low, high], color="black", linewidth=1.2)
    panel.plot(x, value, "D", color="black", markersize=4, label="fresh runs")


def _output_label(optimum: xr.Dataset, output: str) -> str:
    text = decisions.subject(optimum, output).removeprefix("the ")
    units = units_of(optimum[output])
    return f"{text} ({units})" if units else text


def _add_key(figure: Figure) -> None:
    """Adds one legend under the panels, with each label once."""
    handles = {}
    for panel in figure.axes:
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True):
            handles[name] = handle
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=9)
