"""The posterior of N as one of Ne, beside what `ne_ld` makes of the same file."""

import numpy as np
import pandas as pd

from sweep.report import COLOURS, new_figure

READING = (
    "Ne is that of the life table at each N. The calibration assumes unlinked SNPs in a closed population of steady "
    "size, and takes the life table as exact. Linkage in the file lowers both estimates. ne_ld's limits "
    "are the parametric ones."
)


def estimates(ds, answer):
    """Returns a table of Ne and its limits, with a row for each setting and method."""
    runs = ds[["Ne", "file_Ne", "file_Ne_low", "file_Ne_high"]].isel(replicate=0).to_dataframe().dropna(subset="Ne")
    rows = []
    for number, place in enumerate(np.ndindex(answer.fit.shape)):
        posterior = answer.isel(dict(zip(answer.fit.dims, place, strict=True)))
        setting = {dim: posterior[dim].item() for dim in answer.fit.dims}
        setting_runs = runs[runs.sample_setting == number] if setting else runs
        calibrated = np.quantile(posterior.N, [0.5, 0.025, 0.975]) * (setting_runs.Ne / setting_runs.N).median()
        plain = setting_runs[["file_Ne", "file_Ne_low", "file_Ne_high"]].median().to_numpy()
        for method, values in (("calibrated", calibrated), ("ne_ld", np.where(plain < 0, np.inf, plain))):
            rows.append(setting | {"method": method} | dict(zip(("Ne", "from", "to"), values.round(), strict=True)))
    return pd.DataFrame(rows)


def analyse(ds, answer):
    """Compares the calibrated Ne with the plain estimate from the same file."""
    table = estimates(ds, answer)
    return {
        "Finding": finding(table),
        "The two estimates": figure(table),
        "Effective size, with 95% intervals": table,
        "Reading": READING,
    }


def finding(table):
    """Says what each method gives: an interval for one setting, or the range over several."""
    texts = {}
    for method, rows in table.groupby("method"):
        if len(rows) == 1:
            texts[method] = "{} (95%: {} to {})".format(*map(text, rows[["Ne", "from", "to"]].iloc[0]))
        else:
            texts[method] = f"{text(rows.Ne.min())} to {text(rows.Ne.max())}"
    return f"Calibrated on the life table, Ne is {texts['calibrated']}, where ne_ld gives {texts['ne_ld']}."


def text(size):
    """Returns an effective size as text."""
    return "∞" if np.isinf(size) else f"{size:,.0f}"


def figure(table):
    """Draws each estimate with its interval. Infinite limits run to the edge."""
    sizes = table[["Ne", "from", "to"]]
    y = np.arange(len(table))
    edge = 1.1 * sizes[np.isfinite(sizes)].max(axis=None)
    sizes = sizes.clip(upper=edge)
    figure, panel = new_figure(figsize=(6.4, 1.2 + 0.35 * len(table)))
    panel.hlines(y, sizes["from"], sizes["to"], COLOURS[0])
    panel.plot(sizes.Ne, y, "o")
    labels = table.drop(columns=sizes.columns).astype(str).agg(", ".join, axis=1)
    panel.set_yticks(y, labels, parse_math=False)
    panel.set(xlabel="Ne, with 95% intervals", xlim=(0, edge), ylim=(len(table) - 0.4, -0.6))
    return figure
