"""Threshold search: coverage, its warnings, and the runs that an interpolated grid needs for the same error.

python benchmarks/thresholds.py [gain] [warnings]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis.thresholds import HARD, HELD_OUT, NO_CROSSING, PROBLEMS, covers, is_doubted, on_a_grid, searched

RUNS, STUDIES, GRID_STUDIES = 1000, 100, 200
MULTIPLE = 6
HARD_RUNS, HARD_STUDIES = 2000, 20


def gain():
    print(
        f"Searches of {RUNS:,} runs. A grid's error is measured at {MULTIPLE} times that, and taken to fall as 1/√runs."
    )
    for name, (simulate, statistic, target, truth) in PROBLEMS.items():
        searches = [searched(simulate, statistic, target, RUNS, seed) for seed in range(100, 100 + STUDIES)]
        covered = np.mean([covers(found, truth) for found in searches])
        doubted = np.mean([is_doubted(found) for found in searches])
        ours = np.mean([(found.roots[0].place - truth) ** 2 for found in searches if len(found.roots) == 1])
        needs = []
        for points in (10, 20):
            places = [
                on_a_grid(simulate, statistic, target, MULTIPLE * RUNS, seed, points) for seed in range(GRID_STUDIES)
            ]
            needs.append(f"{MULTIPLE * np.mean((np.array(places) - truth) ** 2) / ours:.0f} × with {points} points")
        print(f"{name}: coverage {covered:.0%}, warned {doubted:.0%}; a grid needs {', '.join(needs)}", flush=True)


def warnings():
    print(f"Of {HARD_STUDIES} searches of {HARD_RUNS:,} runs: covered, warned, and neither")
    for name, (simulate, statistic, target, truth) in (HARD | HELD_OUT | NO_CROSSING).items():
        searches = [searched(simulate, statistic, target, HARD_RUNS, seed) for seed in range(HARD_STUDIES)]
        covered = np.array([not found.roots if np.isnan(truth) else covers(found, truth) for found in searches])
        doubted = np.array([is_doubted(found) for found in searches])
        print(f"{name}: {covered.sum()}, {doubted.sum()}, {np.sum(~covered & ~doubted)}", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["gain", "warnings"]:
        globals()[part]()
