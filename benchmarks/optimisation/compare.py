"""Optimisation: regret, safety, coverage and own time, beside Optuna's TPE, CMA-ES and NSGA-II.

python benchmarks/optimisation/compare.py [--method sweep TPE CMA-ES NSGA-II] [--runs 500] [--seeds 10]
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))
from sweep.analysis.optimisation.search.ranking import undominated
from tests.analysis.decisions import PROBLEMS, hypervolume

REPLICATES_FOR_A_RISK = 20  # in each of a peer's trials


def by_peer(method, problem, runs, seed):
    """Returns the peer's decisions: its best trials, or for CMA-ES the mean of its last generation."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    samplers = {"TPE": optuna.samplers.TPESampler, "NSGA-II": optuna.samplers.NSGAIISampler}
    if method == "CMA-ES":
        sampler = optuna.samplers.CmaEsSampler(seed=seed, popsize=5 if problem.most_risk else 20)
    else:
        sampler = samplers[method](seed=seed)
    count = len(problem.objectives)
    study = optuna.create_study(directions=["minimize"] * count, sampler=sampler)
    rng = np.random.default_rng(seed)
    replicates = REPLICATES_FOR_A_RISK if problem.most_risk else 1
    decisions, costs = [], []
    for _ in range(runs // replicates):
        trial = study.ask()
        decisions.append([trial.suggest_float(f"x{number}", 0, 1) for number in range(problem.parameters)])
        means = problem.simulate(np.tile(decisions[-1], (replicates, 1)), rng).mean(axis=0)
        penalty = 1000 * max(means[-1] - problem.most_risk, 0) if problem.most_risk else 0
        costs.append(means[:count] + penalty)
        study.tell(trial, costs[-1].tolist())
    if method == "CMA-ES":
        return np.mean(decisions[-(5 if problem.most_risk else 20) :], axis=0, keepdims=True)
    return np.array(decisions)[undominated(np.array(costs))]


def quality(problem, expected):
    """Returns the regret, the percentage of the catch that is forgone, or that of the true hypervolume."""
    if problem.corner:
        return 100 * hypervolume(expected, problem.corner) / problem.best
    if problem.most_risk:
        return 100 * (1 - expected[0, 0] / problem.best)
    return expected[0, 0] - problem.best


def measure(method, name, runs, seeds):
    problem = PROBLEMS[name]
    qualities, safe, covered, seconds = [], 0, [], 0.0
    rivals = 0
    for seed in seeds:
        started = time.process_time()
        if method == "sweep":
            decisions, optimum = problem.optimise(runs, seed)
        else:
            decisions, optimum = by_peer(method, problem, runs, seed), None
        seconds += time.process_time() - started
        expected = problem.expected(decisions)
        qualities.append(quality(problem, expected))
        if problem.most_risk:
            safe += expected[0, -1] <= problem.most_risk
        if optimum is not None:
            rivals += "another peak" in optimum.attrs["warnings"]
            for output, truth in zip(problem.outputs, expected.T, strict=True):
                covered += list(
                    (optimum[f"{output}_low"].values <= truth) & (truth <= optimum[f"{output}_high"].values)
                )
    parts = [f"median {np.median(qualities):.3g} ({min(qualities):.3g} to {max(qualities):.3g})"]
    if problem.most_risk:
        parts.append(f"safe {safe}")
    if covered:
        parts.append(f"covered {sum(covered)} of {len(covered)}")
        parts.append(f"warned of another peak {rivals}")
    parts.append(f"{1000 * seconds / len(seeds) / runs:.1f} CPU ms a run")
    print(f"{method}, {name}, {runs} runs, {len(seeds)} seeds: {', '.join(parts)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="+", default=["sweep"], choices=["sweep", "TPE", "CMA-ES", "NSGA-II"])
    parser.add_argument("--problem", nargs="+", default=list(PROBLEMS), choices=list(PROBLEMS))
    parser.add_argument("--runs", nargs="+", type=int, default=[500, 2000])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for runs in arguments.runs:
        for name in arguments.problem:
            for method in arguments.method:
                if method != "CMA-ES" or not PROBLEMS[name].corner:
                    measure(method, name, runs, range(arguments.seeds))


if __name__ == "__main__":
    main()
