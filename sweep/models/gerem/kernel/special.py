"""Special functions with their derivatives, which a cached kernel cannot take from scipy."""

import math

import numpy as np

from sweep.jit import kernel

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@kernel
def softplus(x: float) -> float:
    """Returns log(1 + eˣ) without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def log_gamma(x: float) -> tuple[float, float]:
    """Returns log Γ(x) and its slope, by Stirling's series."""
    product, slope = 1.0, 0.0
    while 0 <= x < 8:
        product, slope, x = product * x, slope * x + product, x + 1
    log, small = math.log(x), 1 / x**2
    value = (
        (x - 0.5) * log - x + _LOG_ROOT_TWO_PI + (1 / 12 - small * (1 / 360 - small * (1 / 1260 - small / 1680))) / x
    )
    digamma = log - 0.5 / x - small * (1 / 12 - small * (1 / 120 - small * (1 / 252 - small / 240)))
    return value - math.log(product), digamma - slope / product


@kernel
def chebyshev(coefficients: np.ndarray, x: float) -> tuple[float, float]:
    """Returns the value of a Chebyshev series and its slope, by Clenshaw's recurrence."""
    last = before = last_slope = slope_before = 0.0
    for k in range(len(coefficients) - 1, 0, -1):
        last_slope, slope_before = 2 * last + 2 * x * last_slope - slope_before, last_slope
        last, before = coefficients[k] + 2 * x * last - before, last
    return coefficients[0] + x * last - before, last + x * last_slope - slope_before


@kernel
def truncated_normal(low: float, high: float) -> tuple[float, float, float]:
    """Returns the log probability, mean and variance of a standard normal between two bounds, however far out."""
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    if low < 20:
        log_scale = 0.0
        at_low, at_high = math.exp(-(low**2) / 2 - _LOG_ROOT_TWO_PI), math.exp(-(high**2) / 2 - _LOG_ROOT_TWO_PI)
        mass = (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2
    else:
        log_scale = -(low**2) / 2 - _LOG_ROOT_TWO_PI
        at_low, at_high = 1.0, math.exp((low**2 - high**2) / 2)
        mass = _mills_ratio(low) - at_high * _mills_ratio(high)
    mean = (at_low - at_high) / mass
    return log_scale + math.log(mass), sign * mean, 1 + (low * at_low - high * at_high) / mass - mean**2


@kernel
def _mills_ratio(x: float) -> float:
    fraction = x
    for depth in range(8, 0, -1):
        fraction = x + depth / fraction
    return 1 / fraction
