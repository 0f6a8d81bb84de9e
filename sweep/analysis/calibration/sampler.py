"""The general method, which needs no likelihood, round by round. It knows the priors only as normal scores."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from sweep.analysis.calibration import fresh_check
from sweep.analysis.calibration.fit_check import check_fit
from sweep.analysis.calibration.mixtures import Mixture, effective_count
from sweep.analysis.calibration.outcome import LEAST_DRAWS, PREDICTIONS, Outcome, overlap_with_priors
from sweep.analysis.calibration.posterior import fit_posterior, least_runs, next_proposal, resampled, weights_of_runs
from sweep.analysis.calibration.summaries import with_scatter

_REFITS = 9
_GRAIN = 2.0**-30  # of a score: far coarser than what processors differ by, since a value decides its run's stream


def round_size(done: int, parameters: int) -> int:
    """Returns the next round's size. It ignores the budget, so a larger one starts with the very same runs."""
    return max(200, 40 * parameters, done // 2)


class Sampler:
    """Draws each round from a widened copy of the posterior that the earlier rounds give."""

    def __init__(self, parameters: int, seed: int) -> None:
        self._seed = seed
        self._scores = np.empty((0, parameters))
        self._values = np.empty((0, 0))
        self._excluded = np.empty(0, bool)
        self._proposals: list[Mixture] = []
        self._counts: list[int] = []

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, len(self._counts), purpose])

    @property
    def usable(self) -> np.ndarray:
        """Whether each run gave all the observed values."""
        return np.isnan(self._values).sum(axis=1) == 0

    @property
    def gaps(self) -> np.ndarray:
        """How many runs lack each observed value."""
        return np.isnan(self._values[~self._excluded]).sum(axis=0)

    def _posterior(self, observed: np.ndarray, series: Sequence[np.ndarray], refits: int) -> Mixture | None:
        usable = self.usable
        if usable.sum() < least_runs(self._scores.shape[1]):
            return None
        scores = self._scores[usable]
        summaries, observed_summaries = with_scatter(self._values[usable], observed, series)
        return fit_posterior(scores, summaries, observed_summaries, self._proposed(scores), self._rng(0), refits)

    def _proposed(self, scores: np.ndarray) -> np.ndarray:
        """Returns the log density of all the rounds' proposals together."""
        return Mixture.pooled(self._proposals, self._counts).log_density(scores)

    def propose(self, most: int, observed: np.ndarray, series: Sequence[np.ndarray] = ()) -> np.ndarray:
        """Returns the next round, or its first `most` points, as quantiles of the priors.

        Each of `series` lists observed values that follow one another.
        """
        done, parameters = self._scores.shape
        posterior = self._posterior(observed, series, refits=0)
        proposal = next_proposal(posterior) if posterior else Mixture.standard(parameters)
        scores = np.rint(proposal.draw(round_size(done, parameters), self._rng(2))[:most] / _GRAIN) * _GRAIN
        self._scores = np.vstack([self._scores, scores])
        self._proposals.append(proposal)
        self._counts.append(len(scores))
        return special.ndtr(scores)

    def noise_rng(self) -> np.random.Generator:
        """Returns the generator for the last round's errors of measurement."""
        return self._rng(3)

    def learn(self, measured: np.ndarray, excluded: np.ndarray) -> None:
        """Takes what the last round's points gave, with any errors of measurement, and NaN where nothing."""
        self._values = np.vstack([self._values.reshape(-1, measured.shape[1]), measured])
        self._excluded = np.r_[self._excluded, excluded]

    def conclude(self, draws: int, observed: np.ndarray, series: Sequence[np.ndarray] = ()) -> Outcome | None:
        """Returns the posterior, or None if too few runs gave values."""
        posterior = self._posterior(observed, series, _REFITS)
        if posterior is None:
            return None
        rng = self._rng(4)
        usable = self.usable
        values = self._values[usable]
        all_weights = weights_of_runs(posterior, self._scores, self._proposed(self._scores))
        weights = all_weights[usable] + 1e-300
        weights /= weights.max()
        fit = check_fit(values, observed, weights, rng)
        predictions = values[resampled(weights, PREDICTIONS, rng)]
        shares = special.ndtr(posterior.draw(max(draws, LEAST_DRAWS), rng))
        return Outcome(
            "general",
            shares[:draws],
            overlap_with_priors(shares),
            predictions,
            fit,
            effective_runs=effective_count(weights),
            lost_share=float(all_weights[~usable & ~self._excluded].sum()),
            roughness=_roughness(self._scores[usable], *with_scatter(values, observed, series), weights, shares),
        )


def _roughness(
    scores: np.ndarray, summaries: np.ndarray, observed: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> str:
    """Returns why the posterior is rough and what would help, or nothing if it passes its checks."""
    if effective_count(weights) < least_runs(scores.shape[1]):
        return "few runs lie within it. Raise runs"
    if fresh_check.is_too_wide(scores, summaries, observed, weights, shares):
        return (
            "in runs at its draws, some parameter values reproduce the data much better than others, so it is wider "
            "than the data allow and may be off centre. Raise runs, or observe a few summaries that each bear on a "
            "parameter. If the model's only noise is that of measurement, take it out and state it in `error`"
        )
    return ""
