"""The decisions that may be tried, as places in the unit cube."""

from collections.abc import Callable

import numpy as np

from sweep.analysis.questions import Columns
from sweep.design.factors import Factor
from sweep.errors import InputError

_DECIMALS = 6  # of a place, so that the last bits of a processor's arithmetic seldom change a run


class Space:
    """Maps places, shaped (place, parameter), to the parameters' values.

    Attributes:
        ordered: For each parameter, False if it has choices.
        excludes: Tells which places the user leaves out; None if there is no such rule.
    """

    def __init__(self, factors: list[Factor]) -> None:
        self.factors = factors
        self.ordered = np.array([factor.choices is None for factor in factors])
        self.excludes: Callable[[np.ndarray], np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.factors)

    def columns(self, places: np.ndarray) -> Columns:
        """Returns each parameter's values at these places."""
        return {factor.name: factor.quantile(column) for factor, column in zip(self.factors, places.T, strict=True)}

    def snapped(self, places: np.ndarray) -> np.ndarray:
        """Moves places into the cube, and makes those equal that stand for the same values."""
        places = np.clip(places, 0, 1).round(_DECIMALS)
        for number, factor in enumerate(self.factors):
            if factor.choices is not None:
                places[:, number] = (choice_numbers(factor, places[:, number]) + 0.5) / len(factor.choices)
            elif factor.integer:
                places[:, number] = _place_of_whole(factor, factor.quantile(places[:, number]))
        return places

    def is_allowed(self, places: np.ndarray) -> np.ndarray:
        if self.excludes is None or not len(places):
            return np.ones(len(places), bool)
        return ~self.excludes(places)

    def usable(self, places: np.ndarray) -> np.ndarray:
        """Returns the places snapped, each once and in their order, without those that the user leaves out."""
        places = self.snapped(places)
        first_rows = np.unique(places, axis=0, return_index=True)[1]
        places = places[np.sort(first_rows)]
        return places[self.is_allowed(places)]


def check_ranges(factors: list[Factor]) -> None:
    """Refuses factors that describe what is not known, and not what may be chosen."""
    for factor in factors:
        if factor.distribution is not None:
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
