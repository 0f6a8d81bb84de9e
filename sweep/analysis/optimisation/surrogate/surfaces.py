"""A Gaussian process for each kind of statistic: a mean, a chance, a spread or a quantile.

The process is of a *latent* value, which rises with the statistic: the logit of a chance, the logarithm of a squared
spread, or else the statistic itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special, stats

from sweep.analysis.optimisation.goals import Goal
from sweep.analysis.optimisation.surrogate.kriging import Covariance, Kriging, Targets, fit_covariance
from sweep.analysis.optimisation.surrogate.noise import run_variances
from sweep.analysis.optimisation.surrogate.observations import Replicates

_FIRST_STEPS, _LATER_STEPS = 25, 10  # of the search for hyperparameters
_LEAST_CHANCE = 1e-4
_TAIL_RUNS = 5  # beyond a quantile, for a place's sample quantile to be used


@dataclass(frozen=True, eq=False)
class Surface:
    """The predictions of one statistic."""

    process: Kriging
    link: Literal["identity", "logit", "log square"] = "identity"
    of_mean: "Surface | None" = None  # for a quantile: the surface that it was built on

    def value(self, latent: np.ndarray) -> np.ndarray:
        """Returns the statistic for these latent values."""
        if self.link == "logit":
            return special.expit(latent)
        if self.link == "log square":
            return np.exp(np.minimum(latent / 2, 300))
        return latent

    def latent(self, value: float) -> float:
        """Returns the latent value of a limit."""
        if not np.isfinite(value) or self.link == "identity":
            return value
        if self.link == "logit":
            return float(special.logit(np.clip(value, _LEAST_CHANCE, 1 - _LEAST_CHANCE)))
        return 2 * float(np.log(value)) if value > 0 else -np.inf


class SurfaceFitter:
    """Fits one statistic's surface, starting from the hyperparameters of its surface in the round before."""

    def __init__(self, ordered: np.ndarray, previous: Surface | None) -> None:
        self._ordered = ordered
        self._previous = previous

    def mean(self, replicates: Replicates, goal: Goal) -> Surface:
        means, counts = replicates.means, replicates.counts
        targets = _targets(replicates.places, means, run_variances(replicates, means) / counts, goal)
        covariance, steps = self._start("identity")
        # Noise that is judged from a place's own mean would give more weight to places that were lucky.
        levels = np.clip(Kriging(covariance, targets).fitted, means.min(), means.max())
        targets = replace(targets, noise=run_variances(replicates, levels) / counts)
        return Surface(Kriging(fit_covariance(covariance, targets, steps), targets))

    def chance(self, places: np.ndarray, events: np.ndarray, tries: np.ndarray) -> Surface:
        """Fits a binomial process with a logit link."""

        def working_values(latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            chances = special.expit(np.clip(latent, -12, 12))
            information = tries * chances * (1 - chances)
            return latent + (events - tries * chances) / information, 1 / information

        start = special.logit((events + 0.5) / (tries + 1))
        centre = float(special.logit((events.sum() + 0.5) / (tries.sum() + 1)))
        return self._by_laplace("logit", places, start, working_values, centre, scale=3.0)

    def spread(self, replicates: Replicates, goal: Goal, doubts_means: bool = False) -> Surface:
        """Fits a gamma process with a log link to the squares of the sd or the CV.

        With `doubts_means`, a CV's noise includes that of the mean that it is divided by. Without it, a few runs whose
        mean happens to be near zero give a huge CV, which lifts the surface far around them.
        """
        squares = replicates.variances
        if goal.statistic == "CV":
            squares = squares / np.maximum(replicates.means**2, 1e-4 * squares + 1e-300)
        typical = np.median(squares[squares > 0]) if squares.any() else 1e-200
        squares = np.maximum(squares, 1e-4 * typical)
        noise = _variance_of_squares(replicates)
        if doubts_means:
            noise = noise + 4 * squares / replicates.counts  # the delta method, for the logarithm of a squared mean

        def working_values(latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return latent + np.minimum(squares * np.exp(-latent), 20) - 1, noise

        start = np.log(np.where(replicates.counts > 1, squares, typical))
        return self._by_laplace("log square", replicates.places, start, working_values, np.log(typical), scale=2.0)

    def quantile(self, replicates: Replicates, goal: Goal) -> Surface:
        """Fits a quantile, which the few runs at one place would give with a bias.

        The first guess is the mean plus a common multiple of the sd. Newton's method corrects it by the share of each
        place's runs that lie below it.
        """
        level = float(goal.statistic)
        previous_mean = self._previous.of_mean if self._previous else None
        of_mean = SurfaceFitter(self._ordered, previous_mean).mean(replicates, goal)
        counts, runs = replicates.counts, replicates.place_of_run
        means = of_mean.process.fitted
        sds = np.sqrt(of_mean.process.targets.noise * counts)
        if not sds.all():
            return replace(of_mean, of_mean=of_mean)
        scores = (replicates.values - means[runs]) / sds[runs]
        tail = min(level, 1 - level)
        below, multiple, above = np.quantile(scores, [level - tail / 2, level, level + tail / 2])
        normal_sparsity = 1 / stats.norm.pdf(stats.norm.ppf(level))
        sparsity = sds * np.clip((above - below) / tail, normal_sparsity / 4, normal_sparsity * 2)  # 1 / density
        noise = level * (1 - level) * sparsity**2 / counts
        has_many = counts * tail >= _TAIL_RUNS
        sample_quantiles = [np.quantile(replicates.values[runs == place], level) for place in np.flatnonzero(has_many)]

        covariance, steps = self._start("identity")
        guess = means + multiple * sds
        for _ in range(2):
            values = guess + sparsity * (level - replicates.mean_of(replicates.values <= guess[runs]))
            values[has_many] = sample_quantiles
            targets = _targets(replicates.places, values, noise, goal)
            covariance = fit_covariance(covariance, targets, steps // 2)
            process = Kriging(covariance, targets)
            guess = process.fitted
        return Surface(process, of_mean=of_mean)

    def _start(self, link: str) -> tuple[Covariance, int]:
        """Returns the covariance to start from, and the steps to take from it."""
        if self._previous and self._previous.link == link:
            return self._previous.process.covariance, _LATER_STEPS
        return Covariance.initial(self._ordered), _FIRST_STEPS

    def _by_laplace(
        self,
        link: Literal["logit", "log square"],
        places: np.ndarray,
        latent: np.ndarray,
        working_values: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        centre: float,
        scale: float,
    ) -> Surface:
        """Finds the latent mode by reweighted least squares, before and after fitting the hyperparameters."""

        def at_mode(covariance: Covariance, latent: np.ndarray) -> Kriging:
            prior = covariance(places, places)
            for _ in range(15):
                targets = Targets(places, *working_values(latent), np.zeros(len(places)), centre, scale)
                process = Kriging(covariance, targets, prior)
                change = process.fitted - latent
                latent = latent + np.clip(change, -1.5, 1.5)
                if np.abs(change).max() < 0.05:
                    break
            return process

        covariance, steps = self._start(link)
        process = at_mode(covariance, latent)
        return Surface(at_mode(fit_covariance(covariance, process.targets, steps), process.fitted), link)


def _targets(places: np.ndarray, values: np.ndarray, noise: np.ndarray, goal: Goal) -> Targets:
    """The values of interest are the better half for an objective, and the half nearest to a limit."""
    distances = [np.abs(values - bound) for bound in (goal.least, goal.most) if np.isfinite(bound)]
    if goal.sign:
        distances.append(goal.sign * values)
    remoteness = np.min([np.maximum(distance - np.median(distance), 0) for distance in distances], axis=0)
    centre = float(np.median(values))
    scale = max(float(values.std()), 1e-9 * abs(centre)) or 1.0
    return Targets(places, values, noise, remoteness, centre, scale)


def _variance_of_squares(replicates: Replicates) -> np.ndarray:
    """Returns the relative variance of each sample variance, with the kurtosis of the places that can show it."""
    counts, runs = replicates.counts, replicates.place_of_run
    variances = replicates.variances
    can_show = (counts >= 8) & (variances > 0)
    excess = 0.0
    if can_show.any():
        fourth_moments = replicates.mean_of((replicates.values - replicates.means[runs]) ** 4)[can_show]
        sizes = counts[can_show]
        kurtosis = fourth_moments / (variances[can_show] * (sizes - 1) / sizes) ** 2
        excess = max(np.average(kurtosis * (sizes + 1) / (sizes - 1) - 3, weights=sizes), 0)
    return 2 / np.maximum(counts - 1, 1e-4) + excess / counts
