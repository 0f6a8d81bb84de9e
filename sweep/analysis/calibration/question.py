"""A calibration with its names: priors and observations in, labelled draws and cautions out."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.calibration.error_laws import Binomial
from sweep.analysis.calibration.fit_check import ALARM
from sweep.analysis.calibration.inquiry import CalibrationInquiry
from sweep.analysis.calibration.observed import Observed
from sweep.analysis.calibration.outcome import PREDICTIONS, Outcome, overlap_with_priors
from sweep.analysis.calibration.posterior import least_runs
from sweep.analysis.calibration.sampler import Sampler
from sweep.analysis.questions import MOST_NAMED, Across, Answer, Columns, first_few
from sweep.design.factors import Factor
from sweep.design.joint import Joint
from sweep.design.labels import PART_OF
from sweep.engine.outcome import Column
from sweep.errors import InputError, SweepError, suggest
from sweep.introspection.values import DataFile, label

UNINFORMED = 0.85  # the overlap with its prior above which a posterior is said to have learnt little
ROUGH = "posterior_is_rough"
# Attributes of a parameter's draws.
ERROR_ONLY = "scale_of_error_only"  # the model does not take it
AS_LABELS = "stored_as_labels"  # its choices are objects that NetCDF cannot hold
_PRIOR_DRAWS = 4000
_LEAST_REGION = 0.05  # of the priors: points outside it are not run, but they use up the budget
_EDGE = 0.005  # of a prior


Outcomes = Sequence[Outcome | None]  # of each setting


class Calibration:
    """The question of which parameter values could have given the observed data."""

    def __init__(
        self, priors: list[Factor] | Joint, error_only: Collection[str], observed: Observed, draws: int
    ) -> None:
        """Checks the priors. `error_only` names those that are scales in `error`, and not the model's."""
        self._joint = priors if isinstance(priors, Joint) else Joint(priors)
        priors = self._joint.factors
        taken = {"draw", "chain", "parameter", "fit", "effective_runs"} & {prior.name for prior in priors}
        if taken:
            raise InputError(f"priors: the posterior needs the name {taken.pop()}: rename the parameter")
        _check_scales(observed, priors)
        _check_dependence(self._joint, observed)
        self._share_inside = self._joint.share_inside(_LEAST_REGION)
        self.priors = priors
        self.region = self._joint.region
        self._error_only = error_only
        self.observed = observed
        self._draws = draws
        self.factors = [prior for prior in priors if prior.name not in error_only]

    @property
    def outputs(self) -> list[str]:
        return self.observed.outputs

    def begin(self, seed: int) -> CalibrationInquiry:
        return CalibrationInquiry(self.priors, self._error_only, self.observed, seed, self._joint)

    def at(self, shares: np.ndarray) -> Columns:
        """Returns each parameter's values at quantiles of the priors that are shaped (point, parameter)."""
        return self._joint.values(shares.T)

    def values_of(self, blocks: Sequence[Mapping[str, Column]]) -> list[np.ndarray]:
        if self.observed.arrays:
            return [self.observed.of_runs(block) for block in blocks]
        self.observed.settle(blocks)
        values = self.values_of(blocks)
        self._check_first_runs(np.vstack(values))
        return values

    def _check_first_runs(self, values: np.ndarray) -> None:
        """Refuses observations that no run gives, and laws that cannot take what the runs give."""
        never = np.isnan(values).all(axis=0)
        if never.any():
            raise InputError(f"observed: no run gives {self._named(np.flatnonzero(never))}: mend it or leave it out")
        for name, output in zip(self.observed.arrays, self.observed.measurement.outputs, strict=True):
            predicted = values[:, output.columns]
            refused = (np.isnan(output.law.in_range(predicted)) & ~np.isnan(predicted)).any(axis=1)
            # Expected successes in place of a probability would pass wherever they happen to be few.
            if refused.all() or (isinstance(output.law, Binomial) and (predicted > 2).any(axis=1).mean() > 0.5):
                raise InputError(
                    f"error: {name}: under this law the output must be {output.law.predictions}, and the runs give "
                    f"{np.nanmin(predicted):.3g} to {np.nanmax(predicted):.3g}: mend the model, or choose another law"
                )

    def _named(self, numbers: Any) -> str:
        return first_few([self.observed.label(number) for number in numbers[:MOST_NAMED]], len(numbers))

    def answer(self, inquiries: Sequence[CalibrationInquiry], across: Across) -> Answer:
        spare = 3 if across.excludes else 1
        outcomes = [inquiry.conclude(self._draws * spare) for inquiry in inquiries]
        outcomes = [self._with_joint_prior(outcome) if outcome else None for outcome in outcomes]
        if not any(outcomes):
            raise SweepError(f"there is no posterior: {self._too_few(inquiries[0].general)}")
        posterior = self._posterior(outcomes, across)
        pairs = zip(inquiries, outcomes, strict=True)
        notes = [list(self._notes(inquiry.general, outcome)) for inquiry, outcome in pairs]
        posterior.attrs["warnings"] = across.merged(notes)
        observed = xr.Dataset(
            {name: array.assign_attrs(across.attrs.get(name, {})) for name, array in self.observed.arrays.items()}
        )
        observed = observed.rename({dim: f"{dim}_out" for dim in ("draw", "chain") if dim in observed.dims})
        return {
            "posterior": posterior,
            "prior": self._prior(),
            "posterior_predictive": self._predictions(outcomes, observed, across),
            "observed_data": observed,
        }

    def _with_joint_prior(self, outcome: Outcome) -> Outcome:
        """Corrects what the methods, which take the priors for independent and unbounded, measure against them."""
        if not self._joint.tied:
            return outcome
        overlap = overlap_with_priors(self._ranks_in_prior(outcome.shares))
        return replace(outcome, overlap=overlap, log_evidence=outcome.log_evidence - np.log(self._share_inside))

    def _ranks_in_prior(self, shares: np.ndarray) -> np.ndarray:
        """Returns where draws lie in each parameter's marginal prior. For independent priors that is `shares`."""
        if not self._joint.tied:
            return shares
        ranks = shares.copy()
        prior_shares = self._prior_shares()
        of_prior, of_draws = self.at(prior_shares), self.at(shares)
        for number, prior in enumerate(self.priors):
            if prior.choices is None and not prior.integer:
                ordered, values = np.sort(of_prior[prior.name]), of_draws[prior.name]
            else:  # many draws have equal values
                ordered, values = np.sort(prior_shares[:, number]), shares[:, number]
            ranks[:, number] = np.searchsorted(ordered, values) / len(ordered)
        return ranks

    def _posterior(self, outcomes: Outcomes, across: Across) -> xr.Dataset:
        draws = [
            self._allowed(outcome.shares, setting, across) if outcome else None
            for setting, outcome in enumerate(outcomes)
        ]
        posterior = xr.Dataset(coords=across.coords | {"draw": np.arange(self._draws), "chain": 0})
        for prior in self.priors:
            attrs: dict[str, Any] = dict(across.attrs.get(prior.name, {}))
            if prior.name in self._error_only:
                attrs[ERROR_ONLY] = 1
            if prior.vector:
                attrs[PART_OF] = prior.vector.name
            if prior.choices is not None and _needs_labels(prior.choices):
                attrs[AS_LABELS] = 1
            posterior[prior.name] = across.variable(_stacked(draws, prior.name, self._draws), ["draw"], attrs)
        for name, about, values in self._measures(outcomes):
            if name not in posterior.variables:  # the user's parameter keeps its name
                posterior.coords[name] = across.variable(values, attrs={"long_name": about})
        return posterior

    def _measures(self, outcomes: Outcomes) -> Iterator[tuple[str, str, Any]]:
        """Yields the posterior's coordinates: each one's name, its meaning, and its value at each setting."""
        about = "chance of a prediction as far from the others as the observation is"
        yield "fit", about, _by_setting(outcomes, lambda outcome: outcome.fit.chance)
        yield "effective_runs", "runs in the posterior", _by_setting(outcomes, lambda outcome: outcome.effective_runs)
        yield (
            ROUGH,
            "whether it failed its checks",
            _by_setting(outcomes, lambda outcome: bool(outcome.roughness), True),
        )
        yield "calibration_method", "likelihood or general", _by_setting(outcomes, lambda outcome: outcome.method, "")
        overlaps = _by_setting(outcomes, lambda outcome: outcome.overlap, np.full(len(self.priors), np.nan))
        for prior, overlap in zip(self.priors, overlaps.T, strict=True):
            about = f"area that the posterior of {prior.name} shares with its prior"
            yield f"{prior.name}_prior_overlap", about, overlap
        yield from self._likelihood_measures(outcomes)

    def _likelihood_measures(self, outcomes: Outcomes) -> Iterator[tuple[str, str, Any]]:
        """Yields the coordinates that only the likelihood gives, if any setting used it."""
        exact = [outcome if outcome and outcome.best_shares is not None else None for outcome in outcomes]
        if not any(exact):
            return
        best_log_likelihood = _by_setting(outcomes, lambda outcome: outcome.best_log_likelihood)
        yield "best_log_likelihood", "of the run that fits best", best_log_likelihood
        log_evidence = _by_setting(outcomes, lambda outcome: outcome.log_evidence)
        yield "log_evidence", "log marginal likelihood", log_evidence
        best = [self._plain_at(np.array([outcome.best_shares])) if outcome else None for outcome in exact]
        for prior in self.priors:
            yield f"{prior.name}_best", f"{prior.name} in the run that fits best", _stacked(best, prior.name, 1)[:, 0]
            if prior.choices is not None:
                unknown = np.full(len(prior.choices), np.nan)
                logs = np.array([outcome.log_probabilities[prior.name] if outcome else unknown for outcome in exact])
                for (word, text), log_probability in zip(_words_for(prior.choices).items(), logs.T, strict=True):
                    yield f"{prior.name}_probability_{word}", text, np.exp(log_probability)
                    given_choice = log_evidence + log_probability + np.log(len(prior.choices))
                    yield f"{prior.name}_log_evidence_{word}", text, given_choice

    def _plain_at(self, shares: np.ndarray) -> Columns:
        """Returns what `at` does, in types that NetCDF can hold. A parameter's choices share one type."""
        columns = self.at(shares)
        for prior, column in zip(self.priors, shares.T, strict=True):
            if prior.choices is not None:
                numbers = np.minimum(column * len(prior.choices), len(prior.choices) - 1).astype(int)
                columns[prior.name] = _plain(prior.choices)[numbers]
        return columns

    def _prior_shares(self) -> np.ndarray:
        """Returns draws from the prior, as quantiles shaped (draw, parameter)."""
        count = round(_PRIOR_DRAWS / self._share_inside)
        middles = np.tile(np.arange(count) + 0.5, (len(self.priors), 1))
        shares = np.random.default_rng(0).permuted(middles, axis=1).T / count
        if self._joint.region:
            shares = shares[self._joint.region.contains(self.at(shares))]
        return shares

    def _prior(self) -> xr.Dataset:
        shares = self._prior_shares()
        variables = {name: ("draw", values) for name, values in self._plain_at(shares).items()}
        return xr.Dataset(variables, {"draw": np.arange(len(shares)), "chain": 0})

    def _predictions(self, outcomes: Outcomes, observed: xr.Dataset, across: Across) -> xr.Dataset:
        blank = np.full((PREDICTIONS, len(self.observed.values)), np.nan)
        predicted = self.observed.split(np.array([outcome.predictions if outcome else blank for outcome in outcomes]))
        arrays = {}
        for name, array in self.observed.arrays.items():
            dims = observed[name].dims
            # Outputs that share a dimension may have been observed at different labels of it.
            coords = {new: array[old].values for old, new in zip(array.dims, dims, strict=True) if old in array.indexes}
            arrays[name] = xr.DataArray(across.variable(predicted[name], ["draw", *dims], observed[name].attrs), coords)
        return xr.Dataset(arrays).assign_coords(across.coords | {"draw": np.arange(PREDICTIONS), "chain": 0})

    def _allowed(self, shares: np.ndarray, setting: int, across: Across) -> Columns | None:
        """Returns as many draws as were asked for, from those that `exclude` leaves in."""
        if across.excludes:
            columns = self.at(shares)
            shares = shares[~across.excludes(setting, {factor.name: columns[factor.name] for factor in self.factors})]
        if not len(shares):
            return None
        return self._plain_at(shares[np.resize(np.arange(len(shares)), self._draws)])

    def _too_few(self, sampler: Sampler) -> str:
        text = (
            f"{sampler.usable.sum():,} runs gave all the observed values, and it takes {least_runs(len(self.priors))}"
        )
        lacking = np.flatnonzero(sampler.gaps > sampler.gaps.min(initial=len(sampler.usable)))
        cause = f" (many lack {self._named(lacking)})" if len(lacking) else ""
        return f"{text}{cause}: raise runs, narrow the priors, or mend the runs that failed"

    def _notes(self, sampler: Sampler, outcome: Outcome | None) -> Iterator[str]:
        if outcome is None:
            yield f"there is no posterior: {self._too_few(sampler)}"
            return
        names = np.array([prior.name for prior in self.priors])
        if outcome.fit.chance < ALARM:
            what = self._named(outcome.fit.culprits) or "the observed values together"
            remedy = "give `error` if the model leaves out the noise of measurement"
            if self.observed.errors:
                remedy = "whether the errors are larger than `error` says: their scale can be a parameter"
            yield (
                f"the model does not fit: it cannot produce {what} anywhere that it was run, so do not use this "
                f"posterior. Check units and priors, and {remedy}"
            )
        # Few runs lie near data that the model cannot produce, and more of them would not help.
        if outcome.roughness and (outcome.fit.chance >= ALARM or self.observed.errors):
            yield f"the posterior is rough: {outcome.roughness}"
        yield from outcome.notes
        uninformed = names[outcome.overlap > UNINFORMED]
        if len(uninformed):
            yield f"the data say little about {', '.join(uninformed)}: the posterior is much like the prior"
        ranks = self._ranks_in_prior(outcome.shares)
        in_tail = np.maximum((ranks < _EDGE).mean(axis=0), (ranks > 1 - _EDGE).mean(axis=0))
        pressed = names[(in_tail > 0.25) & [prior.choices is None for prior in self.priors]]
        if len(pressed):
            yield f"the posterior of {', '.join(pressed)} presses against the edge of its prior: widen that if you can"
        if outcome.is_cut_by_failures:
            # The likelihood's draws keep clear of failed runs, so their share understates what is cut off.
            share = "some" if outcome.method == "likelihood" else f"about {outcome.lost_share:.0%}"
            yield (
                f"{share} of the runs in the posterior failed or lack an observed "
                "value. They count as unlike the data, which is right for an extinction, but a bias for a fault or a "
                "timeout"
            )


