"""The steady state of the eel's life cycle. Equation numbers are those of Andrello et al. (2011)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sweep.models.eel_demography.inputs import LifeHistory, Readings, check_life_history

FEMALE, MALE = 0, 1
_DAYS_A_YEAR = 365
_USUAL_READINGS = Readings()


class Stock(NamedTuple):
    """The eels of a steady stock, by stage.

    Arrays lie along (sex, region, age), or the part of that which applies. Ages start at 1.
    """

    glass: np.ndarray
    undifferentiated: np.ndarray
    yellow: np.ndarray
    silver: np.ndarray
    length: np.ndarray
    eggs: np.ndarray  # of one silver female


def mixing(segregation: float) -> np.ndarray:
    """Returns the share that goes from each origin (row) to each destination (eqs 1 and 2)."""
    return np.full((3, 3), (1 - segregation) / 3) + segregation * np.eye(3)


def settled(glass: np.ndarray, h: float) -> np.ndarray:
    """Returns the glass eels that survive crowding and settle (A2 and A8)."""
    return glass / (1 + h * glass)


def steady_stock(life: LifeHistory, ASI: float, LSI: float, readings: Readings = _USUAL_READINGS) -> Stock:
    """Returns the stock that exactly replaces itself, which is empty if none can."""
    undifferentiated, yellow, silver, length, eggs = _per_recruit(life, readings)
    eggs_per_recruit = life.sigma_S * (silver[FEMALE] * eggs).sum(axis=1)
    glass = _steady_glass_eels(life.sigma_L * (mixing(ASI) @ mixing(LSI)).T * eggs_per_recruit, life.h)  # A16, A1
    recruits = settled(glass, life.h)[:, None]
    return Stock(glass, recruits * undifferentiated, recruits * yellow, recruits * silver, length.copy(), eggs.copy())


@lru_cache(maxsize=16)
def _per_recruit(life: LifeHistory, readings: Readings) -> tuple[np.ndarray, ...]:
    """Returns what becomes of one settled eel, age by age: the fields of `Stock` after `glass`."""
    check_life_history(life._asdict() | readings._asdict())
    age = np.arange(1, life.max_age + 1)
    xi_diff = np.array(life.by_region("xi_diff"))[:, None]
    xi = np.array([life.by_region("xi_YF"), life.by_region("xi_YM")])[..., None]
    beta = np.array([life.by_region("beta_YF"), life.by_region("beta_YM")])[..., None]
    length = _length(life, readings.growth, age, xi_diff, beta)

    survival_undifferentiated = np.exp(-life.M / xi.mean(axis=0))  # A9
    survival = np.exp(-life.M / xi - life.F / (xi - xi_diff))  # A10, A11
    top, midpoint, spread = np.array(life.silvering_curves()).T[..., None, None]
    # By A6 and A7 this year's length decides who is silver next year, by when they have grown.
    if readings.spawning_length == "next_year":
        deciding = length
    else:
        deciding = _length(life, readings.growth, age + 1, xi_diff, beta)
    silvering = top * np.exp(-np.logaddexp(0, (beta * midpoint - deciding) / spread))  # A15, as a logistic curve

    # δ of A3. Where ξ_diff is not whole, a share differentiates in each of the two years around it.
    differentiating = np.clip(age + 1 - xi_diff, 0, 1)
    undifferentiated = np.ones((3, life.max_age))
    undifferentiated[:, 1:] = np.cumprod(survival_undifferentiated * (1 - differentiating), axis=1)[:, :-1]
    sex_ratio = np.array([1 - life.rho, life.rho])[:, None, None]
    newly_sexed = sex_ratio * survival_undifferentiated * differentiating * undifferentiated
    staying = survival * (1 - silvering)
    yellow, silver = np.zeros((2, *length.shape))
    for x in range(life.max_age - 1):
        yellow[..., x + 1] = staying[..., x] * yellow[..., x] + newly_sexed[..., x]  # A4, A5
    silver[..., 1:] = (survival * silvering * yellow)[..., :-1]  # A6, A7

    eggs = life.b1 + life.b2 * life.weight_coefficient * length[FEMALE] ** life.weight_exponent  # C3, C4
    return undifferentiated, yellow, silver, length, eggs


def _length(life: LifeHistory, growth: str, age: np.ndarray, xi_diff: np.ndarray, beta: np.ndarray) -> np.ndarray:
    days = _DAYS_A_YEAR / np.array(life.by_region("alpha"))[:, None]  # of growth at the Camargue's pace, in a year
    young = life.L_inf_YU - (life.L_inf_YU - life.L_0) * np.exp(-life.k_YU * days * age)  # A12
    limit = beta * np.array([life.L_inf_YF, life.L_inf_YM])[:, None, None]
    brody = np.array([life.k_YF, life.k_YM])[:, None, None]
    start = xi_diff if growth == "regional" else _days_to_differentiate(life) / days
    sexed = limit - (limit - life.L_diff) * np.exp(-brody * days * np.maximum(age - start, 0))  # A13, A14
    return np.where(age > xi_diff, sexed, young)


def _days_to_differentiate(life: LifeHistory) -> float:
    """Solves A12 for the age at which an eel in the Camargue reaches L_diff."""
    return np.log((life.L_inf_YU - life.L_0) / (life.L_inf_YU - life.L_diff)) / life.k_YU


def _steady_glass_eels(gain: np.ndarray, h: float) -> np.ndarray:
    """Finds the largest G with G = gain · G/(1 + hG). The map is concave, so Newton's method falls to it from above."""
    crowding = gain.sum(axis=1)  # hG if every region were saturated
    for _ in range(100):
        residual = crowding - gain @ (crowding / (1 + crowding))
        step = np.linalg.solve(np.eye(3) - gain / (1 + crowding) ** 2, residual)
        crowding = crowding - step
        if (np.abs(step) < 1e-13 * (1 + crowding)).all():
            break
    return np.where(crowding > 1e-12, crowding / h, 0.0)
