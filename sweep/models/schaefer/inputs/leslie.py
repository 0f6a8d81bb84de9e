"""The intrinsic growth rate of a life history, after McAllister, Pikitch and Babcock (2001)."""

import math

from sweep.errors import InputError


def leslie_r(eggs: float, age_at_maturity: int, first_year_mortality: float, adult_mortality: float) -> float:
    """Returns the logarithm of the Leslie matrix's leading eigenvalue, with half the eggs female and no last age."""
    from scipy.optimize import brentq

    log_daughters = math.log(eggs / 2) - first_year_mortality - adult_mortality * (age_at_maturity - 1)

    def log_euler_lotka_sum(r: float) -> float:
        return log_daughters - r * age_at_maturity - math.log(-math.expm1(-adult_mortality - r))

    if log_euler_lotka_sum(0) <= 0:
        raise InputError("this life history declines without fishing: raise eggs, or lower a mortality or the age")
    return brentq(log_euler_lotka_sum, 0, 100)