def _by_setting(outcomes: Outcomes, measure: Callable[[Outcome], Any], missing: Any = np.nan) -> np.ndarray:
    return np.array([measure(outcome) if outcome else missing for outcome in outcomes])


def _check_scales(observed: Observed, priors: list[Factor]) -> None:
    """Checks that each scale which `error` names has a prior that suits its law."""
    by_name = {prior.name: prior for prior in priors}
    for output, stated in observed.errors.items():
        if isinstance(stated.scale, str):
            where = f"error: {output}: {stated.law.scale_key} is {stated.scale!r}"
            if stated.scale not in by_name:
                raise InputError(f"{where}, which has no prior: give it one, or {suggest(stated.scale, by_name)}")
            prior = by_name[stated.scale]
            values = prior.quantile(np.linspace(1e-9, 1 - 1e-9, 101))
            if values.dtype.kind not in "iuf" or values.min() <= 0:
                raise InputError(f"{where}, whose prior must lie above 0: give it a `low`")
            if isinstance(stated.law, Binomial) and values.dtype.kind == "f":
                raise InputError(f"{where}, whose prior must be of whole numbers: give it `integer`")


def _check_dependence(joint: Joint, observed: Observed) -> None:
    """Refuses dependence for the parameters that the likelihood takes one at a time."""
    scales = {stated.scale for stated in observed.errors.values() if isinstance(stated.scale, str)}
    if tied_scales := sorted(scales & joint.tied):
        raise InputError(f"priors: {tied_scales[0]} is a scale in `error`, so it must be independent of the others")
    for prior in joint.factors:
        if prior.integer and prior.name in joint.correlations.names:
            raise InputError(f"correlation: {prior.name} takes whole numbers, and only continuous priors can have one")
        if prior.choices is not None and prior.name in joint.tied:
            raise InputError(f"where: the choices of {prior.name} must stay equally likely: calibrate across them")


