"""Shapley effects, S1 and ST from 300 runs, against their exact values.

python benchmarks/shapley.py [known] [held-out] [noisy] [assumed] [twenty] [STUDIES]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import sweep

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis.dependent import KNOWN, evaluated, held_out, twenty_factors

RUNS = 300


def study(name, case, studies, noise=0.0, is_assumed=False):
    """Prints the errors and coverage over samples. `noise` is its variance, relative to that of the mean output.

    A correlation that `is_assumed` is given to the analysis of an independent sample, and not to the design.
    """
    function, design, exact = case
    design = dict(design)
    correlation = design.pop("correlation") if is_assumed else None
    errors, covered, widths = [], [], []
    started = time.process_time()
    for seed in range(studies):
        y = evaluated(function, sweep.lhs(n=RUNS, seed=seed, **design), noise, seed)
        found = sweep.sensitivity(y, method="shapley", correlation=correlation)
        errors.append([abs(found[index].values - values) for index, values in exact.items()])
        for index, values in exact.items():
            low, high = found[f"{index}_low"].values, found[f"{index}_high"].values
            covered += list((low - 5e-4 <= values) & (values <= high + 5e-4))  # some are known to three decimals
            widths += list(high - low)
    seconds = (time.process_time() - started) / studies
    print(
        f"{name:22} largest error {np.max(errors):.3f}  RMSE {np.sqrt(np.mean(np.square(errors))):.4f}  "
        f"covered {np.mean(covered):4.0%}  width {np.mean(widths):.3f}  {seconds:.1f} CPU s",
        flush=True,
    )


def main(arguments):
    studies = next((int(word) for word in arguments if word.isdigit()), 3)
    parts = [word for word in arguments if not word.isdigit()] or ["known", "held-out", "noisy", "assumed", "twenty"]
    for part in parts:
        print(part)
        if part == "twenty":
            study("20 factors", twenty_factors(), min(studies, 2))
            continue
        if part == "assumed":
            for name, case in (KNOWN | held_out()).items():
                if "correlation" in case[1]:
                    study(name, case, studies, is_assumed=True)
            continue
        cases = held_out() if part == "held-out" else KNOWN
        for name, case in cases.items():
            study(name, case, studies, noise=1.0 if part == "noisy" else 0.0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sweep.SweepWarning)
    main(sys.argv[1:])
