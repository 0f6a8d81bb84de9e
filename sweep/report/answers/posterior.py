"""The table and figures of a calibration."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.analysis.calibration.fit_check import ALARM
from sweep.analysis.calibration.question import ROUGH, UNINFORMED
from sweep.report.findings import Finding
from sweep.report.lead import LEAD, listed
from sweep.report.panels import axis_label, finite, new_panels, set_log, set_whole_labels, spans_decades
from sweep.report.style import COLOURS, new_figure
from sweep.report.wording import literal, number, setting, shorten, with_units

_MOST_SETTINGS_DRAWN = 3
_MOST_PANELS = 12
_MOST_IN_PAIRS = 6
_GREY = "0.75"


def posterior_findings(answer: Mapping[str, xr.Dataset], with_figures: bool) -> dict[str, Finding]:
    """Returns the report's part on a calibration: a sentence, figures of the first settings, and a table of all."""
    posterior = answer["posterior"]
    fit = posterior["fit"]
    places = [dict(zip(fit.dims, position, strict=True)) for position in np.ndindex(fit.shape)]
    findings: dict[str, Finding] = {LEAD: _sentence(posterior, places)}
    if with_figures:
        answered = [place for place in places if fit.isel(place).notnull()]
        for place in answered[:_MOST_SETTINGS_DRAWN]:
            findings |= _figures(answer, place)
        if len(answered) > _MOST_SETTINGS_DRAWN:
            findings["Left out"] = (
                f"Only the first {_MOST_SETTINGS_DRAWN} settings are drawn: answer.nc holds them all."
            )
    findings["Posterior"] = _table(posterior, places)
    return findings


def _figures(answer: Mapping[str, xr.Dataset], place: dict[Any, int]) -> dict[str, Figure]:
    """Returns the figures of one setting, by heading. `place` is its position along each axis."""
    posterior = answer["posterior"]
    where = "".join(f", {setting(posterior, dim, position)}" for dim, position in place.items())
    draws = posterior.isel(place)
    figures = {f"Priors and posteriors{where}": _against_priors(draws, answer["prior"])}
    numeric = [parameter for parameter in draws.values() if parameter.dtype.kind in "iuf"]
    if len(numeric) > 1:
        figures[f"Pairs of parameters{where}"] = _pairs(numeric[:_MOST_IN_PAIRS], answer["prior"])
    predictions = answer["posterior_predictive"].isel(place)
    figures[f"Predictions and data{where}"] = _against_data(predictions, answer["observed_data"])
    return figures


def _limits(values: np.ndarray) -> np.ndarray:
    """Returns the median and the limits of the 95% interval."""
    return np.quantile(values, [0.5, 0.025, 0.975], method="inverted_cdf")


def _sentence(posterior: xr.Dataset, places: list[dict[Any, int]]) -> str:
    fits = posterior["fit"].values.ravel()
    good = [place for place, fit in zip(places, fits, strict=True) if fit >= ALARM]
    if not good:
        if np.isnan(fits).all():
            return "The runs give no posterior."
        return "The model cannot produce the data, so its posterior should not be used."
    informed, uninformed = [], []
    for name in map(str, posterior.data_vars):
        is_uninformed = all(posterior[f"{name}_prior_overlap"].isel(place) > UNINFORMED for place in good)
        if is_uninformed:
            uninformed.append(name)
        else:
            informed.append(_in_words(name, [posterior[name].isel(place).values for place in good]))
    text = "The model can produce the data"
    if len(places) > 1:
        text += f" at {len(good):,} of {len(places):,} settings"
    text += f", which put {listed(informed)}." if informed else "."
    if uninformed:
        text += f" They say little about {listed(uninformed)}."
    if ROUGH in posterior.coords and any(posterior[ROUGH].isel(place) for place in good):
        text += " The posterior is rough, so these figures may be far off."
    return text


