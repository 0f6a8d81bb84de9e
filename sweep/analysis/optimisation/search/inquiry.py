"""The rounds of an optimisation at one setting: a spread of places, then the search, then fresh runs of the best.

No round of the search depends on the budget, except that the last is cut short. So a larger budget reuses them all.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from sweep.analysis.optimisation.goals import Goal
from sweep.analysis.optimisation.search.proposals import candidates_near, near_a_rival, predicted_best, thompson_choice
from sweep.analysis.optimisation.search.ranking import best_rows
from sweep.analysis.optimisation.space import Space
from sweep.analysis.optimisation.surrogate.model import Surrogate
from sweep.analysis.optimisation.surrogate.observations import Observations
from sweep.analysis.optimisation.uncertain import Uncertain
from sweep.analysis.questions import Columns

_GROWTH = 0.25  # a round's runs, as a share of those before it
_LEAST_ROUND = 16
_PLACES_IN_A_ROUND = 24
_FIRST_REPEATS = 4  # to learn whether the model is noisy
_MOST_SOLUTIONS = 100
_FAVOURITES = 40  # places of a front that a round searches around
# Without noise every run is at a new place, and the surrogate can use only so many.
_MOST_EXACT_ROUND, _MOST_EXACT_ROUNDS = 128, 50
_SEARCH_STREAM, _UNCERTAIN_STREAM, _FRESH_STREAM = range(3)


class OptimisationInquiry:
    """The state of an optimisation at one setting.

    Attributes:
        observations: The runs of the search.
        surrogate: As last fitted. It never sees the fresh runs.
        history: For each fit, the runs made by then and the places that were held best.
        solutions: The recommended places, once the search has ended. There are none if every run failed.
        fresh: The outputs of each solution's fresh runs, as (run, output).
        is_finished: Whether the round last proposed is the final one.
        has_tried_all: Whether the search ended because it found no place left to run.
    """

    def __init__(self, space: Space, goals: list[Goal], uncertain: Uncertain | None, budget: int, seed: int) -> None:
        self.space = space
        self.goals = goals
        self._uncertain = uncertain
        self._budget = budget
        self._seed = seed
        self.observations = Observations(len(self.space), len(goals))
        self.surrogate: Surrogate | None = None
        self.history: list[tuple[int, np.ndarray]] = []
        self.solutions = np.empty((0, len(self.space)))
        self.fresh: list[np.ndarray] = []
        self.is_finished = False
        self.has_tried_all = False
        self.is_noisy = uncertain is not None or any(goal.is_spread for goal in goals)
        self.runs_made = 0  # in the search
        self._rounds = 0
        self._proposed = self.solutions
        self._has_replicated = False

    @property
    def is_front(self) -> bool:
        return sum(goal.sign != 0 for goal in self.goals) > 1

    def avoid(self, excludes: Callable[[Columns], np.ndarray]) -> None:
        """Keeps the search away from what the user leaves out."""

        def excludes_places(places: np.ndarray) -> np.ndarray:
            # A rule on an uncertain parameter leaves out runs, not decisions, so one draw that passes is enough.
            rng = np.random.default_rng(0)
            is_excluded = np.ones(len(places), bool)
            for _ in range(4 if self._uncertain else 1):
                if is_excluded.any():
                    is_excluded[is_excluded] = excludes(self._columns(places[is_excluded], rng))
            return is_excluded

        self.space.excludes = excludes_places

    def propose(self, most: int) -> Columns:
        self._rounds += 1
        rng = self._rng(_SEARCH_STREAM)
        for_search = most - self._fresh_runs()
        places = self._search_round(rng)[:for_search] if for_search > 0 else self.solutions
        if len(places):
            self._proposed = places
            return self._columns(places, self._rng(_UNCERTAIN_STREAM))
        self.is_finished = True
        self._proposed = self._final_round(most, rng)
        return self._columns(self._proposed, self._rng(_FRESH_STREAM))

    def learn(self, values: np.ndarray, excluded: np.ndarray) -> None:
        may_be_infinite = np.array([goal.is_quantile for goal in self.goals])
        is_unusable = np.isnan(values) | (np.isinf(values) & ~may_be_infinite)
        values = np.where(is_unusable.any(axis=1, keepdims=True), np.nan, values)[~excluded]
        places = self._proposed[~excluded]
        if self.is_finished:
            self.fresh = [values[(places == solution).all(axis=1)] for solution in self.solutions]
            return
        self.runs_made += len(excluded)
        self.observations.add(places, values)
        self.is_noisy = self.is_noisy or bool(self.observations.varies().any())

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._rounds, stream])

    def _columns(self, places: np.ndarray, rng: np.random.Generator) -> Columns:
        columns = self.space.columns(places)
        if self._uncertain:
            columns |= self._uncertain.draw(len(places), rng)
        return columns

    def _search_round(self, rng: np.random.Generator) -> np.ndarray:
        """Returns a place for each run of the next round, or none if there is nothing left to learn."""
        size = max(_LEAST_ROUND, math.ceil(_GROWTH * self.runs_made))
        if self.observations.failed.all():
            places = self._spread_out(max(size, 8 * len(self.space)), rng)
            return np.vstack([np.repeat(places[:_FIRST_REPEATS], 2, axis=0), places[_FIRST_REPEATS:]])
        if not self._has_replicated and (self.is_noisy or self._may_hide_noise()):
            self._has_replicated = True
            if len(replicates := self._first_replicates()):
                return replicates
        if not self.is_noisy and self._rounds > _MOST_EXACT_ROUNDS:
            return self.solutions
        surrogate, favourites = self._refit(_FAVOURITES, 8 if self.is_front else 16, rng)
        if not self.is_noisy:
            return self._exact_round(surrogate, favourites, min(size, _MOST_EXACT_ROUND), rng)
        candidates = candidates_near(favourites, self.observations.places, self.space, 0.01, rng)
        count = min(_PLACES_IN_A_ROUND, size // self._least_replicates())
        chosen = thompson_choice(surrogate, candidates if len(candidates) else favourites, favourites, count, True, rng)
        if len(self.goals) == 1:
            climbers = near_a_rival(surrogate, favourites[0], self.space, count // 3, rng)
            chosen[count - len(climbers) :] = climbers
        return np.resize(chosen, (size, len(self.space)))

    def _spread_out(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns the first allowed places of a Sobol' sequence, of which any first part is evenly spread too."""
        power = math.ceil(math.log2(count))
        if self.space.excludes:
            power = max(power, 12)
        if self.space.region:  # which may hold only a thousandth of the places
            power = max(power, 15)
        sequence = qmc.Sobol(len(self.space), seed=rng).random_base2(power)
        places = self.space.usable(sequence)
        return places[:count] if len(places) else self.space.snapped(sequence[:count])

    def _least_replicates(self) -> int:
        return 2 if all(goal.statistic == "mean" for goal in self.goals) else 4

    def _may_hide_noise(self) -> bool:
        """Tells whether an output has so few values, as yes and no, that repeats might agree by chance."""
        values = self.observations.first_values()[1]
        return any(len(np.unique(column)) <= max(len(column) / 2, 2) for column in values.T)

    def _first_replicates(self) -> np.ndarray:
        """Returns the runs that bring each place up to the least number of replicates."""
        observations = self.observations
        wanted = self._least_replicates() if self.is_noisy else 2
        tries = np.where(observations.failures < observations.tries, observations.tries, wanted)
        return np.vstack([observations.places[tries <= replicate] for replicate in range(1, wanted)])

    def _refit(self, count: int, generations: int, rng: np.random.Generator) -> tuple[Surrogate, np.ndarray]:
        """Fits the surrogate to the runs so far. Returns it, and up to `count` places that it holds best."""
        earlier = self.history[-1][1] if self.history else self.solutions
        surrogate = Surrogate(self.goals, self.observations, self.space.ordered, self.is_noisy, earlier, self.surrogate)
        self.surrogate = surrogate
        starts = np.vstack([earlier, surrogate.surfaces[0].process.targets.places])
        favourites = predicted_best(surrogate, self.space, starts, count, generations, rng)
        self.history.append((self.runs_made, favourites if self.is_noisy else self._best_seen(count)))
        return surrogate, favourites

    def _best_seen(self, count: int) -> np.ndarray:
        """Returns the best places that were run. Only without noise can that be taken at face value."""
        places, values = self.observations.first_values()
        values = np.clip(values, -1e100, 1e100)
        costs = np.column_stack([goal.sign * values[:, n] for n, goal in enumerate(self.goals) if goal.sign])
        least, most = np.array([(goal.least, goal.most) for goal in self.goals]).T
        beyond = np.maximum(np.maximum(least - values, values - most), 0)
        violations = np.sum(beyond / np.maximum(values.std(axis=0), 1e-100), axis=1)
        return places[best_rows(costs, violations, count)]

    def _exact_round(
        self, surrogate: Surrogate, favourites: np.ndarray, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Returns new places, with a repeat of the best so far in case the model is noisy only there."""
        best_seen = self.history[-1][1]
        centres = np.vstack([favourites, best_seen])
        candidates = candidates_near(centres, self.observations.places, self.space, 3e-4, rng)
        candidates = candidates[self.observations.is_new(candidates)]
        if not len(candidates):
            self.has_tried_all = True
            return candidates
        chosen = thompson_choice(surrogate, candidates, favourites, min(size, len(candidates)), False, rng)
        untried = rng.permutation(favourites[self.observations.is_new(favourites)])[: size // 4]
        places = self.space.usable(np.vstack([untried, chosen]))[:size]
        checked = best_seen[rng.integers(len(best_seen), size=1)]
        if self._may_hide_noise():
            return np.vstack([np.repeat(checked, 3, axis=0), places])
        if self._rounds <= 4:
            return np.vstack([checked, places])
        return places

    def _fresh_runs(self) -> int:
        """Returns how many runs are kept back to measure the solutions."""
        tenth = self._budget // 10
        if not self.is_noisy:
            if self.is_front:
                return min(tenth, _MOST_SOLUTIONS)
            return min(tenth, 30) if self._may_hide_noise() else 1
        wanted = max(2 * tenth if self.is_front else tenth, 20, self._runs_for_an_interval())
        return min(wanted, self._budget // 3)

    def _runs_for_an_interval(self) -> int:
        """Returns the fewest fresh runs at a solution that give intervals of some use."""
        if not self.is_noisy:
            return 1
        varies = self.observations.varies()
        needs = [2]
        for number, goal in enumerate(self.goals):
            if goal.is_quantile:
                level = float(goal.statistic)
                needs.append(math.ceil(4 / min(level, 1 - level)))
            elif goal.is_spread or (varies[number] and self.observations.is_yes_or_no(number)):
                needs.append(20)
        return max(needs)

    def _final_round(self, most: int, rng: np.random.Generator) -> np.ndarray:
        """Chooses the solutions, and returns a place for each of their fresh runs."""
        if self.observations.failed.all():
            return self._spread_out(1, rng)  # a round cannot be empty
        runs = most if self.is_noisy else min(most, self._fresh_runs())
        count = int(np.clip(runs // self._runs_for_an_interval(), 1, _MOST_SOLUTIONS))
        self._refit(count, 50 if self.is_noisy else 0, rng)
        self.solutions = self.history[-1][1]
        if not self.is_noisy and not self._may_hide_noise():
            return self.solutions
        return np.resize(self.solutions, (runs, len(self.space)))
