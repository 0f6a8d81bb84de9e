"""What a finished search found at one setting, on plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.optimisation import intervals
from sweep.analysis.optimisation.intervals import Estimate
from sweep.analysis.optimisation.peaks import open_rival
from sweep.analysis.optimisation.search.inquiry import OptimisationInquiry
from sweep.analysis.optimisation.search.ranking import Frame
from sweep.analysis.optimisation.space import Space
from sweep.analysis.optimisation.surrogate.model import Surrogate

_PROFILE_STEPS = 41
_EDGE = 0.005  # of a range
_POOLED_FREEDOM = 12  # a solution of a front with fewer degrees of freedom borrows its neighbours' variance
_LEAST_FITS = 4  # before a search can count as settled
# A profile shows an sd or a CV only where the runs nearby have this many degrees of freedom.
_LEAST_FREEDOM_NEARBY = 20
_NEAR_ALONG, _NEAR_ACROSS = 0.1, 0.15  # of a range: in the profile's parameter, and the others' root mean square


@dataclass(frozen=True, eq=False)
class Profile:
    """The predictions along one parameter, with the others held at a solution."""

    places: np.ndarray  # of that parameter
    predictions: np.ndarray  # (step, output, value or low or high)
    meets_limits: np.ndarray
    can_run: np.ndarray


class Conclusion:
    """The solutions of one search, with what the fresh runs and the surrogate say of them.

    Attributes:
        estimates: From the fresh runs, by solution and then by output.
        predicted: From the search's runs, as (solution, output).
        profiled: The solution that the profiles pass through: of a front, the middle one.
        progress: As (fit, output), what the final surrogate makes of the places that each fit held best.
        matters: For each parameter, whether the answer depends on it.
        edges: For each parameter, "low" or "high" if every solution lies at that end of its range, and else "".
        rival: A place on another peak that may be better than the answer, or None.
    """

    def __init__(self, inquiry: OptimisationInquiry, surrogate: Surrogate) -> None:
        self.inquiry = inquiry
        self.surrogate = surrogate
        self.goals = inquiry.goals
        self.solutions = inquiry.solutions
        self._fresh = [values[~np.isnan(values[:, 0])] for values in inquiry.fresh]
        self.fresh_runs = np.array([len(values) for values in self._fresh])
        self.failed_fresh_runs = np.array([len(values) for values in inquiry.fresh]) - self.fresh_runs
        self.predicted = self._values_at(self.solutions)
        self._varies = inquiry.observations.varies() | self._fresh_runs_vary()
        self.is_noisy = inquiry.is_noisy or bool(self._varies.any())
        self.estimates = [
            [self._estimate(solution, output) for output in range(len(self.goals))]
            for solution in range(len(self.solutions))
        ]
        self.profiled = len(self.solutions) // 2
        for_profiles = surrogate.for_profiles(inquiry.observations)
        self.profiles = [self._supported_profile(for_profiles, parameter) for parameter in range(len(inquiry.space))]
        self.progress = np.array([self._best_values(places) for _, places in inquiry.history])
        self.matters = self._which_matter()
        self.edges = [self._edge(parameter) for parameter in range(len(inquiry.space))]
        self.is_settled = self._has_settled()
        self.rival = open_rival(inquiry, surrogate)

    def verdict(self, solution: int, output: int) -> str:
        return intervals.verdict(self.estimates[solution][output], self.goals[output])

    def runs_needed(self, solution: int, output: int) -> float:
        """Plans by the fresh runs and the search's prediction together, as either alone is rough."""
        estimate, goal = self.estimates[solution][output], self.goals[output]
        likely_value = self.predicted[solution, output]
        if estimate.runs:
            weight = estimate.runs / (estimate.runs + self.inquiry.runs_made / (4 * len(self.solutions)))
            likely_value += weight * (estimate.value - likely_value)
        return intervals.runs_needed(estimate, goal, float(likely_value))

    def _values_at(self, places: np.ndarray) -> np.ndarray:
        """Returns the best knowledge of the outputs at places that were held best, as (place, output)."""
        if self.inquiry.is_noisy:
            return _predictions(self.surrogate, places)[:, :, 0]
        tried, values = self.inquiry.observations.first_values()
        return np.array([values[(tried == place).all(axis=1).argmax()] for place in places])

    def _fresh_runs_vary(self) -> np.ndarray:
        varies = np.zeros(len(self.goals), bool)
        for values, predicted in zip(self._fresh, self.predicted, strict=True):
            reference = values[:1] if self.inquiry.is_noisy else predicted
            varies |= ~np.isclose(values, reference, rtol=1e-9, atol=0).all(axis=0)
        return varies

    def _estimate(self, solution: int, output: int) -> Estimate:
        goal = self.goals[output]
        values = self._fresh[solution][:, output]
        if not len(values):
            return Estimate()
        is_yes_or_no = self.inquiry.observations.is_yes_or_no(output) and np.isin(values, (0, 1)).all()
        if goal.statistic == "mean" and is_yes_or_no and self.is_noisy:
            return intervals.chance(values)
        if not self._varies[output]:
            exact = 0.0 if goal.is_spread else float(values[0])
            return Estimate(exact, exact, exact, len(values))
        if goal.is_spread:
            return intervals.spread(values, relative=goal.statistic == "CV")
        if goal.is_quantile:
            return intervals.quantile(values, float(goal.statistic))
        estimate = self._mean(solution, output)
        if self._is_proportion(output):
            # A mean of proportions lies from 0 to 1, so cutting the interval there loses none of its coverage.
            return replace(estimate, low=max(estimate.low, 0.0), high=min(estimate.high, 1.0))
        return estimate

    def _is_proportion(self, output: int) -> bool:
        """Tells whether the output lay from 0 to 1 in every run, of the search and fresh."""
        observations = self.inquiry.observations
        values = np.vstack([observations.values[~observations.failed], *self._fresh])[:, output]
        return bool(values.min() >= 0 and values.max() <= 1)

    def _mean(self, solution: int, output: int) -> Estimate:
        values = self._fresh[solution][:, output]
        squares, freedom = 0.0, 0
        gaps = np.linalg.norm(self.solutions - self.solutions[solution], axis=1)
        for neighbour in np.argsort(gaps, kind="stable"):
            runs = self._fresh[neighbour][:, output]
            if freedom < _POOLED_FREEDOM and len(runs):
                squares += len(runs) * runs.var()
                freedom += len(runs) - 1
        if freedom > len(values) - 1:
            estimate = intervals.mean_with_pooled_variance(values, squares / freedom, freedom)
        else:
            estimate = intervals.mean(values)
        if np.ptp(values) == 0 and estimate.high - estimate.low <= 1e-9 * abs(estimate.value):
            # The output varies elsewhere, so a rare other value may have been missed here: the rule of three.
            seen = self.inquiry.observations.values[:, output]
            missed = min(3 / len(values), 1)
            low = estimate.value - missed * max(estimate.value - np.nanmin(seen), 0)
            high = estimate.value + missed * max(np.nanmax(seen) - estimate.value, 0)
            return replace(estimate, low=low, high=high)
        return estimate

    def _profile(self, surrogate: Surrogate, parameter: int, solution: int) -> Profile:
        places = _along(self.inquiry.space, self.solutions[solution], parameter)
        can_run = self.inquiry.space.is_allowed(places) & ~surrogate.fails(places)
        return Profile(places[:, parameter], _predictions(surrogate, places), surrogate.meets_limits(places), can_run)

    def _supported_profile(self, surrogate: Surrogate, parameter: int) -> Profile:
        """Returns the profile to report. A few runs say little of a spread, so it is NaN where few are near."""
        profile = self._profile(surrogate, parameter, self.profiled)
        is_spread = np.array([goal.is_spread for goal in self.goals])
        if not is_spread.any():
            return profile
        places = _along(self.inquiry.space, self.solutions[self.profiled], parameter)
        freedom = np.array([self._freedom_near(place, parameter) for place in places])
        predictions = profile.predictions.copy()
        predictions[np.ix_(freedom < _LEAST_FREEDOM_NEARBY, is_spread)] = np.nan
        return replace(profile, predictions=predictions)

    def _freedom_near(self, place: np.ndarray, parameter: int) -> int:
        """Returns the degrees of freedom for a variance in the search's runs near one step of a parameter's profile."""
        observations = self.inquiry.observations
        gaps = self.inquiry.space.gaps(observations.places, place)
        is_near = gaps[:, parameter] <= _NEAR_ALONG
        other_gaps = np.delete(gaps, parameter, axis=1)
        if other_gaps.size:
            is_near &= np.sqrt(np.mean(other_gaps**2, axis=1)) <= _NEAR_ACROSS
        successes = observations.tries - observations.failures
        return int(np.maximum(successes[is_near] - 1, 0).sum())

    def _best_values(self, places: np.ndarray) -> np.ndarray:
        """Returns each objective's best value among these places, and each other output's median."""
        values = self._values_at(places)
        return np.array(
            [
                goal.sign * np.min(goal.sign * column) if goal.sign else np.median(column)
                for goal, column in zip(self.goals, values.T, strict=True)
            ]
        )

    def _half_widths(self) -> np.ndarray:
        """Returns the typical half width of each output's intervals, or 0 if they are open."""
        widths = [[estimate.high - estimate.low for estimate in row] for row in self.estimates]
        return np.nan_to_num(np.median(widths, axis=0) / 2, posinf=0)

    def _which_matter(self) -> np.ndarray:
        """A parameter hardly matters if, over its whole range, the limits' state stays and no objective moves much."""
        parameters = range(len(self.inquiry.space))
        is_objective = np.array([goal.sign != 0 for goal in self.goals])
        matters = np.zeros(len(parameters), bool)
        for solution in {0, self.profiled, len(self.solutions) - 1}:
            profiles = [self._profile(self.surrogate, parameter, solution) for parameter in parameters]
            changes = np.array([np.ptp(profile.predictions[:, :, 0], axis=0) for profile in profiles])
            largest = changes.max(axis=0)
            unnoticed = np.maximum(2 * self._half_widths(), 0.01 * np.abs(self.predicted[solution]))
            bands = np.array([np.ptp(profile.predictions, axis=2).mean(axis=0) for profile in profiles])
            slight = np.clip(np.maximum(unnoticed, bands), 1e-4 * largest, 0.1 * largest)
            matters |= (changes > slight)[:, is_objective].any(axis=1)
            matters |= [len(np.unique(profile.meets_limits)) > 1 for profile in profiles]
            matters |= [self._can_stop_runs(parameter, solution) for parameter in parameters]
        return matters

    def _can_stop_runs(self, parameter: int, solution: int) -> bool:
        """Tells whether some value of the parameter is excluded, or makes failure far likelier."""
        places = _along(self.inquiry.space, self.solutions[solution], parameter)
        return not self.inquiry.space.is_allowed(places).all() or np.ptp(self.surrogate.chance_of_failure(places)) > 0.5

    def _edge(self, parameter: int) -> str:
        if not self.inquiry.space.ordered[parameter] or not self.matters[parameter]:
            return ""
        first, last = self.profiles[parameter].places[[0, -1]]
        if (self.solutions[:, parameter] <= first + _EDGE).all():
            return "low"
        if (self.solutions[:, parameter] >= last - _EDGE).all():
            return "high"
        return ""

    def _has_settled(self) -> bool:
        """Tells whether the last third of the search gained little, by the final surrogate's account."""
        history = self.inquiry.history
        if self.inquiry.has_tried_all:
            return True
        if len(history) < _LEAST_FITS:
            return False
        earlier = [places for runs, places in history if runs <= 2 / 3 * self.inquiry.runs_made] or [history[0][1]]
        signs = np.array([goal.sign for goal in self.goals if goal.sign])
        costs_then = self._values_at(earlier[-1])[:, : len(signs)] * signs
        costs_now = self.predicted[:, : len(signs)] * signs
        if self.inquiry.is_front and len(costs_now) > 1:
            frame = Frame.around(costs_now)
            then, now = (frame.volumes(costs, 200).max(axis=0).sum() for costs in (costs_then, costs_now))
            return bool(then >= 0.93 * now)
        first_places = self.inquiry.observations.first_values()[0][: 8 * len(self.inquiry.space)]
        whole_gain = np.abs(np.median(self._values_at(first_places)[:, 0]) - self.predicted[0, 0])
        share = 0.02 if self.inquiry.is_noisy else 0.001
        return bool(costs_then[:, 0].min() - costs_now[0, 0] <= max(self._half_widths()[0], share * whole_gain))


def _predictions(surrogate: Surrogate, places: np.ndarray) -> np.ndarray:
    """Returns the surrogate's values and 95% bands, as (place, output, value or low or high)."""
    by_output = []
    for surface in surrogate.surfaces:
        mean, error = surface.process.mean_and_error(places)
        by_output.append(surface.value(mean[:, None] + error[:, None] * [0, -1.96, 1.96]))
    return np.stack(by_output, axis=1)


def _along(space: Space, place: np.ndarray, parameter: int) -> np.ndarray:
    """Returns places that differ from this one only in one parameter, over its whole range."""
    choices = space.factors[parameter].choices
    steps = np.linspace(0, 1, _PROFILE_STEPS if choices is None else 2 * len(choices))
    places = np.tile(place, (len(steps), 1))
    places[:, parameter] = steps
    return np.unique(space.snapped(places), axis=0)
