"""Priors and limits inside a log density. A prior is a `Prior.row`; constants are left out."""

import math

import numpy as np

from sweep.jit import inline, kernel
from sweep.models.schaefer.inputs.priors import BETA, FIXED, GAMMA, LOGNORMAL, LOGUNIFORM

_SOFTNESS = 0.05
_FAR = math.exp(-1 / _SOFTNESS)


@kernel
def constrain(prior: np.ndarray, x: float) -> float:
    """Maps the real line into the prior's support. Away from its ends x is the logarithm of the value."""
    if prior[0] == FIXED:
        return prior[1]
    grown = math.exp(x)
    return (prior[3] + grown) / (1 + grown / prior[4])


@kernel
def log_prior(prior: np.ndarray, value: float) -> tuple[float, float]:
    """Returns the log prior density of the value, and its derivative."""
    family, a, b = prior[0], prior[1], prior[2]
    if family == LOGUNIFORM:
        return -math.log(value), -1 / value
    if family == BETA:
        return (a - 1) * math.log(value) + (b - 1) * math.log1p(-value), (a - 1) / value - (b - 1) / (1 - value)
    if family == GAMMA:
        return (a - 1) * math.log(value) - b * value, (a - 1) / value - b
    if family == LOGNORMAL:
        z = math.log(value / a) / b
        return -math.log(value) - z * z / 2, -(1 + z / b) / value
    return 0.0, 0.0


@kernel
def through_prior(prior: np.ndarray, x: float, by_value: float) -> tuple[float, float]:
    """Returns the log prior of x, and the whole density's derivative by x.

    `by_value` is the derivative of the density's other terms by the parameter's value.
    """
    if prior[0] == FIXED:  # x is idle, but needs a proper density
        return -x * x / 2, -x
    grown = math.exp(x)
    damping = 1 + grown / prior[4]
    slope = grown * (1 - prior[3] / prior[4]) / damping**2
    density, prior_by_value = log_prior(prior, (prior[3] + grown) / damping)
    return density + math.log(slope), (by_value + prior_by_value) * slope + 2 / damping - 1


@inline
def soft_clip(x: float) -> tuple[float, float, float]:
    """Maps the real line into (0, 1). Returns the share, its derivative, and the derivative of the latter's log.

    It is straight except near its ends, so a normal random walk stays nearly normal in x, as it would not in a logit.
    """
    grown = math.exp(x)
    past_start, before_end = grown / (1 + grown), 1 / (1 + grown * _FAR)
    rise = (1 - _FAR) * before_end
    return _SOFTNESS * math.log1p(grown * rise), _SOFTNESS * past_start * rise, before_end - past_start


def unclipped(share: np.ndarray) -> np.ndarray:
    """Returns the x that `soft_clip` maps to this share."""
    return np.log(np.expm1(share / _SOFTNESS) / -np.expm1((share - 1) / _SOFTNESS))
