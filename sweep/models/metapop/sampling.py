"""Exact binomial, multinomial and hypergeometric draws whose cost does not grow with the counts.

NumPy's binomial spends most of its time on a set-up that pays only when n and p repeat, which here they never do.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.jit import inline, kernel

ALIAS_COUNTS = 128  # counts below this are thinned by table

_LEAST_MEAN = 10.0  # transformed rejection holds from this mean upwards
_TABLED = 4096
_LOG_FACTORIAL = np.array([math.lgamma(n + 1.0) for n in range(_TABLED)])


def new_stream(rng: np.random.Generator) -> np.ndarray:
    """The state of an SFC64 generator. Compiled into a loop it is four times quicker than a call to `rng`."""
    return np.random.SFC64(rng.integers(2**63, size=4)).state["state"]["state"]


@inline
def _step(a: np.uint64, b: np.uint64, c: np.uint64, count: np.uint64) -> tuple:
    word = a + b + count
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    value = np.int64(word >> np.uint64(11)) * 2.0**-53
    return b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word, count + np.uint64(1), value


@inline
def uniform(stream: np.ndarray) -> float:
    stream[0], stream[1], stream[2], stream[3], value = _step(stream[0], stream[1], stream[2], stream[3])
    return value


@kernel
def fill_uniform(stream: np.ndarray, values: np.ndarray, size: int) -> None:
    a, b, c, count = stream[0], stream[1], stream[2], stream[3]
    for i in range(size):
        a, b, c, count, values[i] = _step(a, b, c, count)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, count


@inline
def _propose(n: float, p: float, u: float, v: float) -> tuple[float, float]:
    """A candidate and the height to test it at: 0 if it is sure to pass, infinite if it is sure to fail.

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
    """log(a!/b!), accurate where the two logarithms would cancel."""
    if min(a, b) < _TABLED // 2:
        return math.lgamma(a + 1.0) - math.lgamma(b + 1.0)
    return (a + 0.5) * math.log1p((a - b) / b) + (a - b) * (math.log(b) - 1.0) + (1.0 / a - 1.0 / b) / 12.0


@inline
def passes(n: float, p: float, log_odds: float, k: float, height: float) -> bool:
    """Whether `height` lies under the probability of k, relative to the mode's."""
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
def _by_inversion(n: float, p: float, v: float) -> float:
    k = 0.0
    odds = p / (1.0 - p)
    mass = math.exp(n * math.log1p(-p))
    while v > mass > 0.0 and k < n:
        v -= mass
        mass *= (n - k) * odds / (k + 1.0)
        k += 1.0
    return k


@kernel
def binomial(stream: np.ndarray, n: float, chance: float) -> float:
    p = min(chance, 1.0 - chance)
    if n == 0.0 or p <= 0.0:
        k = 0.0
    elif n * p < _LEAST_MEAN:
        k = _by_inversion(n, p, uniform(stream))
    else:
        while True:
            k, height = _propose(n, p, uniform(stream), uniform(stream))
            if height == 0.0 or passes(n, p, math.log(p / (1.0 - p)), k, height):
                break
    return k if chance <= 0.5 else n - k


class Thinning(NamedTuple):
    """What `thin` needs for rows of counts that each keep their chance from call to call."""

    chances: np.ndarray
    tables: np.ndarray  # [distinct chance, n(n + 1)/2 + k]
    table_of_row: np.ndarray


def prepare_thinning(chances: np.ndarray) -> Thinning:
    distinct, table_of_row = np.unique(chances, return_inverse=True)
    return Thinning(chances, alias_tables(distinct), table_of_row)