def _plain(values: np.ndarray) -> np.ndarray:
    """Converts choices to a type that NetCDF can hold: numbers if all are, and else their labels."""
    if values.dtype != object:
        return values
    items = values.tolist()
    return np.array(items if set(map(type, items)) <= {bool, int, float} else list(map(label, items)))


def _needs_labels(choices: np.ndarray) -> bool:
    """Tells whether `_plain` leaves something that cannot be given to the model again."""
    return _plain(choices).dtype.kind == "U" and not all(isinstance(item, str | DataFile) for item in choices.tolist())


def _words_for(choices: np.ndarray) -> dict[str, str]:
    """Returns the choices' labels, each under a word that can be part of a name, or a number if words clash."""
    labels = list(map(str, _plain(choices).tolist()))
    words = [re.sub(r"[^\w.-]+", "_", text)[:60] for text in labels]
    if len(set(words)) < len(words):
        words = [str(number + 1) for number in range(len(words))]
    return dict(zip(words, labels, strict=True))


def _stacked(draws: list[Columns | None], name: str, count: int) -> np.ndarray:
    """Returns one parameter's draws as (setting, draw), with blanks at a setting that has none."""
    is_text = any(columns and columns[name].dtype.kind == "U" for columns in draws)
    blank = np.full(count, "" if is_text else np.nan)
    return np.array([columns[name] if columns else blank for columns in draws])
