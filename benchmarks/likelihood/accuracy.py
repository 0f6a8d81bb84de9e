"""Calibration by a known likelihood on the problems beside this file, and emcee at the same budget.

python benchmarks/likelihood/accuracy.py [RUNS ...], with the `bench` extra. The method runs without the engine.
"""

import json
import sys
import time
from pathlib import Path

import emcee
import numpy as np
from problems import EVIDENCE_PAIR, PROBLEMS, REFERENCES
from scipy import special

from sweep.analysis.calibration.observed import Observed
from sweep.analysis.calibration.question import Calibration
from sweep.design.factors import read_factors
from sweep.engine.outcome import Column

SEED = 1
EXACT = json.loads(REFERENCES.read_text())


def calibrated(problem, model, priors, runs):
    """The outcome, and its draws by name. `model` takes a column of values for each parameter."""
    observed = Observed(problem.observed, problem.error, Path())
    scales = {stated.scale for stated in observed.errors.values() if isinstance(stated.scale, str)}
    question = Calibration(read_factors(priors), scales, observed, 10_000)
    inquiry = question.begin(SEED)
    while runs:
        outputs = model(**{name: values[:, None] for name, values in inquiry.propose(runs).items()})
        [values] = question.values_of([{name: Column(array, (f"{name}_at",), {}) for name, array in outputs.items()}])
        inquiry.learn(values, np.zeros(len(values), bool))
        runs -= len(values)
    outcome = inquiry.conclude(10_000)
    return outcome, question.at(outcome.shares)


def by_emcee(problem, runs):
    """Its default moves, with few walkers so that they get many steps. They start at the best of 200 prior runs."""
    rng, count = np.random.default_rng(SEED), len(problem.priors)
    walkers, log_density = 2 * count + 4, problem.log_likelihood_in_unit_cube
    prior = rng.random((200, count))
    start = prior[np.argsort(-log_density(prior))[:walkers]]
    sampler = emcee.EnsembleSampler(walkers, count, log_density, vectorize=True)
    steps = (runs - len(prior)) // walkers
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(SEED).get_state()), steps)
    return problem.from_unit_cube(sampler.get_chain(discard=steps // 2, flat=True))


def errors(problem, draws):
    """The worst bias of a mean in posterior SDs, and the range of the SDs over the true ones."""
    exact = EXACT[problem.name]["parameters"]
    bias = max(abs(draws[name].mean() - exact[name]["mean"]) / exact[name]["sd"] for name in exact)
    ratios = [draws[name].std() / exact[name]["sd"] for name in exact]
    verdict = "good" if bias <= 0.4 and min(ratios) >= 0.75 and max(ratios) <= 1.3 else "bad"
    return f"{bias:.2f}; {min(ratios):.2f} to {max(ratios):.2f} ({verdict})"


def compare_models(runs):
    first, second = EVIDENCE_PAIR

    def either(form, **parameters):
        recruits = [problem.model(**parameters)["recruits"] for problem in EVIDENCE_PAIR]
        return {"recruits": np.where(form == first.name, *recruits)}

    outcome, _ = calibrated(first, either, first.priors | {"form": {"choices": [first.name, second.name]}}, runs)
    logs = outcome.log_probabilities["form"]
    exact = np.array([EXACT[problem.name]["log_evidence"] for problem in EVIDENCE_PAIR])
    print(f"  P({first.name}) {np.exp(logs[0]):.3f}, exactly {special.softmax(exact)[0]:.3f}")
    print(f"  log evidences {(logs + outcome.log_evidence + np.log(2)).round(2)}, exactly {exact.round(2)}", flush=True)


def main(budgets):
    for runs in budgets:
        print(f"{runs:,} runs")
        for problem in PROBLEMS:
            started = time.process_time()
            outcome, draws = calibrated(problem, problem.model, problem.priors, runs)
            seconds = time.process_time() - started
            print(
                f"  {problem.name}: {errors(problem, draws)} in {seconds:.1f} CPU seconds; "
                f"emcee {errors(problem, by_emcee(problem, runs))}; rough: {outcome.roughness[:50] or 'no'}",
                flush=True,
            )
        if runs >= 2000:
            compare_models(runs)


if __name__ == "__main__":
    main(map(int, sys.argv[1:] or [2000, 1000, 600]))
