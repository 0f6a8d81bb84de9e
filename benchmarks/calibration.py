"""Calibration: accuracy on the tasks of Lueckmann et al. (2021), beside pyABC, and the coverage of its intervals.

python benchmarks/calibration.py [accuracy] [peer] [coverage] [check] [--neural]. The first two need the `bench` extra,
and the tasks' reference posteriors in $SWEEP_REFERENCE_DATA/calibration. `check` counts how often the general method
calls good and bad posteriors rough.
"""

import logging
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.analysis import tasks
from tests.analysis.curves import cycle
from tests.analysis.tasks import STUDIES, TASKS, calibrated, coverage_study, neighbours_c2st, read_task


def neural_c2st(reference, draws):
    """With the classifier of the published figures, on the first of its five folds. It can take half a minute."""
    from sklearn.model_selection import KFold, cross_val_score
    from sklearn.neural_network import MLPClassifier

    points = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.repeat([0, 1], [len(reference), len(draws)])
    classifier = MLPClassifier((10 * points.shape[1],) * 2, max_iter=10_000, random_state=1)
    splits = list(KFold(5, shuffle=True, random_state=1).split(points))[:1]
    return cross_val_score(classifier, points, labels, cv=splits).mean()


def ours(simulate, observed, runs, seed):
    series = [np.arange(len(observed))] if len(observed) >= 8 else []
    found = calibrated(simulate, 2, observed, runs, seed, 10_000, series)
    if found.roughness:
        print(f"  observation {seed} is called rough")
    return found.shares, runs


def pyabc(simulate, observed, runs, seed):
    """SMC-ABC with its defaults and 100 particles for each 1,000 runs up to 300, smoothed by its own kernel."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(seed)
    rng = np.random.default_rng(seed)
    prior = pyabc.Distribution(a=pyabc.RV("uniform", 0, 1), b=pyabc.RV("uniform", 0, 1))

    def model(point):
        return {"x": simulate(np.array([[point["a"], point["b"]]]), rng)[0]}

    abc = pyabc.ABCSMC(model, prior, pyabc.PNormDistance(p=2), min(runs // 10, 300), sampler=pyabc.SingleCoreSampler())
    with tempfile.TemporaryDirectory() as folder:
        abc.new(f"sqlite:///{folder}/abc.db", {"x": observed})
        history = abc.run(max_total_nr_simulations=runs)
        smoother = pyabc.LocalTransition()
        smoother.fit(*history.get_distribution())
        points, weights = history.get_distribution()
        chosen = rng.choice(len(points), 10_000, p=weights / weights.sum())
        jitter = (np.linalg.cholesky(smoother.covs[chosen]) @ rng.normal(size=(10_000, 2, 1)))[..., 0]
        return (points[["a", "b"]].to_numpy()[chosen] + jitter * len(points) ** (-1 / 6)).clip(
            1e-9, 1 - 1e-9
        ), history.total_nr_simulations


def _scores(method, settings, observations):
    """Always by neighbours, and with --neural by the paper's classifier too."""
    scores = {setting: [] for setting in settings}
    for number in range(1, observations + 1):
        for task, runs in settings:
            simulate, at = TASKS[task]
            observed, truth = read_task(Path(os.environ["SWEEP_REFERENCE_DATA"], "calibration", task, str(number)))
            shares, spent = method(lambda points, rng: simulate(at(points), rng), observed, runs, number)  # noqa: B023
            found = [neighbours_c2st(truth[:4000], at(shares)[:4000])]
            if "--neural" in sys.argv:
                found.append(neural_c2st(truth[:10_000], at(shares)[:10_000]))
            scores[task, runs].append(found)
            print(f"  {task}, observation {number}, {spent:,} runs: {np.round(found, 3)}", flush=True)
    for (task, runs), found in scores.items():
        print(f"{method.__name__}, {task}, {runs:,} runs: mean C2ST {np.mean(found, axis=0).round(3)}")


def accuracy():
    _scores(ours, [("two_moons", 1000), ("two_moons", 10_000), ("sir", 10_000)], 5)


def peer():
    _scores(pyabc, [("two_moons", 1000), ("two_moons", 10_000)], 2)


def coverage():
    for name, study in STUDIES.items():
        covered, alarms = coverage_study(*study, 100, first=1000)
        print(
            f"{name}: coverage {covered.mean():.0%} {covered.mean(axis=0)}, false alarms {alarms.mean():.0%}",
            flush=True,
        )


