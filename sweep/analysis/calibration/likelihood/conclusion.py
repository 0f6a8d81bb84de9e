"""The posterior from a likelihood sampler's regions, and what its fresh runs say of it."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from sweep.analysis.calibration.fit_check import FitCheck, check_fit
from sweep.analysis.calibration.likelihood.region import Region
from sweep.analysis.calibration.likelihood.sampler import LikelihoodSampler
from sweep.analysis.calibration.likelihood.target import Target
from sweep.analysis.calibration.measurement import Measurement, Scales
from sweep.analysis.calibration.mixtures import effective_count
from sweep.analysis.calibration.outcome import LEAST_DRAWS, PREDICTIONS, Outcome, overlap_with_priors
from sweep.analysis.calibration.posterior import resampled
from sweep.design.factors import Factor

_LEAST_FRESH_RUNS = 15
_SOUND_AGREEMENT = 0.8  # the effective share of the fresh runs at which a spline's draws are used as they are
_LEAST_WEIGHTED_RUNS = 80  # effective ones, for a posterior that consists of runs
_LATEST_RUNS = 160
_MOST_UNSAMPLED = 0.02  # of the posterior


class _FreshRuns:
    """The later half of a region's checks, pooled."""

    def __init__(self, region: Region) -> None:
        checks = [check for check in region.checks if check.batch.has_possible_run]
        checks = checks[-max(2, (len(checks) + 1) // 2) :]
        self.region = region
        self.scores = np.vstack([check.batch.scores for check in checks])
        self.outputs = np.vstack([check.batch.outputs for check in checks])
        self.log_density = np.concatenate([check.batch.log_density for check in checks])
        self.lost_share = np.concatenate([check.batch.lost for check in checks]).mean()
        self.weights = np.concatenate([check.weights for check in checks])
        self.count = np.isfinite(self.log_density).sum()
        self.agreement = self.weights.sum() / self.count
        estimates = [
            check.log_integral + special.logsumexp(check.log_weights) - np.log(len(check.log_weights))
            for check in checks
        ]
        self.log_mass = float(np.average(estimates, weights=[check.weights.sum() for check in checks]))

    @property
    def is_interpolated_well(self) -> bool:
        return self.agreement >= _SOUND_AGREEMENT

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.is_interpolated_well or self.weights.sum() < _LEAST_WEIGHTED_RUNS / 2:
            return self.region.draws(count, rng)
        return self.scores[resampled(self.weights, count, rng)]

    def has_moved(self, draws: np.ndarray) -> bool:
        """Tells whether the final draws differ from the latest runs by more than chance, and enough to matter."""
        scores = self.scores[-_LATEST_RUNS:]
        weights = self.weights[-_LATEST_RUNS:] + 1e-300
        mean = np.average(scores, axis=0, weights=weights)
        spread = np.sqrt(np.average((scores - mean) ** 2, axis=0, weights=weights)) + 1e-300
        chance = 4 / effective_count(weights) ** 0.5
        shifted = np.abs(draws.mean(axis=0) - mean) / spread > max(0.35, chance)
        rescaled = np.abs(np.log(draws.std(axis=0) / spread + 1e-300)) > max(0.28, chance)
        return bool((shifted | rescaled).any())


@dataclass(frozen=True, eq=False)
class _Part:
    """One region's part of the posterior."""

    fresh: _FreshRuns
    probability: float
    draws: np.ndarray  # scores


def conclude(sampler: LikelihoodSampler, factors: list[Factor], count: int) -> Outcome | None:
    """Returns the posterior with `count` draws, or None if the budget ended before any draws were run."""
    sampler.update()
    rng = sampler.rng
    checked = [
        _FreshRuns(region) for region in sampler.regions if any(check.batch.has_possible_run for check in region.checks)
    ]
    if sum(fresh.count for fresh in checked) < _LEAST_FRESH_RUNS:
        return None
    probabilities = special.softmax([fresh.log_mass for fresh in checked])
    counts = np.bincount(resampled(probabilities, max(count, LEAST_DRAWS), rng), minlength=len(checked))
    parts = [
        _Part(fresh, probability, fresh.draws(number, rng))
        for fresh, probability, number in zip(checked, probabilities, counts, strict=True)
        if number
    ]
    shares = rng.permutation(np.vstack([part.fresh.region.target.shares(part.draws) for part in parts]))

    masses, unsampled_share = _log_masses(sampler, checked)
    log_evidence = float(special.logsumexp([mass for _, mass in masses]))

    predictions, fit = _predictions(parts, rng)
    best_shares, best_log_likelihood = _best_run(sampler)
    notes = []
    if sum(part.probability for part in parts if not part.fresh.is_interpolated_well) > 0.1:
        notes.append(
            "the outputs could not be interpolated closely, as with steps, a solver's rounding or a sharp bend, so "
            "the draws are runs weighted by their likelihood, and repeat"
        )
    roughness = _roughness(sampler, parts, unsampled_share)
    return Outcome(
        "likelihood",
        shares[:count],
        overlap_with_priors(shares),
        predictions,
        fit,
        effective_runs=1 / sum(part.probability**2 / part.fresh.weights.sum() for part in parts),
        lost_share=sum(part.probability * part.fresh.lost_share for part in parts),
        roughness=roughness,
        notes=[] if roughness else notes,
        best_shares=best_shares,
        best_log_likelihood=best_log_likelihood,
        log_evidence=log_evidence,
        log_probabilities=_log_probabilities(factors, masses, log_evidence),
    )


def _log_masses(sampler: LikelihoodSampler, checked: list[_FreshRuns]) -> tuple[list[tuple[Target, float]], float]:
    """Returns the log masses that make up the evidence, and the share of the posterior that was not sampled."""
    masses = [(fresh.region.target, fresh.log_mass) for fresh in checked]
    unchecked = [region for region in sampler.regions if all(region is not fresh.region for fresh in checked)]
    unsampled = [(region.target, region.log_mass) for region in unchecked]
    unsampled += [(mode.target, mode.log_mass) for mode in sampler.waiting_modes()]
    unsampled_share = special.softmax([mass for _, mass in masses + unsampled])[len(masses) :].sum()
    # A model that is all but ruled out has only its best mode's Laplace approximation.
    for target, mass in sorted(unsampled, key=lambda pair: -pair[1]):
        if all(target is not other for other, _ in masses):
            masses.append((target, mass))
    return masses, unsampled_share


def _roughness(sampler: LikelihoodSampler, parts: list[_Part], unsampled_share: float) -> str:
    """Returns why the posterior is rough and what would help, or nothing if it passes its checks."""
    best = max(batch.log_density.max(initial=-np.inf) for batch in sampler.batches)
    heaviest = max(parts, key=lambda part: part.probability).fresh
    doubtful = [part for part in parts if not part.fresh.is_interpolated_well]
    # The variance of a weighted mean, as a share of the posterior's own.
    if sum(part.probability**2 / part.fresh.weights.sum() for part in doubtful) > 1 / _LEAST_WEIGHTED_RUNS:
        excess = 2 * (best - np.median(heaviest.log_density[np.isfinite(heaviest.log_density)]))
        usual = stats.chi2.median(heaviest.scores.shape[1])
        return (
            f"fresh runs at its draws did not fit as predicted (their median deviance is {excess:,.0f} above the "
            f"best run's, where about {usual:.0f} is usual). Raise runs or narrow the priors; and if the outputs "
            "change in steps or carry a solver's rounding, smooth them or tighten its tolerance"
        )
    if unsampled_share > _MOST_UNSAMPLED:
        return "it leaves out modes that were found but not sampled. Raise runs, or narrow the priors to one mode"
    if any(part.probability > 0.1 and part.fresh.has_moved(part.draws) for part in parts):
        return "it was still changing in the last rounds. Raise runs"
    if not sampler.has_searched_widely and sampler.has_rival_modes:
        return "the fit has several local optima, and the search for the best one had not ended. Raise runs"
    return ""


def _predictions(parts: list[_Part], rng: np.random.Generator) -> tuple[np.ndarray, FitCheck]:
    """Returns fresh runs with simulated errors, and whether the data look like one of them."""
    measurement = parts[0].fresh.region.target.measurement
    weights = np.concatenate([part.probability * part.fresh.weights / part.fresh.weights.sum() for part in parts])
    chosen = resampled(weights, PREDICTIONS, rng)
    outputs = np.vstack([part.fresh.outputs for part in parts])[chosen]
    by_part = [part.fresh.region.target.scales(part.fresh.scores) for part in parts]
    scales = {name: np.concatenate([values[name] for values in by_part])[chosen] for name in by_part[0]}
    predictions = measurement.simulate(outputs, scales, rng)
    fit = check_fit(predictions, measurement.observed, np.ones(PREDICTIONS), rng)
    chance = min(fit.chance, _chance_of_deviance(measurement, outputs, scales, predictions))
    return predictions, FitCheck(chance, fit.culprits)


def _chance_of_deviance(measurement: Measurement, outputs: np.ndarray, scales: Scales, simulated: np.ndarray) -> float:
    """Returns the share of simulated data as far from their run as the real data are (Gelman et al. 1996)."""
    real = np.sum(measurement.terms(outputs, scales)[0] ** 2, axis=1)
    replicated = np.sum(measurement.terms(outputs, scales, simulated)[0] ** 2, axis=1)
    return float(np.mean(replicated >= real))


def _best_run(sampler: LikelihoodSampler) -> tuple[np.ndarray, float]:
    """Returns the prior quantiles and the log likelihood of the run that fits best."""
    best_shares = np.empty(0)
    best = -np.inf
    for batch in sampler.batches:
        log_likelihoods = batch.target.log_likelihood(batch.scores, batch.outputs)
        if log_likelihoods.max(initial=-np.inf) > best:
            best = float(log_likelihoods.max())
            best_shares = batch.target.shares(batch.target.centred(batch.scores[np.argmax(log_likelihoods)]))
    return best_shares, best


def _log_probabilities(
    factors: list[Factor], masses: list[tuple[Target, float]], log_evidence: float
) -> dict[str, np.ndarray]:
    """Returns the log posterior probability of each choice, for each parameter that has choices."""
    by_parameter = {}
    for index, factor in enumerate(factors):
        if factor.choices is not None:
            totals = np.full(len(factor.choices), -np.inf)
            for target, mass in masses:
                number = target.cells[index].number
                totals[number] = np.logaddexp(totals[number], mass)
            by_parameter[factor.name] = totals - log_evidence
    return by_parameter
