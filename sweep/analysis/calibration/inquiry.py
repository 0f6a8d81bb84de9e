"""A calibration at one setting: which method suits it is found from its first runs."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sweep.analysis.calibration.likelihood.conclusion import conclude
from sweep.analysis.calibration.likelihood.sampler import LikelihoodSampler
from sweep.analysis.calibration.likelihood.target import MOST_COMBINATIONS, count_combinations, targets_of
from sweep.analysis.calibration.measurement import Scales
from sweep.analysis.calibration.observed import Observed
from sweep.analysis.calibration.outcome import Outcome
from sweep.analysis.calibration.sampler import Sampler
from sweep.design.factors import Factor
from sweep.design.joint import Joint

_REPEATS = 12
_ROUNDING = 0.02  # of an error of measurement: repeats that differ by less, over all values, count as the same


class CalibrationInquiry:
    """Proposes the rounds of one setting, by the likelihood if it can and else by the general method.

    The first round is from the prior. If `error` is given, the second repeats some of its runs with other random
    streams, which shows whether the model draws in any language and from any generator.
    """

    def __init__(
        self,
        factors: list[Factor],
        error_only: Collection[str],
        observed: Observed,
        seed: int,
        joint: Joint | None = None,
    ) -> None:
        """Starts at one setting. `joint` says how the priors depend on each other, if they do."""
        self._joint = joint or Joint(factors)
        self._factors = factors
        self._error_only = error_only
        self._observed = observed
        self._seed = seed
        self.general = Sampler(len(factors), seed)
        self._likelihood: LikelihoodSampler | None = None
        self._rounds = 0
        self._shares = np.empty((0, len(factors)))  # of the last round
        self._first_shares = np.empty((0, len(factors)))
        self._first_outputs = np.empty((0, 0))
        self._repeated: np.ndarray | None = None  # rows of the first round, until their repeats are in
        self._obstacle = ""  # why the likelihood is not used, though the model does not draw

    def propose_shares(self, most: int) -> np.ndarray:
        """Returns the next round, or `most` points of it, as quantiles of the priors."""
        if self._repeated is not None:
            self._repeated = self._repeated[:most]
            self._shares = self._first_shares[self._repeated]
        elif self._likelihood:
            self._shares = self._likelihood.propose(most)
        elif self._rounds:
            self._shares = self.general.propose(most, self._observed.values, self._observed.series)
        else:  # the observations are laid out only once there are runs
            self._shares = self.general.propose(most, np.empty(0))
        return self._shares

    def propose(self, most: int) -> dict[str, np.ndarray]:
        columns = self._joint.values(self.propose_shares(most).T)
        return {name: values for name, values in columns.items() if name not in self._error_only}

    def learn(self, values: np.ndarray, excluded: np.ndarray) -> None:
        measurement = self._observed.measurement
        self._rounds += 1
        if self._repeated is not None:
            self._choose_method(self._repeated, measurement.in_range(values))
            self._repeated = None
        elif self._likelihood:
            self._likelihood.learn(measurement.in_range(values), np.isnan(values).any(axis=1) & ~excluded)
        else:
            measured = measurement.simulate(values, self._scales(self._shares), self.general.noise_rng())
            self.general.learn(measured, excluded)
            if self._rounds == 1 and not measurement.exact.all():
                self._first_shares = self._shares
                self._first_outputs = measurement.in_range(values)
                self._repeated = self._runs_to_repeat()

    def _scales(self, shares: np.ndarray) -> Scales:
        names = self._observed.measurement.scale_names
        return {
            factor.name: factor.quantile(shares[:, index])
            for index, factor in enumerate(self._factors)
            if factor.name in names
        }

    def _runs_to_repeat(self) -> np.ndarray | None:
        """Picks the best runs, as a model may draw only where its population lives, and some others."""
        measurement = self._observed.measurement
        usable = np.flatnonzero(~np.isnan(self._first_outputs).any(axis=1))
        if not len(usable):
            return None
        log_likelihood = measurement.log_likelihood(self._first_outputs, self._scales(self._first_shares))
        best = usable[np.argsort(-log_likelihood[usable], kind="stable")[: 2 * _REPEATS // 3]]
        return np.r_[best, np.setdiff1d(usable, best)[: _REPEATS // 3]]

    def _choose_method(self, rows: np.ndarray, repeats: np.ndarray) -> None:
        """Changes to the likelihood if the repeats equal their first runs and nothing prevents it."""
        measurement = self._observed.measurement
        first = self._first_outputs[rows]
        if self._differ(first, repeats, self._scales(self._shares)):
            return
        combinations = count_combinations(self._factors)
        if measurement.exact.any():
            name = self._observed.label(int(np.argmax(measurement.exact)))
            self._obstacle = f"{name} has no error of measurement: give one in `error`"
        elif combinations > MOST_COMBINATIONS:
            self._obstacle = f"the choices have {combinations:,} combinations: give at most {MOST_COMBINATIONS}"
        else:
            targets = targets_of(self._factors, self._error_only, measurement)
            sampler = LikelihoodSampler(targets, self._first_shares, self._first_outputs, self._seed)
            if sampler.search.is_exhausted:
                self._obstacle = "the data are impossible under every run of the first round: check the priors"
            else:
                self._likelihood = sampler

    def _differ(self, first: np.ndarray, repeats: np.ndarray, scales: Scales) -> bool:
        """Tells whether repeats differ from their first runs. One that failed shows nothing, unless all did."""
        measurement = self._observed.measurement
        compared = ~np.isnan(repeats).any(axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            changes = measurement.terms(first, scales)[0] - measurement.terms(repeats, scales)[0]
            changes[np.isclose(first, repeats, rtol=1e-9, atol=0)] = 0
            return not compared.any() or not (np.linalg.norm(changes[compared], axis=1) < _ROUNDING).all()

    def conclude(self, draws: int) -> Outcome | None:
        """Returns the posterior, or None if too few runs gave values."""
        if self._likelihood:
            outcome = conclude(self._likelihood, self._factors, draws)
            if outcome:
                return outcome
        outcome = self.general.conclude(draws, self._observed.values, self._observed.series)
        if outcome and self._likelihood:
            roughness = (
                "the budget ended before the likelihood could be used, so it is the general method's, from the "
                "first round alone. Raise runs"
            )
            return replace(outcome, roughness=roughness)
        if outcome and self._obstacle:
            note = f"the model does not draw, but the less exact general method was used, since {self._obstacle}"
            return replace(outcome, notes=[note])
        return outcome
