"""The decisions that may be tried, as places in the unit cube."""

from collections.abc import Callable

import numpy as np

from sweep.analysis.questions import Columns
from sweep.design.factors import Factor
from sweep.design.regions import Region
from sweep.design.vectors import vectors_of
from sweep.errors import InputError

_DECIMALS = 6  # of a place, so that the last bits of a processor's arithmetic seldom change a run


class Space:
    """Maps places, shaped (place, parameter), to the parameters' values.

    Attributes:
        ranges: The parameters to choose, with each vector by its parts.
        factors: What each dimension of a place stands for. A composition has one dimension fewer than parts: each
            gives a part's fraction of what the earlier ones left, and the last part gets the rest.
        ordered: For each parameter, False if it has choices.
        excludes: Tells which places the user leaves out; None if there is no such rule.
    """

    def __init__(self, ranges: list[Factor], region: Region | None = None) -> None:
        self.ranges = ranges
        self.region = region
        self.factors = []
        for factor in ranges:
            if not is_share(factor):
                self.factors.append(factor)
            elif factor.vector and factor.name != factor.vector.parts[-1]:
                self.factors.append(Factor(factor.name, factor.group, 0, 1, vector=factor.vector))
        self.ordered = np.array([factor.choices is None for factor in self.factors])
        self.excludes: Callable[[np.ndarray], np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.factors)

    def columns(self, places: np.ndarray) -> Columns:
        """Returns each parameter's values at these places."""
        columns = {factor.name: factor.quantile(column) for factor, column in zip(self.factors, places.T, strict=True)}
        for vector in vectors_of(self.factors):
            if vector.alpha:
                rest = np.ones(len(places))
                for part in vector.parts[:-1]:
                    columns[part] = columns[part] * rest
                    rest = rest - columns[part]
                columns[vector.parts[-1]] = rest
        return columns

    def snapped(self, places: np.ndarray) -> np.ndarray:
        """Moves places into the cube, and makes those equal that stand for the same values."""
        places = np.clip(places, 0, 1).round(_DECIMALS)
        for number, factor in enumerate(self.factors):
            if factor.choices is not None:
                places[:, number] = (choice_numbers(factor, places[:, number]) + 0.5) / len(factor.choices)
            elif factor.integer:
                places[:, number] = _place_of_whole(factor, factor.quantile(places[:, number]))
        return places

    def gaps(self, places: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """Returns how far places lie from `origin` in each parameter. Two different choices are a whole range apart."""
        return np.where(self.ordered, np.abs(places - origin), places != origin)

    def is_allowed(self, places: np.ndarray) -> np.ndarray:
        allowed = np.ones(len(places), bool)
        if self.region and len(places):
            allowed &= self.region.contains(self.columns(places))
        if self.excludes and len(places):
            allowed &= ~self.excludes(places)
        return allowed

    def usable(self, places: np.ndarray) -> np.ndarray:
        """Returns the places snapped, each once and in their order, without those that the user leaves out."""
        places = self.snapped(places)
        first_rows = np.unique(places, axis=0, return_index=True)[1]
        places = places[np.sort(first_rows)]
        return places[self.is_allowed(places)]


def is_share(factor: Factor) -> bool:
    """Tells whether a factor is a part of a composition."""
    return bool(factor.vector and factor.vector.alpha)


def check_ranges(factors: list[Factor]) -> None:
    """Refuses factors that describe what is not known, and not what may be chosen."""
    for factor in factors:
        if factor.distribution is not None and not is_share(factor):
            raise InputError(
                f"ranges: {factor.name} has a distribution: give [low, high] to choose it, or move it to uncertain"
            )


def choice_numbers(factor: Factor, column: np.ndarray) -> np.ndarray:
    """Returns which of the factor's choices each place stands for."""
    assert factor.choices is not None
    return np.minimum(column * len(factor.choices), len(factor.choices) - 1).astype(int)


def _place_of_whole(factor: Factor, values: np.ndarray) -> np.ndarray:
    """Each whole number has the stretch that rounds to it, as in `Factor.quantile`."""
    low, high = factor.low - 0.5, factor.high + 0.5
    if factor.log:
        return np.log(values / low) / np.log(high / low)
    return (values - low) / (high - low)
