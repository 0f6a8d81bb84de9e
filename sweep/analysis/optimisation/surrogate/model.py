"""The surfaces of all outputs together, and of failure: how good a place is, and whether it keeps the limits."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import distance

from sweep.analysis.optimisation.goals import Goal
from sweep.analysis.optimisation.surrogate.observations import Observations
from sweep.analysis.optimisation.surrogate.surfaces import Surface, SurfaceFitter

_MOST_PLACES = 400
# Standard errors by which a recommended place keeps each limit: above the 1.645 of 95%, since choosing favours luck.
_SAFETY_MARGIN = 1.85
_RARE_LOGIT, _EXTRA_LOGIT = 1.5, 0.6  # see `_Limit.loosened`
# These widen the objectives' draws, since slopes are learnt best from afar. A limit is learnt best where it binds.
_BOLDNESS, _BOLDNESS_UNDER_LIMITS = 3.0, 1.5
_WARINESS = 0.3  # narrows the draws of the chance of failure, so that few runs go where others failed
_TOLERATED_FAILURES = 0.1  # beyond twice the share that fails at the more reliable places


@dataclass(frozen=True, eq=False)
class _Limit:
    """Bounds on a surface's latent value."""

    surface: Surface
    least: float
    most: float

    def violation(self, latent: np.ndarray, margin: np.ndarray | float = 0.0) -> np.ndarray:
        beyond = np.maximum(self.least - latent, latent - self.most) + margin
        return np.maximum(beyond, 0) / self.surface.process.targets.scale

    def loosened(self) -> "_Limit":
        """Returns the limit to search under. A rare event is learnt best a little beyond it, where more are seen."""
        if self.surface.link != "logit":
            return self
        least = self.least - _EXTRA_LOGIT if self.least > _RARE_LOGIT else self.least
        most = self.most + _EXTRA_LOGIT if self.most < -_RARE_LOGIT else self.most
        return _Limit(self.surface, least, most)


