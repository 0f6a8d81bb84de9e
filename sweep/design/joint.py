"""The joint distribution of factors: each one's distribution, with their correlations and their region."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.design.columns import Columns
from sweep.design.correlations import Correlations, read_correlations
from sweep.design.factors import Factor, read_factors
from sweep.design.regions import Region
from sweep.design.vectors import closed, with_integers
from sweep.errors import InputError

LEAST_REGION = 0.001  # of the factors' distribution
_TRIAL_POINTS = 2**14
_CANDIDATES_AT_A_TIME = 2**11


@dataclass(frozen=True, eq=False)
class Joint:
    """Maps independent probabilities, one for each factor, onto the factors' values."""

    factors: list[Factor]
    correlations: Correlations = field(default_factory=Correlations)
    region: Region | None = None

    def with_integers(self, integers: Collection[str]) -> "Joint":
        """Returns this distribution with the parameters of these names restricted to whole numbers."""
        return replace(self, factors=with_integers(self.factors, integers))

    def correlated(self, unit: np.ndarray) -> np.ndarray:
        """Turns independent probabilities, shaped (factor, point), into those of each factor's distribution."""
        return self.correlations.applied([factor.name for factor in self.factors], unit)

    def values(self, unit: np.ndarray) -> Columns:
        """Returns each factor's values at independent probabilities shaped (factor, point), whatever the region."""
        pairs = zip(self.factors, self.correlated(unit), strict=True)
        return closed(self.factors, {factor.name: factor.quantile(probabilities) for factor, probabilities in pairs})

    def sample_region(self, n: int, seed: int) -> Columns:
        """Returns the first `n` points of a scrambled Sobol sequence that lie inside the region."""
        from scipy.stats import qmc

        self.share_inside()
        sequence = qmc.Sobol(len(self.factors), rng=seed, bits=52)
        return self._first_inside(n, lambda: sequence.random(_CANDIDATES_AT_A_TIME))

    def draw(self, n: int, rng: np.random.Generator) -> Columns:
        """Returns `n` independent points. More from a generator in the same state start with the same ones."""
        if not self.region:
            return self.values(rng.random((n, len(self.factors))).T)
        return self._first_inside(n, lambda: rng.random((_CANDIDATES_AT_A_TIME, len(self.factors))))

    def _first_inside(self, n: int, more_candidates: Callable[[], np.ndarray]) -> Columns:
        assert self.region
        parts: list[Columns] = []
        found = 0
        while found < n or not parts:
            candidates = self.values(more_candidates().T)
            inside = self.region.contains(candidates)
            parts.append({name: values[inside] for name, values in candidates.items()})
            found += int(inside.sum())
        return {name: np.concatenate([part[name] for part in parts])[:n] for name in parts[0]}

    def share_inside(self, least: float = LEAST_REGION) -> float:
        """Returns the share of the factors' distribution that the region holds, and refuses less than `least`."""
        if not self.region:
            return 1.0
        from scipy.stats import qmc

        unit = qmc.Sobol(len(self.factors), rng=0).random(_TRIAL_POINTS)
        inside = self.region.contains(self.values(unit.T))
        if inside.mean() < least:
            raise InputError(
                f"where: the region ({self.region}) is {'nearly ' if inside.any() else ''}empty: it holds "
                f"{inside.sum():,} of {len(inside):,} points of the factors' ranges, and must hold {100 * least:g}%: "
                "check the condition, or narrow the ranges around it. For shares that sum to 1, use a dirichlet factor"
            )
        return float(inside.mean())

    @property
    def tied(self) -> set[str]:
        """The names of the factors that depend on others."""
        names = {factor.name for factor in self.factors if factor.vector and factor.vector.alpha}
        names.update(self.correlations.names)
        if self.region:
            names.update(self.region.names)
        return names

    def record(self) -> str:
        """Returns the correlations and the region as JSON, or "" if there are none."""
        record: dict[str, Any] = {}
        if self.correlations.pairs:
            record["correlation"] = self.correlations.pairs
        if self.region:
            record["region"] = self.region.record(self.factors)
        return json.dumps(record) if record else ""


def read_joint(factors: Any, correlation: Any = None, where: Any = None) -> Joint:
    """Checks factors, correlations and a region as the user wrote them."""
    return joint_of(read_factors(factors, with_vectors=True), correlation, where)


def joint_of(factors: list[Factor], correlation: Any = None, where: Any = None) -> Joint:
    """Checks correlations and a region, as the user wrote them, for factors that have been read."""
    region = None if where is None else Region(where, factors)
    return Joint(factors, read_correlations(correlation, factors), region)
