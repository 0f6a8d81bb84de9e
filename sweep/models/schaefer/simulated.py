"""Simulates a stock's biomass, as chapter 3's operating model does."""

from typing import Any

import numpy as np

from sweep.models.schaefer.kernel.production import grown

# Seven periods, after the description in section 2.1.1: the world wars' lulls, the peaks after them and a long fall.
RAY_YEARS = np.arange(1903, 2014)
_TURNS = (1903, 1913, 1914, 1918, 1919, 1938, 1939, 1944, 1945, 1950, 1977, 1995, 2013)
# The last three bring the reference stock's catch, without noise, to 900 t in 1977 and the section's 400 t in 1995,
# and end at the lowest rate that the thesis gives.
_HARVEST_AT_TURNS = (0.04, 0.04, 0.005, 0.005, 0.06, 0.05, 0.005, 0.005, 0.07, 0.07, 0.025, 0.0085, 0.005)


def ray_series(at_turns: tuple[float, ...] = _HARVEST_AT_TURNS) -> np.ndarray:
    """Returns a value for each of `RAY_YEARS`: by default the harvest rates, which span the paper's 0.005 to 0.07."""
    return np.interp(RAY_YEARS, _TURNS, at_turns)


def biomass_path(r: float, Y0: float, sigma: float, harvest: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulates biomass over K by eq. 2, truncated each year to eq. 3.

    The catch is a share of the stock, so the floor is 0.
    """
    Y = np.full(len(harvest) + 1, Y0, float)
    for t, rate in enumerate(harvest):
        expected = grown(Y[t], r) - rate * Y[t]
        Y[t + 1] = rng.normal(expected, sigma)
        if not 0 < Y[t + 1] < 1 + 3 * sigma:  # the same distribution as `confined` alone, which is slow
            Y[t + 1] = confined(expected, sigma, 0, 1 + 3 * sigma, rng)
    return Y


def confined(mean: Any, sd: float, low: Any, high: Any, rng: np.random.Generator) -> Any:
    """Draws from a normal distribution that is truncated to lie between `low` and `high`."""
    from scipy.stats import truncnorm

    return truncnorm.rvs((low - mean) / sd, (high - mean) / sd, mean, sd, random_state=rng)
