"""The tables and figures of Sobol indices and Shapley effects from an emulator."""

import warnings
from collections.abc import Iterator

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.emulation.cautions import percent
from sweep.analysis.emulation.emulator import Emulator, emulators_of
from sweep.analysis.emulation.fitting import SOBOL
from sweep.analysis.indices import sensitivity_table
from sweep.analysis.runs import numeric_outputs
from sweep.analysis.sensitivity.layout import MAIN_INDEX
from sweep.analysis.shapley.effects import SHAPLEY
from sweep.design.vectors import is_vector
from sweep.errors import SweepWarning
from sweep.report.answers.shapley import how_to_read
from sweep.report.figures.sensitivity import draw_along
from sweep.report.findings import Finding
from sweep.report.indices import MOST_BARS, draw_pairs, draw_shapley, draw_sobol, strongest
from sweep.report.lead import LEAD, listed
from sweep.report.panels import axis_label, new_panels, set_log, spans_decades
from sweep.report.style import COLOURS
from sweep.report.view import choose_view
from sweep.report.wording import title_of, with_units

_MOST_OUTPUTS = 6
_MOST_CURVES = 6
_LEAST_PAIR = 0.01


def emulator_findings(ds: xr.Dataset, with_figures: bool) -> dict[str, Finding | Exception]:
    """Returns the report's part on emulated indices. Only the first outputs get one, since each takes a fit."""
    method = SHAPLEY if ds.attrs.get("sensitivity") == SHAPLEY.name else SOBOL
    names = list(numeric_outputs(ds))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        emulators = emulators_of(ds[[*names[:_MOST_OUTPUTS], "status"]], None, 0.95, 0.25, True, method)
    by_output = {name: emulator.sensitivity() for name, emulator in emulators.items()}
    of_scalars = {name: indices for name, indices in by_output.items() if set(ds[name].dims) == set(ds["status"].dims)}

    findings: dict[str, Finding | Exception] = {}
    if opening := _opening(of_scalars):
        findings[LEAD] = opening
    for name, indices in by_output.items():
        if with_figures and indices["ST"].notnull().any():
            findings.update(_figures(ds[name], emulators[name], indices))
    if of_scalars:
        findings.update(emulator_tables(sensitivity_table(ds, of_scalars)))
    if method is SHAPLEY:
        findings["How to read Shapley effects"] = how_to_read(ds)
    if left_out := names[_MOST_OUTPUTS:]:
        findings["Left out"] = f"`sweep sensitivity DIR --method {method.name}` also gives {', '.join(left_out)}."
    if notes := [str(warning.message) for warning in caught if warning.category is SweepWarning]:
        findings["The emulator"] = SweepWarning(". ".join(notes))
        for note in notes:
            warnings.warn(note, SweepWarning, stacklevel=1)
    return findings


def _opening(by_output: dict[str, xr.Dataset]) -> str:
    """Returns what the first two outputs depend on, and how much the sample could have missed."""
    sentences = [_sentence(name, indices) for name, indices in by_output.items() if indices["ST"].notnull().any()]
    if not sentences:
        return ""
    unseen = max(float(indices["unseen_share"].fillna(0).max()) for indices in by_output.values())
    caveat = f"The sample could have missed a region of up to {percent(unseen)} of the factors' space."
    return " ".join([*sentences[:2], caveat])


def _sentence(name: str, indices: xr.Dataset) -> str:
    main = MAIN_INDEX[indices.attrs["method"]]
    others = [dim for dim in indices[main].dims if dim != "factor"]
    ranked = indices[main].mean(others).to_series().dropna().sort_values(ascending=False)
    leading = [f"{factor} ({value:.2f})" for factor, value in ranked.head(3).items() if value >= ranked.iloc[0] / 10]
    factors = listed(leading or [str(ranked.index[0])])
    least_q2 = float(indices["Q2"].min())
    fit = f"Q² from {least_q2:.2f}, averaged over the settings" if indices["Q2"].size > 1 else f"Q² = {least_q2:.2f}"
    if main == "Shapley":
        return f"{name} varies most with {factors}, by the Shapley effects of an emulator with {fit}."
    return f"{name} depends most on {factors}, by the total Sobol indices of an emulator with {fit}."


