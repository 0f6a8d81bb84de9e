"""The tables and figures of the delta and PAWN measures."""

import warnings

import xarray as xr

from sweep.analysis.indices import indices_by_output, sensitivity_table
from sweep.analysis.runs import numeric_outputs
from sweep.analysis.sensitivity.layout import MAIN_INDEX
from sweep.errors import SweepWarning
from sweep.report.figures.sensitivity import draw_indices
from sweep.report.findings import Finding
from sweep.report.lead import LEAD, listed

_MOST_OUTPUTS = 6
_HOW_TO_READ = {
    "delta": "Delta is the share of the output's distribution that moves, on average, once a factor is known "
    "(Borgonovo 2007; Plischke, Borgonovo and Smith 2013).",
    "pawn": "PAWN is the greatest gap between the output's cumulative distribution and that within a tenth of a "
    "factor's values: the median over the tenths, with the largest as PAWN_max (Pianosi and Wagener 2018).",
}
_ABOUT_THE_FLOOR = (
    "It runs from 0 to 1, and the factors' values do not add up to 1. A factor with no effect stays below the floor "
    "19 times in 20. A factor that varies together with one that matters gets some of its credit. "
    "SALib computed the values (Herman and Usher 2017)."
)


def distribution_findings(ds: xr.Dataset, method: str, with_figures: bool) -> dict[str, Finding | Exception]:
    """Returns the report's part on delta or PAWN, for the first few outputs."""
    names = list(numeric_outputs(ds))
    shown = names[:_MOST_OUTPUTS]
    scalars = [name for name in shown if set(ds[name].dims) == set(ds["status"].dims)]
    findings: dict[str, Finding | Exception] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        by_output = indices_by_output(ds[[*scalars, "status"]], method=method) if scalars else {}
        if sentences := [_sentence(name, indices) for name, indices in by_output.items() if _has_values(indices)]:
            findings[LEAD] = " ".join(sentences[:2])
        if with_figures:
            for name in shown:
                if drawn := draw_indices(ds[name], ds["status"].dims, ds["status"], method):
                    findings[f"{MAIN_INDEX[method]} of {name}"] = drawn[0]
    if by_output:
        table = sensitivity_table(ds, by_output).dropna(subset=MAIN_INDEX[method])
        findings[f"{MAIN_INDEX[method]} of each factor"] = table.drop(columns="constant", errors="ignore").round(3)
    findings["How to read it"] = f"{_HOW_TO_READ[method]} {_ABOUT_THE_FLOOR}"
    if left_out := names[_MOST_OUTPUTS:]:
        findings["Left out"] = f"`sweep sensitivity DIR --method {method}` also gives {', '.join(left_out)}."
    notes = dict.fromkeys(str(warning.message) for warning in caught if warning.category is SweepWarning)
    if notes:
        findings[MAIN_INDEX[method]] = SweepWarning(". ".join(notes))
    for note in notes:
        warnings.warn(note, SweepWarning, stacklevel=1)
    return findings


def _has_values(indices: xr.Dataset) -> bool:
    return bool(indices[MAIN_INDEX[indices.attrs["method"]]].notnull().any())


def _sentence(output: str, indices: xr.Dataset) -> str:
    """Says which factors stand above the floor."""
    name = MAIN_INDEX[indices.attrs["method"]]
    settings = [dim for dim in indices[name].dims if dim != "factor"]
    values = indices[name].mean(settings).to_series().sort_values(ascending=False)
    floor = float(indices[f"{name}_floor"].mean())
    basis = f"by {name}, averaged over the settings" if settings else f"by {name}"
    above = [f"{factor} ({value:.2f})" for factor, value in values.items() if value > floor]
    if not above:
        return f"No factor moves the distribution of {output} above the floor of {floor:.2f}, {basis}."
    return f"The distribution of {output} depends on {listed(above)}, {basis}. The floor is {floor:.2f}."