@kernel
def alias_tables(chances: np.ndarray) -> np.ndarray:
    """Walker's tables for each small n. An entry's whole part is the alias, its fraction the chance of taking it."""
    tables = np.empty((chances.size, ALIAS_COUNTS * (ALIAS_COUNTS + 1) // 2))
    mass, scaled = np.empty(ALIAS_COUNTS), np.empty(ALIAS_COUNTS)
    for row, p in enumerate(chances):
        mass[:] = 0.0
        mass[0] = 1.0
        for n in range(ALIAS_COUNTS):
            _fill_alias(mass, scaled, n + 1, tables[row, n * (n + 1) // 2 :])
            for k in range(min(n + 1, ALIAS_COUNTS - 1), 0, -1):
                mass[k] = mass[k] * (1.0 - p) + mass[k - 1] * p
            mass[0] *= 1.0 - p
    return tables


@kernel
def _fill_alias(mass: np.ndarray, scaled: np.ndarray, size: int, table: np.ndarray) -> None:
    for k in range(size):
        scaled[k] = mass[k] * size
        table[k] = k
    donor = 0
    for first in range(size):
        k = first
        # A donor that falls short after the scan has passed it is topped up at once.
        while k <= first and scaled[k] < 1.0:
            while donor < size and scaled[donor] <= 1.0:
                donor += 1
            if donor == size:
                return
            table[k] = min(donor + (1.0 - scaled[k]), np.nextafter(donor + 1.0, 0.0))
            scaled[donor] -= 1.0 - scaled[k]
            scaled[k] = 1.0
            k = donor


@kernel
def thin(stream: np.ndarray, counts: np.ndarray, thinning: Thinning) -> None:
    """Replace counts[row, j] by a draw from Binomial(counts[row, j], chances[row]).

    Each stage is a loop of its own, nearly free of branches, so that the processor works on several draws at once.
    """
    chances, tables, table_of_row = thinning
    rows, width = counts.shape
    flat = counts.reshape(-1)
    reals, indices = np.empty((6, flat.size)), np.empty((3, flat.size), np.uint32)
    n, p, u, v, drawn, height = reals[0], reals[1], reals[2], reals[3], reals[4], reals[5]
    cell, row_of, doubtful = indices[0], indices[1], indices[2]
    log_odds = np.empty(rows)
    fill_uniform(stream, u, flat.size)
    waiting = 0
    for row in range(rows):
        smaller = min(chances[row], 1.0 - chances[row])
        log_odds[row] = math.log(smaller / (1.0 - smaller))
        table = tables[table_of_row[row]]
        for i in range(np.uint64(row * width), np.uint64((row + 1) * width)):
            count = flat[i]
            if count < ALIAS_COUNTS:
                size = np.uint32(count)
                position = u[i] * (count + 1.0)
                own = np.uint32(position)
                entry = table[np.uint32(size * (size + 1) // 2 + own)]
                alias = np.uint32(entry)
                flat[i] = own + (np.int64(alias) - own) * (position - own < entry - alias)
            elif count * smaller < _LEAST_MEAN:
                k = _by_inversion(count, smaller, u[i])
                flat[i] = k if chances[row] <= 0.5 else count - k
            else:
                cell[waiting], row_of[waiting], n[waiting], p[waiting] = i, row, count, smaller
                waiting += 1
    while waiting:
        fill_uniform(stream, u, waiting)
        fill_uniform(stream, v, waiting)
        for i in range(waiting):
            drawn[i], height[i] = _propose(n[i], p[i], u[i], v[i])
        doubts = 0
        for i in range(waiting):
            flat[cell[i]] = drawn[i] if chances[row_of[i]] <= 0.5 else n[i] - drawn[i]
            doubtful[doubts] = i
            doubts += height[i] > 0.0
        waiting = 0
        for i in doubtful[:doubts]:
            passed = passes(n[i], p[i], log_odds[row_of[i]], drawn[i], height[i])
            cell[waiting], row_of[waiting], n[waiting], p[waiting] = cell[i], row_of[i], n[i], p[i]
            waiting += not passed


@kernel
def multinomial(stream: np.ndarray, n: float, weights: np.ndarray, drawn: np.ndarray) -> None:
    """Share n out in proportion to `weights`. Quickest if the large ones come last."""
    total = 0.0
    for k in range(weights.size):
        total += weights[k]
        drawn[k] = total  # summed, not subtracted from 1: rounding must not feed a class of weight 0
    for k in range(weights.size - 1, -1, -1):
        drawn[k] = binomial(stream, n, weights[k] / drawn[k]) if n > 0.0 else 0.0
        n -= drawn[k]


@kernel
def subsample(stream: np.ndarray, counts: np.ndarray, wanted: float) -> None:
    """Keep `wanted` of the individuals in `counts`, drawn without replacement.

    Each is picked with the chance that gives that many on average. If too many are, the choice goes on among them;
    if too few, they are kept and it goes on among the others. No step favours anyone, and each leaves far less to do.
    """
    candidates, picked = counts.copy(), counts.copy()
    available = 0.0
    for k in range(counts.size):
        available += counts[k]
        counts[k] = 0.0
    while wanted > 0.0 and available > 0.0:
        total = 0.0
        for k in range(counts.size):
            picked[k] = binomial(stream, candidates[k], min(wanted / available, 1.0))
            total += picked[k]
        for k in range(counts.size):
            if total > wanted:
                candidates[k] = picked[k]
            else:
                counts[k] += picked[k]
                candidates[k] -= picked[k]
        available, wanted = (total, wanted) if total > wanted else (available - total, wanted - total)
