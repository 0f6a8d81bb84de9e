"""A statistic of fresh runs with its 95% interval, and the verdict on a limit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from sweep.analysis.optimisation.goals import Goal

LEVEL = 0.95
MET, NOT_SHOWN, BROKEN = "met", "not shown", "broken"
_UPPER = (1 + LEVEL) / 2
_Z = float(special.ndtri(_UPPER))
_Z_OF_POWER = float(special.ndtri(0.8))  # `runs_needed` settles a limit four times in five


@dataclass(frozen=True)
class Estimate:
    """A value and its interval, from so many runs."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    runs: int = 0
    is_chance: bool = False


def chance(values: np.ndarray) -> Estimate:
    """Returns the share of ones, with Wilson's interval."""
    count, share = len(values), float(values.mean())
    centre = (share + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
    half = _Z * math.sqrt(share * (1 - share) / count + (_Z / (2 * count)) ** 2) / (1 + _Z**2 / count)
    low = centre - half if share > 0 else 0.0
    high = centre + half if share < 1 else 1.0
    return Estimate(share, low, high, count, is_chance=True)


def mean(values: np.ndarray) -> Estimate:
    """Returns the mean, with Student's interval corrected for skewness by Hall's (1992) transformation."""
    count, centre = len(values), float(values.mean())
    if count < 2:
        return Estimate(centre, -math.inf, math.inf, count)
    sd = float(values.std(ddof=1))
    ends = stats.t.ppf(_UPPER, count - 1) * np.array([1.0, -1.0])
    if sd > 0 and count >= 10:
        skew = float(np.mean(((values - centre) / sd) ** 3)) / (6 * math.sqrt(count))
        skew = float(np.clip(skew, -0.07, 0.07))  # beyond this the transformation flings one end far out
        if abs(skew) > 1e-9:
            ends = (np.cbrt(1 + 6 * skew * (ends - skew)) - 1) / (2 * skew)
    low, high = centre - ends * sd / math.sqrt(count)
    return Estimate(centre, low, high, count)


def mean_with_pooled_variance(values: np.ndarray, variance: float, freedom: int) -> Estimate:
    """Returns the mean, with Student's interval for a variance that has these degrees of freedom."""
    centre = float(values.mean())
    half = stats.t.ppf(_UPPER, freedom) * math.sqrt(variance / len(values))
    return Estimate(centre, centre - half, centre + half, len(values))


def spread(values: np.ndarray, relative: bool) -> Estimate:
    """Returns the sd, or the CV if `relative`, with a jackknife interval on its logarithm."""
    count = len(values)
    if count < 2:
        return Estimate(runs=count)
    centre = float(values.mean())
    deviations = values - centre
    with np.errstate(all="ignore"):
        value = float(values.std(ddof=1) / (np.abs(centre) if relative else 1))
        squares = np.sum(deviations**2) - deviations**2 * count / (count - 1)
        left_out = np.log(squares) / 2
        if relative:
            left_out -= np.log(np.abs(centre - deviations / (count - 1)))
    if count < 4 or not np.isfinite(left_out).all():
        return Estimate(value, 0.0, math.inf, count)
    error = math.sqrt((count - 1) * left_out.var())
    # The error is itself uncertain, and the more so if a few runs decide it (Satterthwaite's degrees of freedom).
    kurtosis = np.mean((left_out - left_out.mean()) ** 4) / max(left_out.var() ** 2, 1e-300)
    freedom = np.clip(2 * count / max(kurtosis - 1, 1e-9), 3, count - 1)
    factor = math.exp(min(stats.t.ppf(_UPPER, freedom) * error, 300))
    return Estimate(value, value / factor, value * factor, count)


def quantile(values: np.ndarray, level: float) -> Estimate:
    """Returns a quantile, with Hutson's (1999) interval between order statistics. Too few runs leave an end open."""
    count = len(values)
    ordered = np.sort(values)

    def at_rank(rank: float) -> float:
        below, above = ordered[math.floor(rank) - 1], ordered[math.ceil(rank) - 1]
        if np.isinf(below) or np.isinf(above):
            return float(below if np.isinf(below) else above)
        return float(below + (above - below) * (rank % 1))

    def end(chance_below: float) -> float:
        def excess(rank: float) -> float:
            return special.betainc(rank, count + 1 - rank, level) - chance_below

        rank = optimize.brentq(excess, 1e-9, count + 1 - 1e-9)
        if rank < 1:
            return -math.inf if chance_below > 0.5 else at_rank(1)
        if rank > count:
            return math.inf if chance_below < 0.5 else at_rank(count)
        return at_rank(rank)

    middle = float(np.clip(level * (count + 1 / 3) + 1 / 3, 1, count))
    return Estimate(at_rank(middle), end(_UPPER), end(1 - _UPPER), count)


def verdict(estimate: Estimate, goal: Goal) -> str:
    """A limit is met if the whole interval keeps it, and broken if none of the interval does."""
    if goal.least <= estimate.low and estimate.high <= goal.most:
        return MET
    if estimate.high < goal.least or estimate.low > goal.most:
        return BROKEN
    return NOT_SHOWN


def runs_needed(estimate: Estimate, goal: Goal, likely_value: float) -> float:
    """Returns about how many fresh runs would show that the limit is met, if the statistic is `likely_value`.

    It is the runs made if they showed it, and infinite if no number would.
    """
    if verdict(estimate, goal) == MET:
        return estimate.runs
    room = min(likely_value - goal.least, goal.most - likely_value)
    if verdict(estimate, goal) == BROKEN or not room > 0:
        return math.inf
    if estimate.is_chance:
        bound = goal.most if goal.most - likely_value == room else goal.least
        sd_at_bound = math.sqrt(max(bound * (1 - bound), 0))
        needed = ((_Z * sd_at_bound + _Z_OF_POWER * math.sqrt(likely_value * (1 - likely_value))) / room) ** 2
    else:
        sides = [side for side in (estimate.value - estimate.low, estimate.high - estimate.value) if side < math.inf]
        if not sides:
            return math.nan
        needed = estimate.runs * (max(sides) * (1 + _Z_OF_POWER / _Z) / room) ** 2
    return max(math.ceil(needed), estimate.runs + 1)