def _series_likelihood(shares, observed):
    r, K, start = (np.array([0.05, 50, 1]) + [0.95, 450, 19] * shares[:, :3]).T[:, :, None]
    sd = 0.02 * 25 ** shares[:, 3]
    residuals = np.log(observed / K * (1 + (K / start - 1) * np.exp(-r * np.arange(30))))
    return -np.sum(residuals**2, axis=1) / (2 * sd**2) - 30 * np.log(sd)


def _slcp_likelihood(shares, observed):
    theta = 6 * shares - 3
    first, second = (
        (observed[:4] - theta[:, :1]) / theta[:, 2:3] ** 2,
        (observed[4:] - theta[:, 1:2]) / theta[:, 3:4] ** 2,
    )
    correlation = np.tanh(theta[:, 4])
    squares = np.sum(first**2 + second**2 - 2 * correlation[:, None] * first * second, axis=1) / (1 - correlation**2)
    return -squares / 2 - 4 * np.log((theta[:, 2] * theta[:, 3]) ** 2 * np.sqrt(1 - correlation**2))


def _cycle(shares):
    return cycle(5 * shares[:, :1], 2.5 + 17.5 * shares[:, 1:2], 2 * np.pi * shares[:, 2:])


def _with_normal_noise(mean, sd, parameters):
    def simulate(shares, rng):
        return rng.normal(mean(shares), sd)

    def log_likelihood(shares, observed):
        return -np.sum((mean(shares) - observed) ** 2, axis=1) / (2 * sd**2)

    return simulate, log_likelihood, parameters


# The simulator, its exact log likelihood, and the number of parameters.
KNOWN = {
    "SLCP": (lambda shares, rng: tasks.slcp(6 * shares - 3, rng), _slcp_likelihood, 5),
    "a raw series": (tasks.noisy_series, _series_likelihood, 4),
    "a raw cycle": _with_normal_noise(_cycle, 1.0, 3),
    "six normal means": _with_normal_noise(special.ndtri, 0.5, 6),
    "a sum and a product": _with_normal_noise(lambda s: np.column_stack([s.sum(axis=1), s.prod(axis=1)]), 0.05, 2),
}


def exact_posterior(log_likelihood, parameters, rng, count=1500):
    """Sequential Monte Carlo: the likelihood is turned on by steps, with differential-evolution moves between."""
    shares = rng.random((20 * count, parameters))
    values, power = log_likelihood(shares), 0.0
    while power < 1:
        step = 1 - power
        while 1 / np.sum(special.softmax(step * values) ** 2) < count / 2:
            step *= 0.7
        power = 1.0 if step == 1 - power else power + step
        chosen = rng.choice(len(values), count, p=special.softmax(step * values))
        shares, values = shares[chosen], values[chosen]
        for _ in range(60 if power == 1 else 12):
            differences = shares[rng.permutation(count)] - shares[rng.permutation(count)]
            proposed = shares + rng.choice([0.03, 0.15, 0.5, 1.0], (count, 1)) * differences
            inside = ((proposed > 0) & (proposed < 1)).all(axis=1)
            found = log_likelihood(np.where(inside[:, None], proposed, shares))
            accepted = inside & (np.log(rng.random(count)) < power * (found - values))
            shares[accepted], values[accepted] = proposed[accepted], found[accepted]
    return shares


def check():
    """A posterior is good if its C2ST against the exact one is under 0.65, and bad if it is over 0.8."""
    for name, (simulate, log_likelihood, parameters) in KNOWN.items():
        scores, rough, covered = [], [], []
        for seed in range(2000, 2024 if name == "a raw series" else 2006):
            rng = np.random.default_rng(seed)
            truth = rng.random((1, parameters))
            observed = simulate(truth, rng)[0]
            series = [np.arange(len(observed))] if len(observed) >= 8 else []
            found = calibrated(simulate, parameters, observed, 2000, seed, 1500, series)
            exact = exact_posterior(partial(log_likelihood, observed=observed), parameters, rng)
            scores.append(neighbours_c2st(exact, found.shares))
            rough.append(bool(found.roughness))
            covered.append(np.abs((found.shares < truth).mean(axis=0) - 0.5) < 0.475)
        scores, rough = np.array(scores), np.array(rough)
        groups = {"good": scores < 0.65, "between": (scores >= 0.65) & (scores <= 0.8), "bad": scores > 0.8}
        counts = ", ".join(f"{rough[group].sum()} of {group.sum()} {word}" for word, group in groups.items())
        print(f"{name}: called rough: {counts}; covered {np.sum(covered, axis=0)} of {len(covered)}", flush=True)


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word != "--neural"] or ["accuracy", "peer", "coverage", "check"]:
        globals()[part]()
