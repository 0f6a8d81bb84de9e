"""The posterior of the number of groups, as the effective size of one, beside the paper's N*_BGe."""

import numpy as np
import pandas as pd

from sweep.report import new_figure

PUBLISHED = (295, 160, 1284)
READING = (
    "The paper inverts F_SC ≈ 1/(2·N_BGe) at the estimate and at its limits, as if every wave had been sampled. With n "
    "waves a region, F_SC is only (n − 1)/n as large, so the same observation means smaller groups. The upper limit "
    "leans on the prior, since an F_SC near 0 is not ruled out."
)


def analyse(ds, answer):
    """Turns each setting's posterior of NG into one of the group size, and compares it with the paper's."""
    sizes_by_setting = group_sizes(ds, answer)
    rows = [[name, *np.quantile(sizes, [0.5, 0.025, 0.975]).round()] for name, sizes in sizes_by_setting]
    phrases = []
    for name, size, low, high in rows:
        setting = f" with {name}" if answer.fit.dims else ""
        phrases.append(f"{size:,.0f} ({low:,.0f} to {high:,.0f}){setting}")
    table = pd.DataFrame([*rows, ["paper", *PUBLISHED]], columns=["", "N_BGe", "from", "to"])
    return {
        "Finding": f"The effective breeders in a group number {'; '.join(phrases)}. The paper has 295 (160 to 1,284).",
        "Posterior of the group size": figure(sizes_by_setting),
        "Group size: median and 95% interval": table,
        "Reading": READING,
    }


def group_sizes(ds, answer):
    """Returns each setting's name, with N_BGe at each of its posterior draws."""
    all_runs = ds[["N_BGe"]].isel(replicate=0).to_dataframe().dropna(subset="N_BGe")
    axes = answer.fit.dims
    sizes_by_setting = []
    for number, place in enumerate(np.ndindex(answer.fit.shape)):
        posterior = answer.isel(dict(zip(axes, place, strict=True)))
        runs = all_runs[all_runs.sample_setting == number] if axes else all_runs
        runs = runs.sort_values("NG")
        # N_BGe follows from NG with no noise, and nearly in inverse proportion.
        sizes = np.interp(posterior.NG, runs.NG, runs.NG * runs.N_BGe) / posterior.NG.values
        name = ", ".join(f"{axis} = {posterior[axis].item()}" for axis in axes) or "posterior"
        sizes_by_setting.append((name.replace("waves = 0", "all waves"), sizes))
    return sizes_by_setting


def figure(sizes_by_setting):
    """Draws each setting's posterior over the paper's estimate and limits."""
    figure, panel = new_figure()
    for name, sizes in sizes_by_setting:
        panel.hist(sizes, np.geomspace(30, 5000, 60), histtype="step", linewidth=1.5, label=name)
    panel.axvspan(*PUBLISHED[1:], color="0.92", zorder=0)
    panel.axvline(PUBLISHED[0], color="0.4", linestyle=":", label="paper, with its limits")
    panel.set(xscale="log", xlabel="effective breeders in a group, N_BGe", yticks=[])
    panel.legend(frameon=False)
    return figure
