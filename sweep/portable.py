"""Exponentials and logarithms that are the same to the last bit on every processor.

numpy's own depend on the instructions at hand, and a parameter's last bit decides its runs' random streams. These are
rounded correctly, by arithmetic on pairs of floats (Dekker 1971) that needs only sums and products.
"""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

Pair = tuple[Any, Any]  # a number as the sum of two floats

_EXACT = Context(prec=50)
_STEPS = 64  # in each doubling


def _pair(number: Decimal | Fraction) -> Pair:
    return float(number), float(Fraction(number) - Fraction(float(number)))


_STEP = _pair(_EXACT.divide(_EXACT.ln(2), _STEPS))
_POWERS = np.array([_pair(_EXACT.power(2, _EXACT.divide(step, _STEPS))) for step in range(_STEPS)])
_SERIES = [_pair(Fraction(1, math.factorial(order))) for order in range(9, -1, -1)]


def _sum(a: Pair, b: Pair) -> Pair:
    """Adds two pairs, keeping the rounding error of the high parts in the low part."""
    high = a[0] + b[0]
    part = high - a[0]
    low = (a[0] - (high - part)) + (b[0] - part) + (a[1] + b[1])
    return high + low, low - ((high + low) - high)


def _halves(x: Any) -> Pair:
    """Splits a float into two of 26 bits, whose products are exact. The factor is 2²⁷ + 1."""
    spread = x * 134217729.0
    high = spread - (spread - x)
    return high, x - high


def _product(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    a1, a2 = _halves(a[0])
    b1, b2 = _halves(b[0])
    return high, ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2 + (a[0] * b[1] + a[1] * b[0])


def _exp(x: Pair) -> np.ndarray:
    """Takes whole steps of ln(2) / 64 from a table of powers, and the rest from Taylor's series."""
    steps = np.rint(x[0] / _STEP[0])
    rest = _sum(x, _product((-steps, 0.0), _STEP))
    total = _SERIES[0]
    for term in _SERIES[1:]:
        total = _sum(_product(total, rest), term)
    doublings, step = np.divmod(steps.astype(np.int64), _STEPS)
    high, low = _product(total, (_POWERS[step, 0], _POWERS[step, 1]))
    return np.ldexp(high + low, doublings)


def exp(x: Any) -> np.ndarray:
    """Returns e to the power of each value."""
    return _exp((np.clip(np.asarray(x, float), -800, 800), 0.0))


def log(x: float) -> float:
    """Returns the natural logarithm of one number, or minus infinity if it is not positive."""
    return float(_EXACT.ln(Decimal(x))) if x > 0 else -math.inf


def geomspace(first: float, last: float, count: int) -> np.ndarray:
    """Returns `count` numbers in equal ratios, from exactly `first` to exactly `last`."""
    low, high = (float(_EXACT.log10(Decimal(end))) for end in (first, last))
    values = _exp(_product((np.linspace(low, high, count), 0.0), _pair(_EXACT.ln(10))))
    values[[0, -1]] = first, last
    return values
