"""Sobol indices from few runs: the emulator beside Saltelli's design and OpenTURNS' sparse polynomial chaos.

python benchmarks/emulator.py [accuracy] [coverage] [skew] [scale]; the first needs the `bench` extra.
"""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

import sweep

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis.emulated import HELD_OUT, KNOWN, SKEWED, true_indices
from tests.analysis.sweeps import evaluate, noise

STUDIES = 5


def emulated(y, factors):
    return sweep.sensitivity(y, method="emulator", factors=factors)


def chaos(y, factors):
    """LARS with leave-one-out selection, from a hyperbolic basis of some hundreds of terms."""
    import openturns as ot

    law = ot.JointDistribution([ot.Uniform(*ends) for ends in factors.values()])
    order = ot.HyperbolicAnisotropicEnumerateFunction(len(factors), 0.6 if len(factors) > 3 else 1.0)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * len(factors), order)
    terms = ot.FixedStrategy(basis, 455)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    points = np.column_stack([y[name] for name in factors])
    fit = ot.FunctionalChaosAlgorithm(points, y.values.reshape(-1, 1), law, terms, ot.LeastSquaresStrategy(selection))
    fit.run()
    found = ot.FunctionalChaosSobolIndices(fit.getResult())
    return [
        [index(number) for number in range(len(factors))] for index in (found.getSobolIndex, found.getSobolTotalIndex)
    ]


def accuracy():
    print("RMSE × 1,000 of S1/ST")
    for name, (function, factors, S1, ST, variance) in KNOWN.items():
        for runs, sd in ((250, 0), (1000, variance**0.5)):
            errors = {"Saltelli": [], "emulator": [], "OpenTURNS": []}
            for seed in range(STUDIES):
                replicates = 2 if sd else 1  # without which Saltelli's design cannot take the noise out
                y = evaluate(function, sweep.sobol(factors, runs // (len(factors) + 2) // replicates, seed=seed))
                found = sweep.sensitivity(y + sd * noise(y, replicates, seed))
                errors["Saltelli"].append([found.S1 - S1, found.ST - ST])
                y = evaluate(function, sweep.lhs(factors, runs, seed=seed))
                y = y + sd * noise(y, 1, seed)
                found = emulated(y, factors)
                errors["emulator"].append([found.S1 - S1, found.ST - ST])
                errors["OpenTURNS"].append(np.subtract(chaos(y, factors), [S1, ST]))
            rmse = {key: 1000 * np.sqrt(np.nanmean(np.square(own), axis=(0, 2))) for key, own in errors.items()}
            cells = ", ".join(f"{key} {own[0]:.0f}/{own[1]:.0f}" for key, own in rmse.items())
            print(f"{name}, {runs} runs{', half noise' * bool(sd)}: {cells}", flush=True)


def coverage():
    print("From 250 runs: coverage of S1 and ST, mean width, median Q²")
    for name, (function, factors) in HELD_OUT.items():
        S1, ST, variance = true_indices(function, factors)
        for points, replicates in ((250, 1), (125, 2)):
            held, widths, Q2 = [], [], []
            for seed in range(2 * STUDIES):
                y = evaluate(function, sweep.lhs(factors, points, seed=seed))
                found = emulated(y + (replicates - 1) * (variance / 4) ** 0.5 * noise(y, replicates, seed), factors)
                for key, truth in (("S1", S1), ("ST", ST)):
                    low, high = found[f"{key}_low"].values, found[f"{key}_high"].values
                    held.append((low <= truth) & (truth <= high))
                    widths.append(high - low)
                Q2.append(float(found.Q2))
            label = name + ", a fifth noise" * (replicates - 1)
            print(f"{label}: {np.mean(held):.0%}, {np.mean(widths):.2f}, {np.median(Q2):.2f}", flush=True)


def skew():
    print(f"From 250 runs: coverage of S1 and ST, and how many of {2 * STUDIES} samples get the warning of skew")
    for name, (function, factors, S1, ST) in SKEWED.items():
        held, warned = [], 0
        for seed in range(2 * STUDIES):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = emulated(evaluate(function, sweep.lhs(factors, 250, seed=seed)), factors)
            warned += any("is skewed" in str(warning.message) for warning in caught)
            for key, truth in (("S1", S1), ("ST", ST)):
                held.append((found[f"{key}_low"].values <= truth) & (truth <= found[f"{key}_high"].values))
        print(f"{name}: {np.mean(held):.0%}, {warned}", flush=True)


def scale():
    function, factors, *_ = KNOWN["Sobol g"]
    seconds = {}
    for runs in (250, 1000, 100_000):
        y = evaluate(function, sweep.lhs(factors, runs))
        tracemalloc.start()
        started = time.process_time()
        emulated(y, factors)
        seconds[runs] = time.process_time() - started
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"{runs:,} runs: {seconds[runs] / seconds[250]:.1f} × the time of 250, {peak:.0f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sweep.SweepWarning)
    for part in sys.argv[1:] or ["accuracy", "coverage", "skew", "scale"]:
        globals()[part]()