def emulator_tables(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yields the rows of `sensitivity_table` under headings: the factors, strongest first, then pairs that matter."""
    labels = list(frame.columns[: frame.columns.get_loc("factor")])
    singles = frame[frame["ST"].notna()]
    if "Shapley" in frame:
        parts = {"Shapley effects from an emulator (95% intervals)": (singles, ["S1", "ST", "Shapley"])}
    else:
        parts = {"Sobol indices from an emulator (95% intervals)": (singles, ["S1", "ST"])}
    if "S2" in frame:
        parts[f"Second-order indices above {_LEAST_PAIR}"] = (frame[frame["S2"] > _LEAST_PAIR], ["S2"])
    for heading, (rows, names) in parts.items():
        if not len(rows):
            continue
        rows = rows.assign(place=rows.groupby(labels, sort=False, dropna=False).ngroup())
        rows = rows.sort_values(["place", names[-1]], ascending=[True, False], kind="stable")
        table = rows[[*labels, "factor"]].dropna(axis=1, how="all")
        for name in names:
            estimates = rows[[name, f"{name}_low", f"{name}_high"]].to_numpy()
            table[name] = [f"{index:.3f} ({low:.3f} to {high:.3f})" for index, low, high in estimates]
        if "ST" in names:
            table["Q²"] = rows["Q2"].round(3)
            if "noise_share" in rows:
                table["noise share"] = rows["noise_share"].round(3)
            table["space unseen"] = [f"< {percent(share)}" for share in rows["unseen_share"]]
        yield heading, table.reset_index(drop=True)


def _figures(array: xr.DataArray, emulator: Emulator, indices: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    view = choose_view(indices["Q2"], indices["Q2"].dims, [], lines_only=True)
    indices, name = indices.isel(view.selection), array.name
    least_q2 = float(indices["Q2"].min())
    title = f"{title_of(array)}: Q² {'from' if indices['Q2'].ndim else '='} {least_q2:.3f}"
    heading = f"Shapley effects on {name}" if "Shapley" in indices else f"Sobol indices of {name}"
    if view.x is not None:
        yield heading, draw_along(indices, view, title, "")[0]
        return
    if "Shapley" in indices:
        figure, panels = new_panels(1, title)
        figure.set_figheight(max(3.7, 1.2 + 0.35 * min(indices.sizes["factor"], MOST_BARS)))
        draw_shapley(panels[0], indices)
        yield heading, figure
        return
    figure, panels = new_panels(1 + (indices.sizes["factor"] > 1), title)
    draw_sobol(panels[0], indices)
    if len(panels) > 1:
        draw_pairs(panels[1], indices)
    yield heading, figure
    factors = strongest(indices, "S1", _MOST_CURVES)["factor"].values
    if leading := [str(factor) for factor in factors if factor in array.coords and not is_vector(array[factor].attrs)]:
        yield f"Main effects on {name}", _main_effects(array, emulator, leading)


def _main_effects(array: xr.DataArray, emulator: Emulator, factors: list[str]) -> Figure:
    figure, panels = new_panels(len(factors), "Each averaged over the other factors", sharey=True)
    for panel, factor in zip(panels, factors, strict=True):
        curve = emulator.main_effect(factor).squeeze()
        values = curve[factor].values
        if values.dtype.kind in "iuf":
            panel.plot(values, curve, "-", color=COLOURS[0])
            if spans_decades(values, 20):
                set_log(panel, "x")
        else:
            panel.plot(range(len(values)), curve, "o", color=COLOURS[0])
            panel.set_xticks(range(len(values)), [axis_label(str(choice), 12) for choice in values])
        panel.set_xlabel(axis_label(with_units(array[factor])))
    panels[0].set_ylabel(axis_label(with_units(array)))
    return figure