def _in_words(name: str, draws: list[np.ndarray]) -> str:
    """Returns a phrase on where a parameter lies. `draws` has an array for each setting."""
    if draws[0].dtype.kind not in "iuf":
        shares = [pd.Series(values).value_counts(normalize=True) for values in draws]
        likeliest = " or ".join(dict.fromkeys(shorten(str(ranked.index[0]), 20) for ranked in shares))
        text = f"{name} most likely at {likeliest}"
        if len(draws) == 1:
            text += f" ({shares[0].iloc[0]:.0%})"
        return text
    if len(draws) == 1:
        return "{} at {} (95% interval {} to {})".format(name, *map(number, _limits(draws[0])))
    medians = [_limits(values)[0] for values in draws]
    return f"the median of {name} between {number(min(medians))} and {number(max(medians))}"


def _table(posterior: xr.Dataset, places: list[dict[Any, int]]) -> pd.DataFrame:
    rows = []
    for place, name in product(places, map(str, posterior.data_vars)):
        draws = posterior.isel(place)
        values = draws[name].values
        fit = float(draws["fit"])
        overlap = float(draws[f"{name}_prior_overlap"])
        row: dict[Any, Any] = {f"{dim} ": draws[dim].item() for dim in place} | {"parameter": name}
        if values.dtype.kind in "iuf":
            row |= dict(zip(("median", "2.5%", "97.5%"), map(number, _limits(values)), strict=True))
        if shares := _shares_of_choices(draws, name):
            row["shares"] = shares
        if f"{name}_best" in draws.coords:
            best = draws[f"{name}_best"].item()
            row["best fit"] = shorten(best, 20) if isinstance(best, str) else number(best)
        if not np.isnan(fit):
            row["overlap with prior"] = f"{overlap:.0%} (not informed)" if overlap > UNINFORMED else f"{overlap:.0%}"
            row["model fits"] = f"{'NO' if fit < ALARM else 'yes'} (P = {fit:.2g})"
        rows.append(row)
    table = pd.DataFrame(rows).fillna("–")
    last = [heading for heading in ("shares", "best fit", "overlap with prior", "model fits") if heading in table]
    return table[[*table.columns.drop(last), *last]]


def _shares_of_choices(draws: xr.Dataset, name: str) -> str:
    """Lists the likeliest choices: by their evidence if the likelihood gave it, and else by their draws."""
    exact = [coord for key, coord in draws.coords.items() if str(key).startswith(f"{name}_probability_")]
    shares = pd.Series({coord.attrs["long_name"]: float(coord) for coord in exact}, dtype=float).dropna()
    if shares.empty and draws[name].dtype.kind not in "iuf":
        shares = pd.Series(draws[name].values).value_counts(normalize=True)
    texts = []
    for choice, share in shares.nlargest(5).items():
        percent = f"{100 * share:.2g}%" if share < 0.01 else f"{share:.0%}"
        texts.append(f"{shorten(str(choice), 20)} {percent}")
    return ", ".join(texts)


