"""Calibration tasks of Lueckmann et al. (2021), vectorised, and their measure of accuracy."""

import numpy as np
import pandas as pd
from scipy import spatial, special

from sweep.analysis.calibration.fit_check import ALARM
from sweep.analysis.calibration.sampler import Sampler


def two_moons(theta, rng):
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2, len(theta)), rng.normal(0.1, 0.01, len(theta))
    first, second = theta.T
    return np.column_stack(
        [
            radius * np.cos(angle) + 0.25 - np.abs(first + second) / 2**0.5,
            radius * np.sin(angle) + (second - first) / 2**0.5,
        ]
    )


def sir(theta, rng, steps_a_day=2):
    """Runge–Kutta steps of the logarithms of the susceptible and infected shares."""
    beta, gamma = theta.T

    def change(state):
        return np.array([-beta * np.exp(state[1]), beta * np.exp(state[0]) - gamma])

    state, step = np.log([[1 - 1e-6], [1e-6]]) + np.zeros(len(theta)), 1 / steps_a_day
    infected = [state[1]]
    for _ in range(9):
        for _ in range(17 * steps_a_day):
            a = change(state)
            b = change(state + step / 2 * a)
            c = change(state + step / 2 * b)
            state = state + step / 6 * (a + 2 * b + 2 * c + change(state + step * c))
        infected.append(state[1])
    return rng.binomial(1000, np.exp(infected).T).astype(float)


def slcp(theta, rng):
    """Four points from a bivariate normal, whose scales are squares: a simple likelihood with four modes."""
    first, second = rng.normal(size=(2, len(theta), 4))
    correlation = np.tanh(theta[:, 4:])
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    return np.hstack([theta[:, :1] + theta[:, 2:3] ** 2 * first, theta[:, 1:2] + theta[:, 3:4] ** 2 * second])


# The simulator, and the parameters at given quantiles of their priors.
TASKS = {
    "two_moons": (two_moons, lambda shares: 2 * shares - 1),
    "sir": (sir, lambda shares: np.exp(np.log([0.4, 0.125]) + [0.5, 0.2] * special.ndtri(shares))),
}


def read_task(folder):
    """The observation and the reference posterior."""
    names = ("observation.csv", "reference_posterior_samples.csv.bz2")
    observed, posterior = (pd.read_csv(folder / name).to_numpy(float) for name in names)
    return observed[0], posterior


def calibrated(simulate, parameters, observed, runs, seed, draws=2000, series=()):
    """The method without the engine, for studies of hundreds of calibrations. `simulate` takes prior quantiles."""
    sampler, rng = Sampler(parameters, seed), np.random.default_rng([seed, 99])
    while runs:
        shares = sampler.propose(runs, observed, series)
        sampler.learn(simulate(shares, rng), np.zeros(len(shares), bool))
        runs -= len(shares)
    return sampler.conclude(draws, observed, series)


def neighbours_c2st(reference, draws, neighbours=41):
    """The accuracy with which a vote of its neighbours tells a draw from the reference: 0.5 is perfect.

    It is a hundred times quicker than the neural classifier of the benchmark.
    """
    points = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.repeat([0, 1], [len(reference), len(draws)])
    nearest = spatial.KDTree(points).query(points, neighbours + 1)[1][:, 1:]
    return np.mean((labels[nearest].mean(axis=1) > 0.5) == labels)


def _counts(shares, rng):
    """Repeated counts of N animals, each seen with the chance p."""
    N, p = np.floor(5 + 30 * shares[:, 0]).astype(int), 0.2 + 0.6 * shares[:, 1]
    seen = rng.binomial(N[:, None], p[:, None], (len(shares), 6))
    return np.column_stack([seen.mean(axis=1), seen.max(axis=1), seen.min(axis=1), rng.binomial(20, p)])


def _mostly_idle(shares, rng):
    scores, count = special.ndtri(shares), len(shares)
    telling = rng.normal(scores[:, 0], 0.2), rng.lognormal(scores[:, 0] + scores[:, 1], 0.4)
    return np.column_stack([*telling, rng.normal(size=(count, 30)), rng.standard_cauchy((count, 10))])


def _growth(shares, rng):
    r, K, sd = (np.array([0.1, 50, 0.05]) + [0.4, 100, 0.25] * shares).T[:, :, None]
    return K / (1 + (K / 5 - 1) * np.exp(-r * np.arange(30))) * np.exp(sd * rng.normal(size=(len(shares), 30)))


def noisy_series(shares, rng):
    """Logistic growth from an unknown start, whose noise may be anywhere from 2% to 50%."""
    r, K, start = (np.array([0.05, 50, 1]) + [0.95, 450, 19] * shares[:, :3]).T[:, :, None]
    noise = 0.02 * 25 ** shares[:, 3:] * rng.normal(size=(len(shares), 30))
    return K / (1 + (K / start - 1) * np.exp(-r * np.arange(30))) * np.exp(noise)


# Simulators of prior quantiles, and their numbers of parameters.
STUDIES = {
    "whole numbers": (_counts, 2),
    "idle summaries": (_mostly_idle, 3),
    "a series of 30": (_growth, 3),
    "six parameters": (lambda shares, rng: rng.normal(special.ndtri(shares), 0.5), 6),
}


def coverage_study(simulate, parameters, studies, runs=1000, first=0):
    """Simulation-based calibration: whether each 95% interval holds its truth, and whether each fit was doubted.

    On the priors' quantiles a whole number is a stretch, which ranks its ties at random.
    """
    covered, alarms = [], []
    for seed in range(first, first + studies):
        rng = np.random.default_rng([seed, 5])
        truth = rng.random((1, parameters))
        found = calibrated(simulate, parameters, simulate(truth, rng)[0], runs, seed)
        covered.append(np.abs((found.shares < truth).mean(axis=0) - 0.5) < 0.475)
        alarms.append(found.fit.chance < ALARM)
    return np.array(covered), np.array(alarms)
