"""The cheapest survey, what its money goes on, and the cost of the thesis's design."""

import json

import numpy as np
import pandas as pd
from survey import costs

THESIS_SHARE, THESIS_LOCI = 0.01, 200
PRICES = ("animal_price", "locus_price", "genotype_price")
READING = (
    "The CV is that of E[Ne] over its estimate from linkage disequilibrium, among simulated populations and their "
    "samples. It leaves out the estimate's bias, which ne_simulation measures. The thesis finds a CV of about 0.2 from "
    "1% of the rays and 200 SNPs; that design is priced here, but not simulated. The default prices are assumed. SNPs "
    "are unlinked unless chromosome_count is set, and then only pairs between chromosomes are used."
)


def analyse(ds, answer):
    """Prices the design that was found, and the thesis's, at each setting."""
    target = json.loads(answer.attrs["limits"])["drift"]["max"]
    dims = answer.search_runs.dims
    findings, rows = {}, []
    for place in np.ndindex(answer.search_runs.shape):
        best = answer.isel(dict(zip(dims, place, strict=True)))
        if best.search_runs.isnull():
            continue
        setting = {dim: best[dim].item() for dim in dims}
        label = "".join(f", {dim} = {value}" for dim, value in setting.items())
        animals, loci, N, *prices = (value_of(name, best, ds) for name in ("animals", "loci", "N", *PRICES))
        findings[f"Finding{label}"] = finding(best, animals, loci, N, target)
        designs = {"found": (animals, loci), "the thesis's": (round(THESIS_SHARE * N), THESIS_LOCI)}
        for name, (sample_size, panel) in designs.items():
            parts = costs(sample_size, panel, *prices)
            design = {"design": name, "animals": int(sample_size), "SNPs": int(panel)}
            rows.append(setting | design | parts | {"total": sum(parts.values())})
    return findings | {"Where the money goes": pd.DataFrame(rows), "Reading": READING}


def value_of(name, best, ds):
    """Returns a parameter's value, whether it was chosen, is one of the settings, or was fixed."""
    return (best[name] if name in best.variables else ds[name]).item()


def finding(best, animals, loci, N, target):
    """Gives the design, its cost, and the CV that fresh runs found for it."""
    verdict = best.drift_verdict.item()
    if verdict == "broken":
        opening = f"No survey was found that gives Ne a CV of {target:g}. The nearest"
    else:
        opening = f"The cheapest survey found for a CV of {target:g} in Ne"
    return (
        f"{opening} types {animals:,.0f} animals ({100 * animals / N:.2g}% of N) at {loci:,.0f} SNPs, and costs "
        f"{best.cost.item():,.0f}. Fresh simulations give it a CV of {best.drift.item():.3f} "
        f"(95%: {best.drift_low.item():.3f} to {best.drift_high.item():.3f}), so the limit is {verdict}."
    )
