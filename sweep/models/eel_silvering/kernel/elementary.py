"""exp and log from sums and products alone, good to a few units in the last place.

The compiler can compute eight of these at once, which it cannot do with the C library's.
"""

import math

import numpy as np

from sweep.jit import kernel

_LN2_HIGH = 0.693145751953125  # so few digits that its multiples are exact
_LN2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def exp(x: float) -> float:
    """Returns e to the power x, for x from −700 to 700."""
    shifted = x * (1 / (_LN2_HIGH + _LN2_LOW)) + _ROUNDER
    doublings = shifted - _ROUNDER
    r = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    s = r * r
    even = 1 + s * (1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320 + s * (1 / 3628800 + s * (1 / 479001600))))))
    odd = 1 + s * (1 / 6 + s * (1 / 120 + s * (1 / 5040 + s * (1 / 362880 + s * (1 / 39916800)))))
    return (even + r * odd) * np.int64(np.float64(shifted).view(np.int64) + 1023 << 52).view(np.float64)


@kernel
def log(x: float) -> float:
    """Returns the natural logarithm, for x from 1e-300 up. Below that it is about −700, so that 0·log(0) is 0."""
    bits = np.float64(x).view(np.int64)
    doublings = bits - _ROOT_HALF >> 52
    near_one = np.int64(bits - (doublings << 52)).view(np.float64)
    r = (near_one - 1) / (near_one + 1)
    s = r * r
    t = s * s
    even = 2 + t * (2 / 5 + t * (2 / 9 + t * (2 / 13 + t * (2 / 17))))
    odd = 2 / 3 + t * (2 / 7 + t * (2 / 11 + t * (2 / 15 + t * (2 / 19))))
    return np.int32(doublings) * (_LN2_HIGH + _LN2_LOW) + r * (even + s * odd)
