"""How three things that Andrello et al. (2011) leave out would move their estimate of the group size."""

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator

from sweep.report import along, new_figure

OBSERVED = 0.0018  # F_SC, from Maes et al. (2006) as the paper quotes it
AXES = {"parent_cv": "CV of a parent's success", "wave_cv": "CV of a wave's survival", "groups_per_wave": "mixing"}
READING = (
    "'group size' is the N_BGe that would give the observed F_SC, the two being inversely proportional. Ratios are to "
    "the first row. With many waves and full mixing, theory multiplies F_SC by (1 + parent_cv²)/groups_per_wave and "
    "F_CT by (1 + parent_cv²)(1 + wave_cv²). Few parents, or few waves in all or sampled, give less."
)


def theory(parent_cv, wave_cv, groups_per_wave):
    """Returns the factors by which theory multiplies F_SC and F_CT."""
    return {"F_SC": (1 + parent_cv**2) / groups_per_wave, "F_CT": (1 + parent_cv**2) * (1 + wave_cv**2)}


@along(*AXES)
def analyse(ds):
    """Shows how each of the three changes, alone and together, moves the group size and F_CT."""
    runs = ds[["F_SC", "F_CT"]].assign(group=ds.N_BGe * ds.F_SC / OBSERVED).reset_coords(drop=True)
    by_cell = runs.to_dataframe().dropna().groupby(list(AXES))
    cells = by_cell.mean().join(by_cell.sem().fillna(0).add_suffix("_error")).reset_index()
    base = cells.iloc[0]
    for name, factor in theory(*(cells[axis] for axis in AXES)).items():
        cells[f"{name}_theory"] = factor / factor.iloc[0]
    is_changed = cells[list(AXES)] != base[list(AXES)]
    alone = {axis: cells[~is_changed.drop(columns=axis).any(axis=1)] for axis in AXES}
    alone = {axis: rows for axis, rows in alone.items() if len(rows) > 1}
    opening = f"The observed F_SC means groups of {base.group:,.0f} effective breeders"
    if not alone:
        return {"Finding": f"{opening}.", "Means ± Monte Carlo error": table(cells, base)}

    last = {axis: rows.iloc[-1] for axis, rows in alone.items()}
    sizes = ", ".join(f"{row.group:,.0f} with {axis} = {row[axis]:g}" for axis, row in last.items())
    factors = ", ".join(f"{row.F_CT / base.F_CT:.1f} (theory: {row.F_CT_theory:.3g})" for row in last.values())
    shown = pd.concat([*alone.values(), cells.tail(1)]).drop_duplicates()
    return {
        "Finding": f"{opening}; that becomes {sizes}. In the same order, F_CT is multiplied by {factors}.",
        "Each alone: means ± 2 Monte Carlo errors": figure(alone, base),
        "Each alone, then all at their highest: means ± Monte Carlo error": table(shown, base),
        "Reading": READING,
    }


def table(cells, base):
    """Returns a table of each cell's group size, and of its F-statistics as ratios to those of the base."""
    columns = {axis: cells[axis].map("{:g}".format) for axis in AXES}
    columns["group size"] = cells.group.map("{:,.1f}".format) + cells.group_error.map(" ± {:.1f}".format)
    for name, form in ("F_SC", "{:.3f}"), ("F_CT", "{:.2f}"):
        ratio = cells[name] / base[name]
        error = ratio * np.hypot(cells[f"{name}_error"] / cells[name], base[f"{name}_error"] / base[name])
        margin = error.map(f" ± {form}".format).where(cells.index != base.name, "")
        columns[f"{name} ratio"] = ratio.map(form.format) + margin
        columns[f"{name} theory"] = cells[f"{name}_theory"].map(form.format)
    return pd.DataFrame(columns).reset_index(drop=True)


def figure(alone, base):
    """Draws the group size and F_CT against each axis, with the others at their base values."""
    figure, panels = new_figure(2, len(alone), sharex="col", sharey="row", squeeze=False)
    at_base = {axis: base[axis] for axis in AXES}
    for (top, bottom), (axis, rows) in zip(panels.T, alone.items(), strict=True):
        x = np.linspace(rows[axis].min(), rows[axis].max())
        curves, start = theory(**at_base | {axis: x}), theory(**at_base)
        for panel, shown, name, scale in (top, "group", "F_SC", 1), (bottom, "F_CT", "F_CT", 1e6):
            expected = scale * base[shown] * curves[name] / start[name] * np.ones_like(x)
            panel.plot(x, expected, color="0.5", linewidth=1, label="theory, from the first point")
            panel.errorbar(
                rows[axis], scale * rows[shown], 2 * scale * rows[f"{shown}_error"], fmt="o", label="simulated"
            )
        bottom.set_xlabel(f"{AXES[axis]}, {axis}")
    panels[0, 0].set(ylabel=f"N_BGe that gives F_SC = {OBSERVED}", yscale="log")
    panels[0, 0].yaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:,g}", minor_locator=NullLocator())
    panels[1, 0].set(ylabel="F_CT × 10⁶", ylim=0)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure
