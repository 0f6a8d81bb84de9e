"""Rare runs far from all their neighbours, which a fit around the crossing may happen to leave out."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

_NEIGHBOURS = 41
# A run is extreme this many spreads beyond its neighbours' outer deciles: 6.4 SDs from the mean, for normal noise.
_FENCE = 2
_CHANCE = 0.01
ENOUGH_EXTREMES = 25  # Cochran's rule for the mean of skewed values


@dataclass(frozen=True, eq=False)
class Tails:
    """The extreme runs, among those whose ordinary noise is like that at the crossing."""

    ordinary: np.ndarray  # every run's output, with each extreme one replaced by its neighbours' median
    excesses: np.ndarray  # how far each extreme run lies from that median
    runs: int  # how many runs they were found among
    variance_share: float  # the share of those runs' variance that they hold
    effective_count: float  # as many runs of equal size would be as skewed
    evenly_spread: bool  # whether nothing shows them to be commoner in one part of the range

    def added_to_mean(self, level: float) -> tuple[float, float, float]:
        """Returns what the extreme runs add to the mean, with the lower and upper limits of that."""
        gain, least_gain, most_gain = _total_with_limits(self.excesses[self.excesses > 0], level)
        loss, least_loss, most_loss = _total_with_limits(-self.excesses[self.excesses < 0], level)
        return (gain - loss) / self.runs, (least_gain - most_loss) / self.runs, (most_gain - least_loss) / self.runs


def find_tails(places: np.ndarray, outputs: np.ndarray, crossing: float) -> Tails | None:
    """Finds the extreme runs that bear on the crossing, if any. The runs must be in the order of their places."""
    if len(outputs) < _NEIGHBOURS:
        return None
    # Repeating the last run keeps the end of a steep curve from looking extreme.
    lower, median, upper = (
        ndimage.percentile_filter(outputs, percent, _NEIGHBOURS, mode="nearest") for percent in (10, 50, 90)
    )
    spread = upper - lower
    extreme = (outputs > upper + _FENCE * spread) | (outputs < lower - _FENCE * spread)
    distances = np.abs(places - crossing)
    alike = _alike_in_noise(spread, median, distances)
    extreme_distances = np.sort(distances[extreme & alike])
    if len(extreme_distances) > ENOUGH_EXTREMES:  # the nearest tell most of the crossing
        alike &= distances <= extreme_distances[ENOUGH_EXTREMES]
    counted = extreme & alike
    if not counted.any() or _all_far_away(distances[alike], extreme[alike]):
        return None

    residuals = outputs - median
    sizes = np.abs(residuals[alike]) / np.abs(residuals[alike]).max()
    return Tails(
        ordinary=np.where(extreme, median, outputs),
        excesses=residuals[counted],
        runs=int(alike.sum()),
        variance_share=float(np.sum(sizes[extreme[alike]] ** 2) / np.sum(sizes**2)),
        effective_count=float(np.sum(sizes**2) ** 3 / np.sum(sizes**3) ** 2),
        evenly_spread=bool(stats.ranksums(places[counted], places[alike]).pvalue > _CHANCE),
    )


def _alike_in_noise(spread: np.ndarray, median: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Leaves out the runs where the output is on a far larger scale than at the crossing, as after growth."""
    nearest = np.argsort(distances, kind="stable")[:_NEIGHBOURS]
    # With little noise, the spread is mostly the curve's slope, and is small only where runs are dense.
    rise = np.abs(median[[_NEIGHBOURS // 2, -_NEIGHBOURS // 2]] - np.median(median[nearest])).min()
    return spread <= max(3 * np.median(spread[nearest]), rise / 2)


def _all_far_away(distances: np.ndarray, extreme: np.ndarray) -> bool:
    """Tells whether more runs lie nearer the crossing than any extreme one than chance would leave there."""
    share_as_far = np.mean(distances >= distances[extreme].min())
    return bool(share_as_far ** extreme.sum() < _CHANCE)


def _total_with_limits(sizes: np.ndarray, level: float) -> tuple[float, float, float]:
    """Returns the sum of rare events of these sizes, with the gamma interval of a weighted sum of Poisson counts.

    The upper limit allows for one more event of the largest size. For equal sizes it is the exact Poisson interval.
    """
    if not len(sizes):
        return 0.0, 0.0, 0.0
    largest = sizes.max()
    total = np.sum(sizes / largest)
    variance = np.sum((sizes / largest) ** 2)
    low = stats.gamma.ppf((1 - level) / 2, total**2 / variance, scale=variance / total)
    high = stats.gamma.ppf((1 + level) / 2, (total + 1) ** 2 / (variance + 1), scale=(variance + 1) / (total + 1))
    return total * largest, low * largest, high * largest
