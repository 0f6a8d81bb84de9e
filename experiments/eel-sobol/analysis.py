"""Sobol indices of F_SC and F_CT. No paper ran this, so those of the theory for full mixing stand beside them."""

import pandas as pd

import sweep
from sweep.report import along, draw_sobol, new_figure

READING = (
    "In theory, with full mixing, F_SC ∝ NG/N_B and F_CT ∝ 1/N_B. Segregation matters only where ASI and LSI are "
    "both near 1 (see eel-segregation), a corner that a uniform sample seldom visits. Another seed moves an index by "
    "up to about its ±, so one that lies within that of 0 is noise."
)
FEW_POINTS, FEW_REPLICATES = 125, 2
NEGLIGIBLE = 0.01  # a total index


def from_few_runs(ds, by_output):
    """Returns a table of the indices that an emulator gets from a few of the runs, under its heading.

    It takes the first point of some blocks, since these are a Sobol sequence by themselves.
    """
    few = ds.isel(sample=ds.sample_step == 0).isel(sample=slice(FEW_POINTS), replicate=slice(FEW_REPLICATES))
    if few.sizes["sample"] < 40:
        return {}
    rows = []
    for name, full in by_output.items():
        emulated = sweep.sensitivity(few[name], method="emulator")
        for factor in emulated.factor.values:
            of_factor = emulated.sel(factor=factor)
            row = {"output": name, "factor": factor}
            for index in ("S1", "ST"):
                value, low, high = (of_factor[index + end].item() for end in ("", "_low", "_high"))
                row[index] = f"{value:z.2f} ({low:z.2f} to {high:z.2f})"
                row[f"{index} from {ds.status.size:,}"] = f"{full[index].sel(factor=factor).item():z.2f}"
            rows.append(row | {"Q²": f"{of_factor.Q2.item():.3f}"})
    return {f"From an emulator of only {few.status.size:,} of the runs (95% interval)": pd.DataFrame(rows)}


@along("sample")
def analyse(ds):
    """Compares the Sobol indices of F_SC and F_CT with those of the theory."""
    # F_SC ≈ 1/(2·N_BGe) and F_CT ≈ 2·F_SC/NG. Constant factors change no index.
    theories = {"F_SC": ds.NG / ds.N_B, "F_CT": 1 / ds.N_B}
    figure, panels = new_figure(1, 2)
    by_output = {name: sweep.sensitivity(ds[name]) for name in theories}
    rows, noise = [], []
    for panel, (name, theory) in zip(panels, theories.items(), strict=True):
        indices = by_output[name]
        expected = sweep.sensitivity(0 * ds[name] + theory)  # the theory, with the runs' shape and gaps
        for factor in indices.factor.values:
            row = {"output": name, "factor": factor}
            for index in ("S1", "ST"):
                value, conf = (indices[key].sel(factor=factor).item() for key in (index, f"{index}_conf"))
                row[index] = f"{value:z.2f} ± {conf:.2f}"
                row[f"{index} in theory"] = f"{expected[index].sel(factor=factor).item():z.2f}"
            rows.append(row)
        if "noise_share" in indices and indices.noise_share.notnull().all():
            noise.append(f"Chance makes {100 * indices.noise_share.item():.2g}% of the variance of {name} among runs.")
        draw_sobol(panel, indices)
        panel.set_title(name, loc="left")
    return {
        "Finding": " ".join(what_matters(name, indices) for name, indices in by_output.items()),
        "Sobol indices": figure,
        "Indices of the mean response (± 95% interval)": pd.DataFrame(rows),
        **from_few_runs(ds, by_output),
        "Reading": " ".join([READING, *noise]),
    }


def what_matters(name, indices):
    """Names the factors whose total index is clearly above zero."""
    totals = indices[["ST", "ST_conf"]].to_dataframe().sort_values("ST", ascending=False)
    clear = totals[totals.ST - totals.ST_conf > NEGLIGIBLE]
    if clear.empty:
        return f"These runs show no clear effect on {name}."
    named = " and ".join(f"{factor} (total index {row.ST:.2f} ± {row.ST_conf:.2f})" for factor, row in clear.iterrows())
    rest = ", and on no other factor beyond the noise" if len(clear) < len(totals) else ""
    return f"{name} depends on {named}{rest}."
