"""The estimates from a genotype file, by either method, in words, a figure and a table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from sweep.report import COLOURS, new_figure

_MOST_ROWS_DRAWN = 60
_MOST_READINGS = 5
_DETAILS = {"individuals": "individuals", "loci_used": "loci", "elapsed": "time", "independent_alleles": "alleles"}


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of `ne_ld` or `ne_temporal`, by heading."""
    rows = _estimates(ds)
    table = _table(rows)
    findings: dict[str, Any] = {"Finding": _finding(rows)}
    if len(rows) <= _MOST_ROWS_DRAWN and np.isfinite(rows.Ne_low).any():
        findings["Estimates and their limits"] = _figure(rows)
    return findings | {"Effective size (a negative estimate is shown as ∞)": table.reset_index()} | readings(ds)


def _estimates(ds: xr.Dataset) -> pd.DataFrame:
    """Returns a row for each estimate of each run, and for each that has a reason to be missing."""
    output_dims = [dim for dim in ds.Ne.dims if dim not in ds.status.dims]
    others = (*_DETAILS, "reason", "linkage_bias")
    names = [name for name in ds.data_vars if str(name).startswith("Ne") or name in others]
    rows = ds[names].reset_coords(drop=True).to_dataframe([*output_dims, *ds.status.dims])
    return rows[rows.Ne.notna() | (rows.reason.fillna("") != "")]


def _table(rows: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({title: rows[name] for name, title in _DETAILS.items() if name in rows})
    table["Ne"] = rows.Ne.map(size_text)
    for title, stem in (("parametric limits", "Ne"), ("jackknife limits", "Ne_jackknife")):
        limits = zip(rows[f"{stem}_low"], rows[f"{stem}_high"], strict=True)
        table[title] = ["–" if np.isnan(low) else f"{size_text(low)} to {size_text(high)}" for low, high in limits]
    if "Ne_subsample_error" in rows and (rows.Ne_subsample_error > 0).any():
        table["error of the subsample"] = rows.Ne_subsample_error.map(size_text)
    if "linkage_bias" in rows and (rows.linkage_bias < 1).any():
        table["divided by"] = rows.linkage_bias.map("{:.3f}".format).replace("nan", "–")
    if (rows.reason != "").any():
        table["no estimate because"] = rows.reason
    return table


def _finding(rows: pd.DataFrame) -> str:
    made = rows[rows.Ne.notna()]
    if made.empty:
        return "No estimate could be made" + "".join(f": {reason}" for reason in rows.reason[:1]) + "."
    kind, stem = ("jackknife", "Ne_jackknife") if made.Ne_jackknife_low.notna().all() else ("parametric", "Ne")
    if len(rows) == 1:
        size, low, high = (size_text(made[name].iloc[0]) for name in ("Ne", f"{stem}_low", f"{stem}_high"))
        size = "infinite, since sampling alone explains the data" if size == "∞" else size
        return f"Ne is {size}, with {kind} limits of {low} to {high}."
    finite = made.Ne[(made.Ne > 0) & np.isfinite(made.Ne)]
    if finite.empty:
        return "Every estimate is infinite: sampling alone explains the data."
    lowest, highest = (f"{size_text(finite[key])} ({_named(key, rows)})" for key in (finite.idxmin(), finite.idxmax()))
    span = lowest if lowest == highest else f"from {lowest} to {highest}"
    if infinite := len(made) - len(finite):
        span += f" where it is finite, and infinite in {infinite:,} of {len(made):,} estimates"
    sentences = [f"Ne is {span}."]
    if unbounded := int(np.isinf(made[f"{stem}_high"][finite.index]).sum()):
        sentences.append(f"The upper {kind} limit is infinite for {unbounded:,} of the finite estimates.")
    if missing := len(rows) - len(made):
        sentences.append(f"There is no estimate in {missing:,} of {len(rows):,} cases.")
    return " ".join(sentences)


def _named(key: Any, rows: pd.DataFrame) -> str:
    pairs = zip(rows.index.names, key if isinstance(key, tuple) else [key], strict=True)
    return ", ".join(f"{name} {value}" for name, value in pairs)


def _label(key: Any) -> str:
    return ", ".join(map(str, key if isinstance(key, tuple) else [key]))


def readings(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the section that says how the files were read, if the runs tell."""
    texts = dict.fromkeys(ds.reading.values.ravel().tolist()) if "reading" in ds else {}
    told = [text for text in texts if isinstance(text, str) and text]
    # Stored runs of an earlier release give only the start of the same reading.
    starts = {text.partition("; ")[0] for text in told if "; " in text}
    told = [text for text in told if text not in starts]
    if len(told) > _MOST_READINGS:
        told[_MOST_READINGS:] = [f"and in {len(told) - _MOST_READINGS:,} more ways: see the output `reading`"]
    return {"Read as": "\n".join(told)} if told else {}


def size_text(size: float) -> str:
    """Writes an effective size: as ∞ if it is negative or infinite, and as a dash if it is missing."""
    if np.isnan(size):
        return "–"
    return f"{size:,.1f}" if 0 <= size < np.inf else "∞"


def _figure(rows: pd.DataFrame) -> Figure:
    sizes = rows.filter(regex="^Ne(?!_subsample)").mask(lambda values: values < 0, np.inf)
    edge = 3 * sizes[np.isfinite(sizes)].max(axis=None)
    sizes = sizes.clip(upper=edge)
    y = np.arange(len(rows))
    figure, panel = new_figure(figsize=(7.5, 1.4 + 0.22 * len(rows)))
    if sizes.Ne_jackknife_low.notna().any():
        panel.hlines(y, sizes.Ne_jackknife_low, sizes.Ne_jackknife_high, COLOURS[5], linewidth=5, label="jackknife")
    panel.hlines(y, sizes.Ne_low, sizes.Ne_high, COLOURS[0], linewidth=1.5, label="parametric")
    panel.plot(sizes.Ne, y, "o", color="black", markersize=4, label="estimate")
    if (sizes == edge).any(axis=None):
        panel.axvline(edge, color="0.6", linestyle=":")
        panel.text(edge, 1, "∞", transform=panel.get_xaxis_transform(), ha="center", va="bottom", fontsize=13)
    panel.set_yticks(y, list(map(_label, rows.index)), parse_math=False)
    panel.set(xscale="log", xlabel="Ne", ylabel=", ".join(map(str, rows.index.names)), ylim=(len(rows) - 0.4, -0.6))
    # Plain numbers: powers of ten need the parser of formulas, which is slow to start.
    low, high = panel.get_xlim()
    if high > 300 * low:
        panel.xaxis.set_major_locator(LogLocator(subs=(1,)))
    else:
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else "all"))
    panel.xaxis.set_major_formatter("{x:,.10g}")
    panel.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
