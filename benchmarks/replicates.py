"""Runs saved by adding replicates until precise, against the one count that is enough at every point."""

import numpy as np
from workloads import noisy

import sweep

STUDIES = {
    "normal noise, sd from 0.1 to 3": (noisy, sweep.grid(sd=np.geomspace(0.1, 3, 30)), {}, "y", 0.05),
    "eel F_CT, 4 cells of Table 1": (
        "eel_genetics",
        sweep.grid(ASI=[0, 0.99], LSI=[0, 0.99]),
        {"years": 1000},
        "F_CT",
        2e-7,
    ),
}

if __name__ == "__main__":
    print(f"{'':34}{'until precise':>14}{'fixed count':>13}{'saved':>7}{'worst error / target':>22}")
    for name, (model, design, fixed, output, error) in STUDIES.items():
        rule = {"min": 20, "max": 5000, "output": output, "error": error}
        values = sweep.run(model, design, fixed=fixed, replicates=rule, seed=1, progress=False)[output]
        counts, sd = values.count("replicate"), values.std("replicate", ddof=1)
        used, needed = int(counts.sum()), counts.size * int(np.ceil((sd.max() / error) ** 2))
        worst = float((sd / np.sqrt(counts)).max()) / error
        print(f"{name:34}{used:>14,}{needed:>13,}{1 - used / needed:>7.0%}{worst:>22.2f}")