class Surrogate:
    """Predicts *costs*, which are the objectives turned so that less is better, and *violations* of the limits.

    A violation is 0 where all limits are kept and runs do not fail, and grows with the distance from there.
    """

    def __init__(
        self,
        goals: list[Goal],
        observations: Observations,
        ordered: np.ndarray,
        is_noisy: bool,
        favourites: np.ndarray,
        previous: "Surrogate | None",
    ) -> None:
        """Fits the surfaces. Of too many places, it keeps those near the `favourites` and a sample of the others."""
        self.goals = goals
        is_kept = _kept_places(observations, favourites)
        self._is_kept = is_kept
        self.surfaces: list[Surface] = []
        self._limits = []
        for number, goal in enumerate(goals):
            fitter = SurfaceFitter(ordered, previous.surfaces[number] if previous else None)
            surface = _fit(fitter, goal, observations, number, is_kept, is_noisy)
            self.surfaces.append(surface)
            if goal.is_limited and not _is_always_kept(goal, observations, number):
                self._limits.append(_limit_of(goal, surface, is_noisy))
        self._failure: _Limit | None = None
        if observations.failed.any():
            fitter = SurfaceFitter(ordered, previous._failure.surface if previous and previous._failure else None)
            self._failure = _limit_on_failure(fitter, observations, is_kept, is_noisy)

    def for_profiles(self, observations: Observations) -> "Surrogate":
        """Returns a copy in which each CV is fitted again, with little weight on places whose mean is unsure.

        That matters where the CV is large, which is far from the answer.
        """
        refitted = copy.copy(self)
        refitted.surfaces = list(self.surfaces)
        for number, (goal, old) in enumerate(zip(self.goals, self.surfaces, strict=True)):
            if goal.statistic != "CV":
                continue
            fitter = SurfaceFitter(old.process.covariance.ordered, None)
            new = fitter.spread(observations.replicates(number, self._is_kept), goal, doubts_means=True)
            refitted.surfaces[number] = new
            refitted._limits = [
                replace(limit, surface=new) if limit.surface is old else limit for limit in refitted._limits
            ]
        return refitted

    def costs(self, places: np.ndarray) -> np.ndarray:
        """Returns the predicted costs, as (place, objective)."""
        return self._costs(lambda surface: surface.process.mean(places))

    def violations(self, places: np.ndarray) -> np.ndarray:
        """Returns the violations with a margin of safety, for a place that is to be recommended."""
        total = np.zeros(len(places))
        for limit in self._all_limits():
            mean, error = limit.surface.process.mean_and_error(places)
            total += limit.violation(mean, _SAFETY_MARGIN * error)
        return total

    def meets_limits(self, places: np.ndarray) -> np.ndarray:
        """Tells where the user's limits are predicted to be kept, with no margin."""
        meets = np.ones(len(places), bool)
        for limit in self._limits:
            meets &= limit.violation(limit.surface.process.mean(places)) == 0
        return meets

    def fails(self, places: np.ndarray) -> np.ndarray:
        """Tells where too many runs are predicted to fail."""
        if self._failure is None:
            return np.zeros(len(places), bool)
        return self._failure.violation(self._failure.surface.process.mean(places)) > 0

    def chance_of_failure(self, places: np.ndarray) -> np.ndarray:
        if self._failure is None:
            return np.zeros(len(places))
        return self._failure.surface.value(self._failure.surface.process.mean(places))

    def draws(self, places: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Returns draws of the costs as (place, draw, objective), and of the violations as (place, draw)."""
        boldness = _BOLDNESS_UNDER_LIMITS if self._limits else _BOLDNESS
        costs = self._costs(lambda surface: surface.process.draws(places, count, rng, boldness))
        violations = np.zeros((len(places), count))
        for limit in self._limits:
            violations += limit.loosened().violation(limit.surface.process.draws(places, count, rng, 1.0))
        if self._failure:
            violations += self._failure.violation(self._failure.surface.process.draws(places, count, rng, _WARINESS))
        return costs, violations

    def is_held_back(self, places: np.ndarray) -> bool:
        """Tells whether a limit lies so near one of these places that its margin of safety decides the answer."""
        for limit in self._limits:
            mean, error = limit.surface.process.mean_and_error(places)
            if limit.violation(mean, 2 * _SAFETY_MARGIN * error).any():
                return True
        return False

    def _all_limits(self) -> list[_Limit]:
        return [*self._limits, self._failure] if self._failure else self._limits

    def _costs(self, latent_of: Callable[[Surface], np.ndarray]) -> np.ndarray:
        pairs = zip(self.goals, self.surfaces, strict=True)
        return np.stack([goal.sign * surface.value(latent_of(surface)) for goal, surface in pairs if goal.sign], -1)


def _fit(
    fitter: SurfaceFitter, goal: Goal, observations: Observations, number: int, is_kept: np.ndarray, is_noisy: bool
) -> Surface:
    replicates = observations.replicates(number, is_kept)
    if goal.is_spread:
        return fitter.spread(replicates, goal)
    if goal.is_quantile and is_noisy:
        return fitter.quantile(replicates, goal)
    if observations.is_yes_or_no(number):
        return fitter.chance(replicates.places, replicates.means * replicates.counts, replicates.counts)
    return fitter.mean(replicates, goal)


def _is_always_kept(goal: Goal, observations: Observations, number: int) -> bool:
    """An output that has only ever had one value, within its limit, says nothing of which place is safer."""
    values = observations.values[~observations.failed, number]
    return not goal.is_spread and bool((values == values[0]).all()) and goal.least <= values[0] <= goal.most


def _limit_of(goal: Goal, surface: Surface, is_noisy: bool) -> _Limit:
    if surface.link == "logit" and not is_noisy:  # the output is surely yes or surely no, and even odds divide the two
        return _Limit(surface, 0.0 if goal.least > 0 else -np.inf, 0.0 if goal.most < 1 else np.inf)
    least, most = goal.least, goal.most
    if surface.link == "logit":  # every chance keeps these
        least = least if least > 0 else -np.inf
        most = most if most < 1 else np.inf
    return _Limit(surface, surface.latent(least), surface.latent(most))


def _limit_on_failure(fitter: SurfaceFitter, observations: Observations, is_kept: np.ndarray, is_noisy: bool) -> _Limit:
    """Failures that strike everywhere alike, such as those of a machine, must not rule out every place."""
    failures, tries = observations.failures[is_kept], observations.tries[is_kept]
    surface = fitter.chance(observations.places[is_kept], failures, tries)
    background = np.quantile(surface.value(surface.process.fitted)[failures < tries], 0.25)
    tolerated = min(2 * background + _TOLERATED_FAILURES, (1 + background) / 2)
    if not is_noisy:  # only a run that succeeded is recommended, so the search may go close
        tolerated = max(tolerated, 0.5)
    return _Limit(surface, -np.inf, surface.latent(tolerated))


def _kept_places(observations: Observations, favourites: np.ndarray) -> np.ndarray:
    """Tells which places the surfaces are fitted to. Their number is bounded, and with it a round's time."""
    count = len(observations.places)
    if count <= _MOST_PLACES:
        return np.ones(count, bool)
    is_kept = np.zeros(count, bool)
    has_succeeded = observations.failures < observations.tries
    is_kept[np.argmax(has_succeeded)] = True
    if len(favourites):
        gaps = distance.cdist(observations.places, favourites).min(axis=1)
        is_kept[np.argsort(gaps / observations.tries, kind="stable")[: _MOST_PLACES // 2]] = True
    others = np.flatnonzero(~is_kept)
    # Early places are spread the widest, so the sample favours them.
    positions = np.linspace(0, 1, _MOST_PLACES - is_kept.sum())
    spare = len(others) - len(positions)
    is_kept[others[np.arange(len(positions)) + (spare * positions**3).astype(int)]] = True
    return is_kept
