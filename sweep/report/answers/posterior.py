"""The table and figures of a calibration."""

from collections.abc import Mapping
from itertools import islice, product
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
    posterior = answer["posterior"]
    dims = posterior["fit"].dims
    places = [dict(zip(dims, own, strict=True)) for own in product(*map(range, posterior["fit"].shape))]
    found: dict[str, Finding] = {LEAD: _sentence(posterior, places)}
    answered = [place for place in places if posterior["fit"].isel(place).notnull()] * with_figures
    for place in islice(answered, _MOST_SETTINGS_DRAWN):
        where, draws = "".join(f", {setting(posterior, *own)}" for own in place.items()), posterior.isel(place)
        found[f"Priors and posteriors{where}"] = _against_priors(draws, answer["prior"])
        if len(numeric := [own for own in draws.values() if own.dtype.kind in "iuf"]) > 1:
            found[f"Pairs of parameters{where}"] = _pairs(numeric[:_MOST_IN_PAIRS], answer["prior"])
        predictions = answer["posterior_predictive"].isel(place)
        found[f"Predictions and data{where}"] = _against_data(predictions, answer["observed_data"])
    if len(answered) > _MOST_SETTINGS_DRAWN:
        found["Left out"] = f"Only the first {_MOST_SETTINGS_DRAWN} settings are drawn: answer.nc holds them all."
    return found | {"Posterior": _table(posterior, places)}


def _limits(values: np.ndarray) -> np.ndarray:
    return np.quantile(values, [0.5, 0.025, 0.975], method="inverted_cdf")


def _sentence(posterior: xr.Dataset, places: list[dict[Any, int]]) -> str:
    fits = posterior["fit"].values.ravel()
    if not (good := [place for place, fit in zip(places, fits, strict=True) if fit >= ALARM]):
        if np.isnan(fits).all():
            return "The runs give no posterior."
        return "The model cannot produce the data, so its posterior should not be used."
    informed, idle = [], []
    for name in map(str, posterior.data_vars):
        is_idle = all(posterior[f"{name}_prior_overlap"].isel(place) > UNINFORMED for place in good)
        if is_idle:
            idle.append(name)
        else:
            informed.append(_in_words(name, [posterior[name].isel(place).values for place in good]))
    text = "The model can produce the data"
    if len(places) > 1:
        text += f" at {len(good):,} of {len(places):,} settings"
    text += f", which put {listed(informed)}." if informed else "."
    if idle:
        text += f" They say little about {listed(idle)}."
    if ROUGH in posterior.coords and any(posterior[ROUGH].isel(place) for place in good):
        text += " The posterior is rough, so these figures may be far off."
    return text


def _in_words(name: str, draws: list[np.ndarray]) -> str:
    """The draws are those of each setting."""
    if draws[0].dtype.kind not in "iuf":
        shares = [pd.Series(own).value_counts(normalize=True) for own in draws]
        likeliest = " or ".join(dict.fromkeys(shorten(str(own.index[0]), 20) for own in shares))
        return f"{name} most likely at {likeliest}" + f" ({shares[0].iloc[0]:.0%})" * (len(draws) == 1)
    if len(draws) == 1:
        return "{} at {} (95% interval {} to {})".format(name, *map(number, _limits(draws[0])))
    medians = [_limits(own)[0] for own in draws]
    return f"the median of {name} between {number(min(medians))} and {number(max(medians))}"


def _table(posterior: xr.Dataset, places: list[dict[Any, int]]) -> pd.DataFrame:
    rows = []
    for place, name in product(places, map(str, posterior.data_vars)):
        draws = posterior.isel(place)
        values, fit, overlap = draws[name].values, float(draws["fit"]), float(draws[f"{name}_prior_overlap"])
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
    """The likeliest choices: by their evidence if the likelihood gave it, and else by their draws."""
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
    return (np.geomspace if log else np.linspace)(low, high if high > low else low + abs(low) / 1e3 + 1e-9, 41)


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
                    np.arange(len(choices)) + shift, [np.mean(values == own) for own in choices], 0.4, color=colour
                )
            panel.set_xticks(range(len(choices)), [literal(shorten(str(own), 14)) for own in choices])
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
        for which, own, is_edge in (("x", x, row == count - 1), ("y", y, column == 0)):
            if spans_decades(prior[own.name], 20) and spans_decades(own, 20):
                set_log(panel, which)
            panel.set(**{f"{which}label": axis_label(with_units(own), 22) * is_edge})
    return figure


def _against_data(predictions: xr.Dataset, observed: xr.Dataset) -> Figure:
    names = list(observed.data_vars)[:_MOST_PANELS]
    figure, panels = new_panels(len(names), "")
    for panel, name in zip(panels, names, strict=True):
        seen, values = observed[name], finite(predictions[name].transpose("draw", *observed[name].dims))
        if seen.ndim:
            _series(panel, seen, values.reshape(len(values), -1))
        elif len(values := values[np.isfinite(values)]):
            panel.hist(values, _bins(values, False).tolist(), color=COLOURS[0], alpha=0.75)
            panel.axvline(float(finite(seen)), color=COLOURS[1], linewidth=2)
            panel.set(xlabel=axis_label(with_units(seen)), yticks=[])
    _legend(
        figure,
        {
            "predicted" + ": median and 95%" * any(observed[own].ndim for own in names): COLOURS[0],
            "observed": COLOURS[1],
        },
    )
    return figure


def _series(panel: Axes, seen: xr.DataArray, values: np.ndarray) -> None:
    is_scale = seen.ndim == 1 and seen[seen.dims[0]].dtype.kind in "iufM"
    x = seen[seen.dims[0]].values if is_scale else np.arange(seen.size)
    known = np.flatnonzero(np.isfinite(values).any(axis=0))
    known = known[np.argsort(x[known])]
    low, middle, high = np.nanquantile(values[:, known], [0.025, 0.5, 0.975], axis=0)
    if is_scale and len(known) > 2:
        panel.fill_between(x[known], low, high, color=COLOURS[0], alpha=0.25, linewidth=0)
        panel.plot(x[known], middle, color=COLOURS[0])
    else:
        panel.errorbar(x[known], middle, (middle - low, high - middle), fmt="_", color=COLOURS[0])
    panel.plot(x, finite(seen).ravel(), "o", markersize=3.5, color=COLOURS[1])
    if seen.ndim == 1 and not is_scale and seen.size <= 12:
        panel.set_xticks(x, [literal(shorten(str(own), 10)) for own in seen[seen.dims[0]].values])
    panel.set(xlabel=axis_label(" × ".join(map(str, seen.dims))), ylabel=axis_label(with_units(seen)))
