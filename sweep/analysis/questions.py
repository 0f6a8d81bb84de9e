"""What a method that works in rounds is to the engine: it proposes points from the results so far."""

import json
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from sweep.design.factors import Factor
from sweep.engine.outcome import Column

Columns = dict[str, np.ndarray]
Answer = dict[str, xr.Dataset]  # by group of its file; the first is the answer itself
_MOST_NAMED = 3


class Inquiry(Protocol):
    """The question at one setting."""

    def propose(self, most: int) -> Columns:
        """The next round: at least one point, and cut short at `most`."""

    def learn(self, values: np.ndarray, excluded: np.ndarray) -> None:
        """A row of `Question.values_of` for each of those points; NaN if its run gave none."""


class Question(Protocol):
    factors: list[Factor]

    @property
    def outputs(self) -> list[str]:
        """Those that it is sure to need."""

    def begin(self, seed: int) -> Inquiry: ...

    def values_of(self, blocks: Sequence[Mapping[str, Column]]) -> list[np.ndarray]:
        """(run, value) for each block of a round's runs."""

    def answer(self, inquiries: Sequence[Any], across: "Across") -> Answer: ...


@dataclass(frozen=True)
class Across:
    """The settings at which a question is answered, in C order."""

    sizes: Mapping[Any, int]
    coords: dict[Any, xr.Variable]
    names: list[str]  # of each setting, in words
    attrs: Mapping[str, Mapping[str, str]]  # of parameters and outputs
    # Which of these points of a setting the user leaves out; None if there is no such rule.
    excludes: Callable[[int, Columns], np.ndarray] | None = None

    def variable(self, by_setting: Any, dims: Sequence[Hashable] = (), attrs: Any = None) -> xr.Variable:
        values = np.asarray(by_setting)
        return xr.Variable([*self.sizes, *dims], values.reshape((*self.sizes.values(), *values.shape[1:])), attrs)

    def merged(self, notes: Sequence[Sequence[str]]) -> str:
        """Each setting's notes as JSON, with each text once."""
        places: dict[str, list[str]] = {}
        for name, own in zip(self.names, notes, strict=True):
            for note in own:
                places.setdefault(note, []).append(name)
        return json.dumps([self._placed(names) + note for note, names in places.items()])

    def _placed(self, names: list[str]) -> str:
        if len(names) == math.prod(self.sizes.values()):
            return "at every setting: " * (len(names) > 1)
        more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        return f"at {'; '.join(names[:_MOST_NAMED])}{more}: "


def warnings_of(answer: xr.Dataset) -> list[str]:
    return list(json.loads(answer.attrs.get("warnings", "[]")))
