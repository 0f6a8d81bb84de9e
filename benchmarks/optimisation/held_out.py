"""The optimiser on four problems that it was not developed on.

python benchmarks/optimisation/held_out.py [SEEDS] [RUNS ...]
"""

import sys
from pathlib import Path

import numpy as np
from held_out_problems import PROBLEMS, hypervolume

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.analysis.decisions import optimised


def run_by_run(problem, outputs):
    def one_run(values, rng):
        try:
            return problem.model(rng, **values)
        except ValueError:
            return dict.fromkeys(outputs, np.nan)

    def simulate(columns, rng):
        runs = [one_run(dict(zip(columns, row, strict=True)), rng) for row in zip(*columns.values(), strict=True)]
        return {name: np.array([run[name] for run in runs]) for name in outputs}

    return simulate


def measure(name, runs, seeds):
    problem = PROBLEMS[name]
    objectives = np.atleast_1d(problem.arguments["maximize"]).tolist()
    limits = problem.arguments.get("limits", {})
    simulate = run_by_run(problem, [*objectives, *limits])
    shares, safe, covered = [], [], []
    for seed in range(seeds):
        best = optimised(simulate, problem.ranges, runs, seed, **problem.arguments)[0]["optimum"]
        truth = problem.truth(**{parameter: best[parameter].values[()] for parameter in problem.ranges})
        is_safe = np.ones(best["fresh_runs"].shape, bool)
        for output, limit in limits.items():
            is_safe &= truth[output] <= limit["max"]
        safe += is_safe.ravel().tolist()
        if problem.reference:
            found = hypervolume(*(truth[output][is_safe] for output in objectives), tuple(problem.reference.values()))
        else:
            found = truth[objectives[0]]
        shares.append(100 * found / problem.best)
        for output, value in truth.items():
            covered += np.ravel(
                (best[f"{output}_low"].values <= value) & (value <= best[f"{output}_high"].values)
            ).tolist()
    print(
        f"{name}, {runs} runs, {seeds} seeds: median {np.median(shares):.1f}% of the best "
        f"(least {np.min(shares):.1f}), within the limits {sum(safe)} of {len(safe)}, "
        f"covered {sum(covered)} of {len(covered)}",
        flush=True,
    )


if __name__ == "__main__":
    seeds, *budgets = map(int, sys.argv[1:] or ["5"])
    for runs in budgets or (500, 2000):
        for name in PROBLEMS:
            measure(name, runs, seeds)
