"""Exact binomial, multinomial and hypergeometric draws whose cost does not grow with the counts.

NumPy's binomial spends most of its time on a set-up that pays only when n and p repeat, which here they never do.
Counts are floats, which hold whole numbers exactly up to 9e15.
"""

import math

import numpy as np

from sweep.jit import kernel
from sweep.models.shared.streams import uniform

LEAST_MEAN = 10.0  # transformed rejection holds from this mean upwards
_TABLED = 4096
_LOG_FACTORIAL = np.array([math.lgamma(n + 1.0) for n in range(_TABLED)])


@kernel
def propose(n: float, p: float, u: float, v: float) -> tuple[float, float]:
    """Returns a candidate and the height to test it at: 0 if it is sure to pass, infinite if it is sure to fail.

    Algorithm BTRS of Hörmann (1993), J. Stat. Comput. Simul. 46:101, for p ≤ 1/2.
    """
    sd = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    edge = 0.5 - abs(u - 0.5)
    k = np.floor((2.0 * a / edge + b) * (u - 0.5) + n * p + 0.5)
    height = v * (2.83 * b + 5.1) * sd * edge * edge / (b * (a + b * edge * edge))
    height = 0.0 if (edge >= 0.07) & (v * b <= 0.92 * b - 4.2) else height
    return k, height if (k >= 0.0) & (k <= n) else np.inf


@kernel
def log_factorial_ratio(a: int, b: int) -> float:
    """Returns log(a!/b!), accurate where the two logarithms would cancel."""
    if a < _TABLED // 2 or b < _TABLED // 2:
        return math.lgamma(a + 1.0) - math.lgamma(b + 1.0)
    return (a + 0.5) * math.log1p((a - b) / b) + (a - b) * (math.log(b) - 1.0) + (1.0 / a - 1.0 / b) / 12.0


@kernel
def passes(n: float, p: float, log_odds: float, k: float, height: float) -> bool:
    """Tells whether `height` lies under the probability of k, relative to the mode's."""
    if height == np.inf:
        return False
    size, drawn, mode = int(n), int(k), int((n + 1.0) * p)
    log_height = math.log(height)
    if size < _TABLED:
        ways = _LOG_FACTORIAL[mode] + _LOG_FACTORIAL[size - mode] - _LOG_FACTORIAL[drawn] - _LOG_FACTORIAL[size - drawn]
    else:
        # Kachitvichyanukul and Schmeiser's (1988) bounds around the normal curve settle nearly every case.
        gap = abs(k - mode)
        precision = 1.0 / (n * p * (1.0 - p))
        normal = -0.5 * gap * gap * precision
        margin = gap * precision * (((gap * (1.0 / 3.0) + 0.625) * gap + 1.0 / 6.0) * precision + 0.5)
        if (gap + 1.0) * precision < 0.5 and abs(log_height - normal) > margin:
            return log_height < normal
        ways = log_factorial_ratio(mode, drawn) + log_factorial_ratio(size - mode, size - drawn)
    return log_height <= ways + (drawn - mode) * log_odds


@kernel
def by_inversion(n: float, p: float, v: float) -> float:
    """Returns the binomial's quantile v, for a mean below LEAST_MEAN."""
    k = 0.0
    if v < 1.0 - n * p:  # below the chance of 0, which is then not needed
        return k
    odds = p / (1.0 - p)
    mass = math.exp(n * math.log1p(-p))
    while v > mass > 0.0 and k < n:
        v -= mass
        mass *= (n - k) * odds / (k + 1.0)
        k += 1.0
    return k


@kernel
def binomial(stream: np.ndarray, n: float, chance: float) -> float:
    """Draws the successes among n trials: by inversion if few are expected, and else by rejection."""
    p = chance if chance <= 0.5 else 1.0 - chance
    if n == 0.0 or p <= 0.0:
        k = 0.0
    elif n * p < LEAST_MEAN:
        k = by_inversion(n, p, uniform(stream))
    else:
        while True:
            k, height = propose(n, p, uniform(stream), uniform(stream))
            if height == 0.0 or passes(n, p, math.log(p / (1.0 - p)), k, height):
                break
    return k if chance <= 0.5 else n - k


@kernel
def multinomial(stream: np.ndarray, n: float, weights: np.ndarray, drawn: np.ndarray) -> None:
    """Shares n out at random in proportion to `weights`, and fills `drawn` with the shares."""
    total = 0.0
    for k in range(weights.size):
        total += weights[k]
        drawn[k] = total  # summed, not subtracted from 1: rounding must not feed a class of weight 0
    for k in range(weights.size - 1, 0, -1):
        drawn[k] = binomial(stream, n, weights[k] / drawn[k]) if n > 0.0 else 0.0
        n -= drawn[k]
    drawn[0] = n


@kernel
def subsample(stream: np.ndarray, counts: np.ndarray, size: int, wanted: float) -> None:
    """Keeps `wanted` of the individuals in `counts[0, :size]`, drawn without replacement. Rows 1 and 2 are used up.

    Each is picked with the chance that gives that many on average. If too many are, the choice goes on among them;
    if too few, they are kept and it goes on among the others. No step favours anyone, and each leaves far less to do.
    """
    kept, candidates, picked = 0, 1, 2
    available = 0.0
    for k in range(size):
        available += counts[kept, k]
        counts[kept, k], counts[candidates, k] = 0.0, counts[kept, k]
    while wanted > 0.0 and available > 0.0:
        total = 0.0
        for k in range(size):
            counts[picked, k] = binomial(stream, counts[candidates, k], wanted / available)
            total += counts[picked, k]
        for k in range(size):
            if total > wanted:
                counts[candidates, k] = counts[picked, k]
            else:
                counts[kept, k] += counts[picked, k]
                counts[candidates, k] -= counts[picked, k]
        available, wanted = (total, wanted) if total > wanted else (available - total, wanted - total)
