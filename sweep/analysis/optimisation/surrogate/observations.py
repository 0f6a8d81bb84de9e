"""The runs of a search so far, grouped by their places."""

from dataclasses import dataclass

import numpy as np

_ROUNDING = 1e-9  # relative differences below this are not noise


@dataclass(frozen=True, eq=False)
class Replicates:
    """One output of the runs that succeeded at some places. Every place has at least one."""

    places: np.ndarray
    place_of_run: np.ndarray
    values: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.place_of_run)

    @property
    def means(self) -> np.ndarray:
        return self.mean_of(self.values)

    @property
    def variances(self) -> np.ndarray:
        """The sample variance at each place: 0 where there is one run."""
        squares = np.bincount(self.place_of_run, (self.values - self.means[self.place_of_run]) ** 2)
        return squares / np.maximum(self.counts - 1, 1)

    def mean_of(self, by_run: np.ndarray) -> np.ndarray:
        """Averages a number for each run within each place."""
        return np.bincount(self.place_of_run, by_run) / self.counts


class Observations:
    """Each distinct place that was run, and each run's outputs. A run that failed has a row of NaN."""

    def __init__(self, parameters: int, outputs: int) -> None:
        self.places = np.empty((0, parameters))
        self.place_of_run = np.empty(0, int)
        self.values = np.empty((0, outputs))
        self._numbers: dict[bytes, int] = {}

    def add(self, places: np.ndarray, values: np.ndarray) -> None:
        """Adds runs, with a row of `places` and of `values` for each."""
        numbers = [self._numbers.setdefault(place.tobytes(), len(self._numbers)) for place in places]
        self.places = np.resize(self.places, (len(self._numbers), places.shape[1]))
        self.places[numbers] = places
        self.place_of_run = np.r_[self.place_of_run, np.array(numbers, int)]
        self.values = np.vstack([self.values, values])

    def is_new(self, places: np.ndarray) -> np.ndarray:
        return np.array([place.tobytes() not in self._numbers for place in places], bool)

    @property
    def failed(self) -> np.ndarray:
        """For each run, whether it failed."""
        return np.isnan(self.values[:, 0])

    @property
    def tries(self) -> np.ndarray:
        """The runs at each place."""
        return np.bincount(self.place_of_run, minlength=len(self.places))

    @property
    def failures(self) -> np.ndarray:
        """The runs that failed at each place."""
        return np.bincount(self.place_of_run[self.failed], minlength=len(self.places))

    def first_values(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the places at which a run succeeded, and the outputs of the first such run at each."""
        numbers, rows = np.unique(self.place_of_run[~self.failed], return_index=True)
        return self.places[numbers], self.values[~self.failed][rows]

    def varies(self) -> np.ndarray:
        """Tells for each output whether two runs at one place have differed."""
        values = self.values[~self.failed]
        _, rows, groups = np.unique(self.place_of_run[~self.failed], return_index=True, return_inverse=True)
        return ~np.isclose(values, values[rows][groups], rtol=_ROUNDING, atol=0).all(axis=0)

    def is_yes_or_no(self, output: int) -> bool:
        return bool(np.isin(self.values[~self.failed, output], (0, 1)).all())

    def replicates(self, output: int, is_kept: np.ndarray) -> Replicates:
        """Returns one output at the places for which `is_kept` is true. Infinite values become the extreme ones."""
        is_used = is_kept[self.place_of_run] & ~self.failed
        numbers, place_of_run = np.unique(self.place_of_run[is_used], return_inverse=True)
        values = self.values[is_used, output]
        finite = values[np.isfinite(values)]
        if not len(finite):
            finite = np.zeros(1)
        return Replicates(self.places[numbers], place_of_run, np.clip(values, finite.min(), finite.max()))
