"""Measures bias and coverage on simulated files, beside those of `ne_ld`.

Usage: python validate.py [FILES OF EACH SIZE] [WORKERS]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from analysis import estimates
from matching import like_the_file

import sweep
from sweep.models.ne_life_table import ne_life_table

SIZES = (2000, 10_000)


def validate(files, workers=None):
    """Calibrates so many simulated files of each size, and returns each method's bias and coverage."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        truths = [size for size in SIZES for _ in range(files)]
        paths = [Path(folder, f"{number}.gen") for number in range(len(truths))]
        for number, (path, size) in enumerate(zip(paths, truths, strict=True)):
            sweep.simulate_genotypes(path, seed=number, N=size, sample_size=150, loci=200)
        posterior = sweep.calibrate(
            like_the_file,
            {"N": {"low": 500, "high": 50_000, "scale": "log"}},
            {"excess": 0},
            runs=200,
            across=sweep.cases([{"genotypes": path} for path in paths]),
            seed=1,
            workers=workers,
            out=Path(folder, "runs"),
        )
        table = estimates(sweep.open(Path(folder, "runs")), posterior)
    table["N"] = [truths[case] for case in table.case]
    truth = table.N.map({size: float(ne_life_table(N=size)["Ne"]) for size in SIZES})
    scores = pd.DataFrame({"bias": table.Ne / truth - 1, "covered": (table["from"] <= truth) & (truth <= table.to)})
    return scores.groupby([table.N, table.method]).agg(
        bias=("bias", "mean"), bias_error=("bias", "sem"), coverage=("covered", "mean")
    )


if __name__ == "__main__":
    print(validate(*map(int, sys.argv[1:] or [25])).round(2))
