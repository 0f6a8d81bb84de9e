"""The table and figures of a threshold search."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.runs import OK
from sweep.analysis.thresholds.response import in_words
from sweep.design.labels import SETTING
from sweep.report import wording
from sweep.report.figures.estimates import draw_estimate
from sweep.report.findings import Finding
from sweep.report.lead import LEAD
from sweep.report.panels import axis_label, finite, new_panels, set_log
from sweep.report.style import COLOURS
from sweep.report.view import choose_view, is_scale
from sweep.report.wording import literal, setting, with_units

_MOST_SETTINGS_DRAWN = 6
_BINS = 24
_LEAST_IN_A_BIN = 8


def solution_findings(solution: xr.Dataset, runs: xr.Dataset, with_figures: bool) -> dict[str, Finding]:
    """Returns the report's part on a threshold search: a sentence, figures and the table of crossings."""
    name = solution.attrs["parameter"]
    findings: dict[str, Finding] = {LEAD: _sentence(solution, name)}
    if with_figures and solution[name].size > 1 and solution[name].notnull().any():
        findings["The crossing at each setting"] = _contour(solution, name)
    if with_figures:
        findings["The runs and the crossing"] = _curves(solution, runs, name)
    heading, table = solution_table(solution)
    return findings | {heading: table}


def _sentence(solution: xr.Dataset, name: str) -> str:
    attrs = solution.attrs
    subject = in_words(attrs["statistic"], attrs["output"])
    target = f"{attrs['target']:g}"
    centre, low, high = (solution[name + end].values.ravel() for end in ("", "_low", "_high"))
    known = np.isfinite(centre)
    if not known.any():
        return f"The runs show no single value of {name} at which {subject} is {target}."
    settings = _names(solution[name])

    def crossing(place: np.intp) -> str:
        interval = f"{attrs['level']:.0%} interval {wording.number(low[place])} to {wording.number(high[place])}"
        value = f"{wording.number(centre[place])} ({interval})"
        return f"{value} for {settings[place]}" if len(centre) > 1 else value

    least, most = np.nanargmin(centre), np.nanargmax(centre)
    text = f"{subject[0].upper()}{subject[1:]} is {target} at {name} = {crossing(least)}"
    if most != least:
        text += f", and up to {crossing(most)}"
    text += "."
    if not known.all():
        text += f" At {(~known).sum():,} of the {len(known):,} settings there is no single crossing."
    return text


def solution_table(solution: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """Returns a heading, and the table of the crossing at each setting with its interval."""
    name, title = solution.attrs["parameter"], solution.attrs["title"]
    columns = {name: name, f"{name}_low": "from", f"{name}_high": "to", "crossings": "crossings"}
    dims = list(solution[name].dims)
    if dims:
        table = solution.to_dataframe(dims).rename(columns=columns).reset_index()
        parameters = [key for key, coord in solution.coords.items() if coord.ndim and key not in dims]
        table = table[[*dims, *parameters, *columns.values()]]
    else:
        table = pd.DataFrame([{heading: solution[key].item() for key, heading in columns.items()}])
    return f"{title}, with its {solution.attrs['level']:.0%} interval", table


def _contour(solution: xr.Dataset, name: str) -> Figure:
    view = choose_view(solution[name], [], solution[name].dims, lines_only=False)
    variables = {"centre": name}
    if view.y is None:
        variables |= {"low": f"{name}_low", "high": f"{name}_high"}
    estimate = {
        part: solution[variable].where(np.isfinite(solution[variable])).isel(view.selection)
        for part, variable in variables.items()
    }
    if view.y is not None or is_scale(solution, view.x):
        return draw_estimate(estimate, view, solution.attrs["title"], with_units(solution[name]))
    figure, (panel,) = new_panels(1, solution.attrs["title"])
    centre, low, high = (finite(solution[variable]).ravel()[:40] for variable in variables.values())
    panel.errorbar(centre, np.arange(len(centre)), xerr=np.nan_to_num([centre - low, high - centre]).clip(0), fmt="o")
    panel.set_yticks(range(len(centre)), [literal(label) for label in _names(solution[name])[:40]])
    panel.set_xlabel(axis_label(with_units(solution[name])))
    return figure


def _names(array: xr.DataArray) -> list[str]:
    """Returns each setting of the array in words, in the order of its flattened values."""
    return [
        ", ".join(setting(array, dim, position) for dim, position in zip(array.dims, place, strict=True))
        for place in np.ndindex(array.shape)
    ]


def _curves(solution: xr.Dataset, runs: xr.Dataset, name: str) -> Figure:
    """Draws the statistic of neighbouring runs, worked out plainly, as a check on the fitted crossing."""
    attrs, size = solution.attrs, solution[name].size
    output = attrs["output"] if attrs["output"] in runs.data_vars else f"{attrs['output']}_out"
    outputs = runs[output].where(runs["status"] == OK).values.ravel().astype(float)
    settings = runs[SETTING].values if SETTING in runs.coords else np.zeros(len(outputs), int)
    shown = np.unique(np.linspace(0, size - 1, _MOST_SETTINGS_DRAWN).round().astype(int))
    figure, panels = new_panels(len(shown), "Points are groups of neighbouring runs")
    for panel, number in zip(panels, shown, strict=True):
        is_used = (settings == number) & ~np.isnan(outputs)
        _groups(panel, runs[name].values[is_used], outputs[is_used], attrs["statistic"], attrs["scale"] == "log")
        centre, low, high = (solution[name + end].values.ravel()[number] for end in ("", "_low", "_high"))
        panel.axhline(attrs["target"], color="0.4", linestyle=":", linewidth=1)
        if np.isfinite(centre):
            span = np.clip([low, high], runs[name].values.min(), runs[name].values.max())
            panel.axvspan(*span, color=COLOURS[1], alpha=0.25, linewidth=0)
            panel.axvline(centre, color=COLOURS[1], linewidth=1)
        if attrs["scale"] == "log":
            set_log(panel, "x")
            panel.tick_params("x", labelrotation=30 if len(shown) > 2 else 0)
        panel.set_title(literal(_names(solution[name])[number]), fontsize=9, loc="left", y=1)
        label = in_words(attrs["statistic"], attrs["output"]).removeprefix("the ")
        panel.set(xlabel=axis_label(with_units(solution[name])), ylabel=axis_label(label, 28))
    return figure


def _groups(panel: Axes, values: np.ndarray, outputs: np.ndarray, statistic: str | float, log: bool) -> None:
    if not len(values):
        return
    frame = pd.DataFrame({"x": np.log(values) if log else values, "y": outputs}).sort_values("x")
    # Equal steps along the range, with the crowded ones split and the sparse ones joined.
    spread = (frame.x - frame.x.min()) / (np.ptp(frame.x) or 1) + frame.x.rank(pct=True) / 3
    bins = max(min(_BINS, len(frame) // (4 * _LEAST_IN_A_BIN)), 3)
    groups = frame.groupby((spread * 0.749 * bins).astype(int))
    with np.errstate(all="ignore"):
        spreads = {"mean": groups.y.mean(), "sd": groups.y.std(), "CV": groups.y.std() / groups.y.mean().abs()}
        heights = spreads[statistic] if isinstance(statistic, str) else groups.y.quantile(statistic, "nearest")
    x = np.exp(groups.x.mean()) if log else groups.x.mean()
    panel.scatter(x, finite(heights), 3 * np.sqrt(groups.size()).clip(upper=15), color=COLOURS[0], linewidth=0)
