"""Parameters that are not known, and are drawn anew for each run."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sweep.analysis.questions import Columns
from sweep.design.factors import Factor
from sweep.design.joint import Joint


class Uncertain(Protocol):
    """A source of independent draws. More draws from the same generator start with the same ones."""

    @property
    def factors(self) -> list[Factor]: ...

    def draw(self, count: int, rng: np.random.Generator) -> Columns: ...


@dataclass(frozen=True)
class FromFactors:
    """Draws from ranges, distributions and choices, which may depend on each other."""

    joint: Joint

    @property
    def factors(self) -> list[Factor]:
        return self.joint.factors

    def draw(self, count: int, rng: np.random.Generator) -> Columns:
        return self.joint.draw(count, rng)


@dataclass(frozen=True)
class FromPosterior:
    """Draws whole rows of a posterior, so that its parameters keep their dependence."""

    factors: list[Factor]  # the span of each column
    columns: Columns

    def draw(self, count: int, rng: np.random.Generator) -> Columns:
        row_count = len(self.columns[self.factors[0].name])
        rows = (rng.random(count) * row_count).astype(int)
        return {name: values[rows] for name, values in self.columns.items()}
