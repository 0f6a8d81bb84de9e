"""What a method that works in rounds is to the engine: it proposes points from the results so far."""

import json
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from sweep.design.factors import Factor
from sweep.engine.outcome import Column

Columns = dict[str, np.ndarray]
Answer = dict[str, xr.Dataset]  # by group of its file; the first is the answer itself
MOST_NAMED = 3


class Inquiry(Protocol):
    """The state of a question at one setting, which proposes rounds and learns from their runs."""

    def propose(self, most: int) -> Columns:
        """Returns the next round's points: at least one, and no more than `most`."""

    def learn(self, values: np.ndarray, excluded: np.ndarray) -> None:
        """Takes a row of `Question.values_of` for each of those points, with NaN if its run gave none."""


@runtime_checkable
class SteeredInquiry(Inquiry, Protocol):
    """An inquiry that spends no runs on excluded points, and may end before its budget does."""

    is_finished: bool  # whether the round that it last proposed is its final one

    def avoid(self, excludes: Callable[[Columns], np.ndarray]) -> None:
        """Takes, before the first round, the function that tells which points the user leaves out."""


class Question(Protocol):
    """Something that is answered in rounds, such as a calibration, by one `Inquiry` at each setting."""

    factors: list[Factor]

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs that it is sure to need."""

    def begin(self, seed: int) -> Inquiry: ...

    def values_of(self, blocks: Sequence[Mapping[str, Column]]) -> list[np.ndarray]:
        """Returns the numbers to learn from, as (run, value), for each block of a round's runs."""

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
        """Turns values with one row for each setting into a variable along the settings' dimensions."""
        values = np.asarray(by_setting)
        return xr.Variable([*self.sizes, *dims], values.reshape((*self.sizes.values(), *values.shape[1:])), attrs)

    def merged(self, notes: Sequence[Sequence[str]]) -> str:
        """Returns the settings' warnings as a JSON list, with each text once and headed by where it holds."""
        places: dict[str, list[str]] = {}
        for name, setting_notes in zip(self.names, notes, strict=True):
            for note in setting_notes:
                places.setdefault(note, []).append(name)
        return json.dumps([self._placed(names) + note for note, names in places.items()])

    def _placed(self, names: list[str]) -> str:
        if len(names) == math.prod(self.sizes.values()):
            return "at every setting: " if len(names) > 1 else ""
        return f"at {first_few(names[:MOST_NAMED], len(names))}: "


def first_few(names: Sequence[str], total: int) -> str:
    """Lists these names, and says how many more of the `total` there are."""
    text = "; ".join(names)
    if total > len(names):
        text += f" and {total - len(names):,} more"
    return text


def main_group(answer: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Returns the answer itself, from among the groups of its file."""
    return next(answer[name] for name in ("posterior", "solution", "optimum") if name in answer)


def warnings_of(answer: xr.Dataset) -> list[str]:
    """Returns the warnings that are stored with an answer."""
    return list(json.loads(answer.attrs.get("warnings", "[]")))
