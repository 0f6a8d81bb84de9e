"""Curves fitted to simulated data, with references that share nothing with the method: scipy's densities and MCMC."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import stats

from sweep.analysis.calibration.inquiry import CalibrationInquiry
from sweep.analysis.calibration.observed import Observed
from sweep.design.factors import read_factors
from sweep.engine.outcome import Column


@dataclass
class Curve:
    """`model` takes a column of values for each parameter, and gives (run, value)."""

    model: object
    priors: dict
    truth: dict
    error: dict
    seed: int = 0
    error_only: tuple = ()
    observed: np.ndarray = field(default=None)

    def __post_init__(self):
        self.factors = read_factors(self.priors)
        if self.observed is None:
            truth = {name: np.array([value]) for name, value in self.truth.items()}
            self.observed = np.ravel(self._law(truth).rvs(random_state=self.seed)).astype(float)

    def at(self, shares):
        return {factor.name: factor.quantile(column) for factor, column in zip(self.factors, shares.T, strict=True)}

    def run(self, values):
        with np.errstate(all="ignore"):
            return self.model(**{name: v[:, None] for name, v in values.items() if name not in self.error_only})

    def _law(self, values):
        mean = self.run(values)
        scale = next((value for key, value in self.error.items() if key != "distribution"), None)
        scale = values[scale][:, None] if isinstance(scale, str) else scale
        match self.error.get("distribution", "normal"):
            case "normal":
                return stats.norm(mean, scale)
            case "lognormal":
                return stats.lognorm(scale, scale=mean)
            case "poisson":
                return stats.poisson(mean)
            case "negative_binomial":
                return stats.nbinom(scale, scale / (scale + mean))
        return stats.binom(scale, mean)

    def log_likelihood(self, shares):
        law = self._law(self.at(shares))
        with np.errstate(all="ignore"):
            total = (law.logpdf if hasattr(law.dist, "pdf") else law.logpmf)(self.observed).sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def calibrated(self, runs=2000, seed=1, draws=4000):
        """The method without the engine."""
        observed = Observed({"y": self.observed}, {"y": self.error}, Path())
        observed.settle([{"y": Column(self.observed[None], ("t",), {})}])
        inquiry = CalibrationInquiry(self.factors, self.error_only, observed, seed)
        self.round_sizes = []
        while runs:
            shares = inquiry.propose_shares(runs)
            inquiry.learn(self.run(self.at(shares)), np.zeros(len(shares), bool))
            self.round_sizes.append(len(shares))
            runs -= len(shares)
        self.inquiry = inquiry
        return inquiry.conclude(draws)

    def reference(self, steps=1500, chains=200):
        """Differential-evolution MCMC on the priors' quantiles, begun at the truth."""
        rng, count = np.random.default_rng(0), len(self.factors)
        grid = (np.arange(200_000) + 0.5) / 200_000
        start = [grid[np.argmin(np.abs(f.quantile(grid) - self.truth[f.name]))] for f in self.factors]
        shares = np.clip(start + 1e-5 * rng.normal(size=(chains, count)), 1e-9, 1 - 1e-9)
        densities, kept = self.log_likelihood(shares), []
        for step in range(steps):
            differences = shares[rng.permutation(chains)] - shares[rng.permutation(chains)]
            proposed = shares + rng.choice([0.03, 0.1, 0.3, 0.6, 1.0], (chains, 1)) * differences
            inside = ((proposed > 0) & (proposed < 1)).all(axis=1)
            found = self.log_likelihood(np.where(inside[:, None], proposed, shares))
            with np.errstate(invalid="ignore"):
                accepted = inside & (np.log(rng.random(chains)) < found - densities)
            shares[accepted], densities[accepted] = proposed[accepted], found[accepted]
            if step >= steps // 2 and step % 20 == 0:
                kept.append(shares.copy())
        return np.vstack(kept)

    def errors(self, shares, reference):
        """The worst bias of a mean in posterior SDs, and the least and greatest ratio of SDs."""
        found, exact = (np.column_stack(list(self.at(part).values())) for part in (shares, reference))
        spread = exact.std(axis=0) + 1e-300
        ratios = (found.std(axis=0) + 1e-300) / spread
        return np.max(np.abs(found.mean(axis=0) - exact.mean(axis=0)) / spread), ratios.min(), ratios.max()


