"""Spends the runs after the first round: on searching for modes, and on sampling around them.

The order of the runs does not depend on the budget. So every round of sampling is a check by fresh runs, since any
of them may be the last.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from sweep.analysis.calibration.likelihood.region import Region
from sweep.analysis.calibration.likelihood.search import Descent, Search
from sweep.analysis.calibration.likelihood.target import Batch, Target

_NEGLIGIBLE = 12.0  # log units below the heaviest region, at which a mode is left to its Laplace approximation
_MOST_REGIONS = 8  # beyond one for each target
_MOST_SEARCH_ROUNDS = 40  # at a stretch
_SEARCH_RUNS = 700  # of the first 2,000


class LikelihoodSampler:
    """Proposes rounds that search for modes and sample around them, in turn."""

    def __init__(self, targets: list[Target], shares: np.ndarray, outputs: np.ndarray, seed: int) -> None:
        """Starts from the `shares` and `outputs` of the first round, which is from the prior."""
        self.targets = targets
        self.search = Search(targets, shares, outputs)
        self.regions: list[Region] = []
        self.batches: list[Batch] = []
        self.rng = np.random.default_rng([seed, 0, 5])
        self.has_searched_widely = False
        self._runs = len(shares)
        self._taken_up: set[Descent] = set()
        self._schedule = self._rounds()

    def propose(self, most: int) -> np.ndarray:
        """Returns the next round, or `most` points of it, as quantiles of the priors."""
        self._round = next(batches for batches in self._schedule if batches)
        shares = np.vstack([batch.target.shares(batch.target.centred(batch.scores)) for batch in self._round])
        self._size = len(shares)
        self._order = self.rng.permutation(len(shares))[:most]
        return shares[self._order]

    def learn(self, outputs: np.ndarray, lost: np.ndarray) -> None:
        """Hands the last round's outputs back to the batches that their points came from."""
        rows = np.full(self._size, -1)
        rows[self._order] = np.arange(len(outputs))
        for batch in self._round:
            batch_rows, rows = np.split(rows, [len(batch.scores)])
            reached = batch_rows >= 0
            batch.fill(reached, outputs[batch_rows[reached]], lost[batch_rows[reached]])
        self.batches += self._round
        self._runs += len(outputs)

    def _rounds(self) -> Iterator[list[Batch]]:
        """Yields a short search and a first answer, for small budgets; then ever longer turns of each."""
        axes = max(len(target.model_axes) for target in self.targets)
        side_by_side = max(8 if axes <= 5 else 6, 2 * len(self.targets))
        yield from self._searching(side_by_side, 0)
        for _ in range(3):
            yield self._sampling_round()
        yield from self._searching(
            max(side_by_side, 80 // (axes + 3)), min(_SEARCH_RUNS, 250 * axes * len(self.targets))
        )
        self.has_searched_widely = True
        turn_ends = 2400
        while True:
            for _ in range(4):
                yield self._sampling_round()
            while self._runs < turn_ends:
                yield self._sampling_round()
            yield from self._searching(max(side_by_side, turn_ends // (20 * (axes + 3))), turn_ends // 2)
            turn_ends *= 2

    def _searching(self, side_by_side: int, until_runs: int) -> Iterator[list[Batch]]:
        search = self.search
        for _ in range(_MOST_SEARCH_ROUNDS):
            if not search.is_exhausted and (not search.has_settled or search.runs < until_runs):
                yield search.next_round(side_by_side)
            elif batches := search.finishing_round():
                yield batches
            else:
                return
        # The walkers carry on from where a slow descent has got to.
        for descent in search.descents:
            descent.is_finished = True

    def _sampling_round(self) -> list[Batch]:
        self.update()
        sampled = [region for region in self.regions if region.surrogate]
        batches = self._continue_regions(sampled)
        batches += self._start_regions(sampled)
        if not batches:  # no region has given a usable run
            batches = [batch for region in self.regions for batch in region.first_batches(self.rng)]
        return batches

    def _continue_regions(self, sampled: list[Region]) -> list[Batch]:
        """Shares a round among the regions that have some mass, or have not been checked yet."""
        if not sampled:
            return []
        masses = special.softmax([region.log_mass for region in sampled])
        wanted = np.where((masses > 1e-3) | [not region.checks for region in sampled], masses**0.5 + 0.05, 0)
        size = max(60 + 10 * self.targets[0].dimensions, self._runs // 16)
        batches = []
        for region, share in zip(sampled, wanted / wanted.sum(), strict=True):
            if share:
                batches += region.next_batches(max(round(share * size), 12), self.rng)
        return batches

    def _start_regions(self, sampled: list[Region]) -> list[Batch]:
        """Starts regions at the heaviest modes that none covers, and returns their first batches."""
        batches = []
        started: list[Target] = []
        for mode in self.waiting_modes():
            # Descents often end at several places on one ridge, which the first region will come to cover.
            allowed = 2 if any(region.target is mode.target for region in sampled) else 1
            has_room = len(self.regions) < _MOST_REGIONS + len(self.targets) or mode.log_mass > self._heaviest() - 1
            if started.count(mode.target) < allowed and has_room and mode.log_mass > self._heaviest() - _NEGLIGIBLE:
                started.append(mode.target)
                self._taken_up.add(mode)
                self.regions.append(Region(mode, self.rng))
                batches += self.regions[-1].first_batches(self.rng)
        return batches

    def _heaviest(self) -> float:
        return max((region.log_mass for region in self.regions), default=-np.inf)

    @property
    def has_rival_modes(self) -> bool:
        """Whether descents of one target have ended in different places."""
        targets = [region.target for region in self.regions] + [mode.target for mode in self.waiting_modes()]
        return len(set(targets)) < len(targets)

    def waiting_modes(self) -> list[Descent]:
        """Returns the modes that no region covers, heaviest first."""
        return [
            mode
            for mode in self.search.modes
            if mode not in self._taken_up
            and not any(region.target is mode.target and region.covers(mode.point[None])[0] for region in self.regions)
        ]

    def update(self) -> None:
        """Brings every region up to date with its runs, and joins those that overlap."""
        for region in self.regions:
            region.update(self.rng)
        separate: list[Region] = []
        for region in sorted(self.regions, key=lambda region: (not region.checks, -region.log_mass)):
            joined = next((other for other in separate if _overlap(region, other)), None)
            if joined:
                joined.absorb(region)
                joined.update(self.rng)
            else:
                separate.append(region)
        self.regions = separate


def _overlap(first: Region, second: Region) -> bool:
    if first.target is not second.target or not first.surrogate or not second.surrogate:
        return False
    return max(first.covers(second.cold_places).mean(), second.covers(first.cold_places).mean()) > 0.03
