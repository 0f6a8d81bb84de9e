"""Eq. 8 and Fig. 3 of Andrello et al. (2011): F_SC = c/N_BGe, and the group size that gives the observed F_SC."""

import numpy as np
import pandas as pd

from sweep.report import along, new_figure

OBSERVED, UNCERTAINTY = 0.0018, 0.0014  # Maes et al. (2006), as the paper quotes them


@along("NG", "N_B")
def analyse(ds):
    """Fits F_SC = c/N_BGe, and inverts it at the observed F_SC and its limits."""
    runs = ds[["F_SC", "N_BGe"]].reset_coords(drop=True).to_dataframe().dropna()
    cells = runs.groupby(["NG", "N_B"]).agg(N_BGe=("N_BGe", "mean"), F_SC=("F_SC", "mean"), error=("F_SC", "sem"))
    # Least squares through the origin. The cells' errors differ, so each brings its own.
    weights = 1 / cells.N_BGe / (1 / cells.N_BGe**2).sum()
    c = weights @ cells.F_SC
    error = np.linalg.norm(weights * cells.error)
    explained = 1 - ((runs.F_SC - c / runs.N_BGe) ** 2).sum() / ((runs.F_SC - runs.F_SC.mean()) ** 2).sum()

    rows = [("c", f"{c:.4f} ± {error:.4f}", "0.5137 ± 0.0006")]
    rows += [("R²", f"{explained:.4f}" if cells.N_BGe.nunique() > 1 else "–", "0.99")]
    for F_SC, paper in [(OBSERVED, "295"), (OBSERVED + UNCERTAINTY, "160"), (OBSERVED - UNCERTAINTY, "1284")]:
        rows.append((f"N*_BGe at F_SC = {F_SC:.4f}", f"{c / F_SC:.1f} ± {error / F_SC:.1f}", paper))
    return {
        "Finding": (
            f"F_SC = {c:.4f}/N_BGe, so the observed F_SC of {OBSERVED} means groups of {c / OBSERVED:,.0f} effective "
            f"breeders ({c / (OBSERVED + UNCERTAINTY):,.0f} to {c / (OBSERVED - UNCERTAINTY):,.0f}). The paper prints "
            "295, though its own c gives 285."
        ),
        "Fig. 3": figure(cells, c),
        "F_SC = c/N_BGe": pd.DataFrame(rows, columns=["quantity", "ours ± Monte Carlo error", "paper"]),
        "F_SC by group size": cells.rename(columns={"error": "Monte Carlo error"}).reset_index(),
    }


def figure(cells, c):
    """Draws the mean F_SC of each cell, the fitted curve and the observed range."""
    figure, panel = new_figure()
    sizes = np.linspace(0.8 * cells.N_BGe.min(), 1.25 * cells.N_BGe.max(), 300)
    panel.axhspan(OBSERVED - UNCERTAINTY, OBSERVED + UNCERTAINTY, color="0.9")
    panel.axhline(OBSERVED, color="0.3", linestyle=":", label="observed, with its range")
    panel.plot(sizes, c / sizes, color="black", linewidth=1, label=f"{c:.4f}/N_BGe")
    for index, (NG, rows) in enumerate(cells.groupby("NG")):
        panel.plot(rows.N_BGe, rows.F_SC, "os^"[index % 3], fillstyle="none", markersize=8, label=f"{NG:,} groups")
    panel.set(xlabel="effective breeders in a group, N_BGe (eels)", ylabel="F_SC", xlim=0, ylim=0)
    panel.legend(frameon=False)
    return figure