def log_range(low, high):
    return {"low": low, "high": high, "scale": "log"}


DAYS = np.arange(30.0)


def logistic(r, K, N0):
    return K / (1 + (K / N0 - 1) * np.exp(-r * DAYS))


def cycle(A, period, phase):
    return A * np.sin(2 * np.pi * np.arange(40) / period + phase)


def epidemic(beta, sigma, gamma, I0, rho):
    susceptible, exposed, infected, reported = 1e4 - I0, 0.0, I0, []
    for day in range(80):
        if day % 2 == 0:
            reported.append(rho * infected)
        new, ill = susceptible * (1 - np.exp(-beta * infected / 1e4)), sigma * exposed
        susceptible, exposed, infected = susceptible - new, exposed + new - ill, infected + ill - gamma * infected
    return np.hstack(reported)


def competition(r1, r2, K1, K2, a12, a21, first, second):
    sizes = []
    for _ in range(25):
        sizes += [first, second]
        first, second = (
            first * np.exp(r1 * (1 - (first + a12 * second) / K1)),
            second * np.exp(r2 * (1 - (second + a21 * first) / K2)),
        )
    return np.hstack(sizes)


def growth(model=logistic, error=None, priors=None, truth=None, **more):
    priors = {"r": (0.05, 1), "K": (50, 500), "N0": (1, 20)} | (priors or {})
    return Curve(model, priors, {"r": 0.3, "K": 200, "N0": 5} | (truth or {}), error or {"sd": 8}, **more)


def curves():
    outbreak = {"beta": (0.2, 2), "sigma": (0.1, 1), "gamma": (0.05, 0.5), "I0": (1, 50), "rho": (0.1, 1)}
    outbreak_truth = {"beta": 0.6, "sigma": 0.3, "gamma": 0.2, "I0": 10, "rho": 0.5}
    rivals = {"r1": 0.5, "r2": 0.35, "K1": 100, "K2": 80, "a12": 0.6, "a21": 0.4, "first": 4, "second": 6}
    return {
        "unknown SD": growth(
            error={"distribution": "lognormal", "sd": "sd"},
            priors={"sd": log_range(0.02, 0.5)},
            truth={"sd": 0.1},
            error_only=("sd",),
        ),
        "tiny errors": growth(error={"sd": 1e-3}),
        "cycle": Curve(
            cycle,
            {"A": (0, 5), "period": (2.5, 20), "phase": (0, 2 * np.pi)},
            {"A": 2, "period": 4.3, "phase": 2},
            {"sd": 1},
        ),
        "epidemic": Curve(epidemic, outbreak, outbreak_truth, {"sd": 20}),
        "overdispersed counts": Curve(
            epidemic,
            outbreak | {"k": log_range(1, 100)},
            outbreak_truth | {"k": 10},
            {"distribution": "negative_binomial", "size": "k"},
            error_only=("k",),
        ),
        "competition": Curve(
            competition,
            {name: log_range(value / 4, value * 3) for name, value in rivals.items()},
            rivals,
            {"distribution": "lognormal", "sd": 0.08},
        ),
        "only a product is known": Curve(
            lambda q, N, z: q * N * np.exp(-z * DAYS),
            {"q": (0.05, 1), "N": (100, 2000), "z": (0, 0.5)},
            {"q": 0.3, "N": 900, "z": 0.1},
            {"sd": 3},
        ),
        "whole numbers": growth(
            error={"distribution": "poisson"}, priors={"N0": {"low": 1, "high": 20, "integer": True}}
        ),
        "rounded outputs": growth(lambda r, K, N0: np.rint(logistic(r, K, N0)), {"sd": 3}),
        "a step": growth(
            lambda r, K, N0, day: logistic(r, K, N0) * np.where(day < DAYS, 0.8, 1),
            priors={"day": (5, 28)},
            truth={"day": 17.5},
        ),
        "failed runs": growth(lambda r, K, N0: np.where(r < 0.26, np.nan, logistic(r, K, N0))),
    }
