"""The findings of `ne_simulation`, and the steps that an experiment's own analysis may use.

For other folders: only what this file exports.
"""

from typing import Any

import pandas as pd
import xarray as xr

from sweep.models.ne_simulation.findings.figures import accuracy_figure, ranges_figure
from sweep.models.ne_simulation.findings.sample_sizes import advice
from sweep.models.ne_simulation.findings.statistics import (
    accuracy,
    accuracy_table,
    as_axes,
    heterozygosity_loss,
    is_known,
    with_errors,
)
from sweep.report.wording import span

__all__ = ["accuracy", "accuracy_figure", "advice", "as_axes", "heterozygosity_loss", "with_errors"]

_METHODS = {
    "Ne_ld": ("LD", "Linkage disequilibrium"),
    "Ne_ld_between_chromosomes": ("between-chromosome LD", "Linkage disequilibrium between chromosomes"),
    "Ne_temporal": ("temporal", "Temporal method"),
}
_MOST_LINES, _MOST_ROWS = 6, 40
_two_decimals = "{:.2f}".format


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of `ne_simulation`, by heading."""
    ds = as_axes(ds)
    by_estimate = {name: accuracy(ds, name) for name in _METHODS if name in ds}
    results = {name: rows for name, rows in by_estimate.items() if len(rows)}
    if "Ne_ld" not in results:
        return {"Finding": "No run gave an estimate from linkage disequilibrium."}
    by_size = ds.sizes.get("sample_size", 1) > 1 and "sample_size_out" not in ds.dims
    findings: dict[str, Any] = {"Finding": _finding(results)}
    if by_size and results["Ne_ld"].groupby("sample_size").size().max() <= _MOST_LINES:
        findings["Linkage disequilibrium by sample size"] = accuracy_figure(results["Ne_ld"], "sample size")
    elif drawn := {_METHODS[name][0]: rows for name, rows in results.items() if len(rows) <= _MOST_ROWS}:
        findings["The life table's Ne over its estimates"] = ranges_figure(drawn)
    if by_size:
        for name in [name for name in results if name != "Ne_temporal"]:
            findings[f"Correction and sample size for {_METHODS[name][1].lower()}"] = advice(ds, name)
    findings |= {_METHODS[name][1]: accuracy_table(rows) for name, rows in results.items()}
    return findings | {"Loss of heterozygosity": heterozygosity_loss(ds)}


def _finding(results: dict[str, pd.DataFrame]) -> str:
    parts = []
    for name, rows in results.items():
        known = rows[is_known(rows) & (rows["mean"] > 0)]
        method = _METHODS[name][0]
        if known.empty:
            parts.append(f"the {method} estimates are too few or too noisy to show their bias")
        else:
            largest = (known.error / known["mean"] ** 2).max()
            error = f" (± {largest:.2f})" if largest > 0 else ""
            where = " where they are precise enough to tell" if len(known) < len(rows) else ""
            parts.append(
                f"the {method} estimates are {span(1 / known['mean'], _two_decimals)}{error} "
                f"times the life table's Ne{where}, with a CV of {span(known.CV, _two_decimals)}"
            )
    text = f"As harmonic means, {'; '.join(parts)}."
    if "Ne_ld_between_chromosomes" in results:
        return text
    return f"{text} This is for unlinked SNPs: linkage lowers the LD estimate, and chromosome_count simulates it."