def _bins(values: np.ndarray, log: bool) -> np.ndarray:
    low, high = np.quantile(values, [0.002, 0.998])
    if np.array_equal(values, np.rint(values)) and not log:
        return np.arange(np.floor(low) - 0.5, high + 1.5, max((high - low) // 40, 1))
    if high <= low:
        high = low + abs(low) / 1e3 + 1e-9
    return np.geomspace(low, high, 41) if log else np.linspace(low, high, 41)


def _legend(figure: Figure, entries: Mapping[str, str]) -> None:
    handles = [Line2D([], [], color=colour, linewidth=4) for colour in entries.values()]
    figure.legend(handles, list(entries), loc="outside upper right", ncols=len(entries), frameon=False, fontsize=9)


def _against_priors(draws: xr.Dataset, prior: xr.Dataset) -> Figure:
    names = list(draws.data_vars)[:_MOST_PANELS]
    figure, panels = new_panels(len(names), "")
    for panel, name in zip(panels, names, strict=True):
        before, after = prior[name].values, draws[name].values
        if after.dtype.kind in "iuf":
            log = spans_decades(before, 20)
            for values, colour, alpha in ((before, _GREY, 1), (after, COLOURS[0], 0.75)):
                bins = _bins(values, log)
                widths = np.diff(np.log(bins) if log else bins)
                panel.stairs(
                    np.histogram(values, bins)[0] / len(values) / widths, bins, fill=True, color=colour, alpha=alpha
                )
            if log:
                set_log(panel, "x")
        else:
            choices = np.unique(before)
            for values, colour, shift in ((before, _GREY, -0.2), (after, COLOURS[0], 0.2)):
                panel.bar(
                    np.arange(len(choices)) + shift,
                    [np.mean(values == choice) for choice in choices],
                    0.4,
                    color=colour,
                )
            panel.set_xticks(range(len(choices)), [literal(shorten(str(choice), 14)) for choice in choices])
        panel.set(xlabel=axis_label(with_units(draws[name])), yticks=[])
    _legend(figure, {"prior": _GREY, "posterior": COLOURS[0]})
    return figure


def _pairs(draws: list[xr.DataArray], prior: xr.Dataset) -> Figure:
    count = len(draws) - 1
    figure, panels = new_figure(
        count, count, squeeze=False, sharex="col", sharey="row", figsize=(2.8 + 1.6 * count,) * 2
    )
    for (row, column), panel in np.ndenumerate(panels):
        if column > row:
            panel.remove()
            continue
        x, y = draws[column], draws[row + 1]
        set_whole_labels(panel)
        panel.locator_params(nbins=4)
        panel.plot(x[:2000], y[:2000], ".", markersize=2.5, alpha=0.3, markeredgewidth=0)
        for which, values, is_edge in (("x", x, row == count - 1), ("y", y, column == 0)):
            if spans_decades(prior[values.name], 20) and spans_decades(values, 20):
                set_log(panel, which)
            panel.set(**{f"{which}label": axis_label(with_units(values), 22) if is_edge else ""})
    return figure


def _against_data(predictions: xr.Dataset, observed: xr.Dataset) -> Figure:
    names = list(observed.data_vars)[:_MOST_PANELS]
    figure, panels = new_panels(len(names), "")
    for panel, name in zip(panels, names, strict=True):
        data = observed[name]
        values = finite(predictions[name].transpose("draw", *data.dims))
        if data.ndim:
            _series(panel, data, values.reshape(len(values), -1))
        elif np.isfinite(values).any():
            values = values[np.isfinite(values)]
            panel.hist(values, _bins(values, False).tolist(), color=COLOURS[0], alpha=0.75)
            panel.axvline(float(finite(data)), color=COLOURS[1], linewidth=2)
            panel.set(xlabel=axis_label(with_units(data)), yticks=[])
    has_series = any(observed[name].ndim for name in names)
    predicted = "predicted: median and 95%" if has_series else "predicted"
    _legend(figure, {predicted: COLOURS[0], "observed": COLOURS[1]})
    return figure


def _series(panel: Axes, data: xr.DataArray, values: np.ndarray) -> None:
    is_scale = data.ndim == 1 and data[data.dims[0]].dtype.kind in "iufM"
    x = data[data.dims[0]].values if is_scale else np.arange(data.size)
    known = np.flatnonzero(np.isfinite(values).any(axis=0))
    known = known[np.argsort(x[known])]
    low, middle, high = np.nanquantile(values[:, known], [0.025, 0.5, 0.975], axis=0)
    if is_scale and len(known) > 2:
        panel.fill_between(x[known], low, high, color=COLOURS[0], alpha=0.25, linewidth=0)
        panel.plot(x[known], middle, color=COLOURS[0])
    else:
        panel.errorbar(x[known], middle, (middle - low, high - middle), fmt="_", color=COLOURS[0])
    panel.plot(x, finite(data).ravel(), "o", markersize=3.5, color=COLOURS[1])
    if data.ndim == 1 and not is_scale and data.size <= 12:
        panel.set_xticks(x, [literal(shorten(str(label), 10)) for label in data[data.dims[0]].values])
    panel.set(xlabel=axis_label(" × ".join(map(str, data.dims))), ylabel=axis_label(with_units(data)))
