"""Four noisy problems with known answers, written without sight of the optimiser.

Each `Problem` has a model, the arguments for `sweep.optimize`, and a function that gives without noise the statistics
that are optimised and limited. `best` is the true optimum, or the true hypervolume of a front. Run this file to find
those values again by brute force. All the data are simulated.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Problem:
    """A problem, to be run as `sweep.optimize(problem.model, problem.ranges, **problem.arguments)`."""

    model: Callable[..., dict[str, Any]]
    ranges: dict[str, Any]
    arguments: dict[str, Any]
    truth: Callable[..., dict[str, Any]]  # takes numbers or arrays; NaN where runs fail
    best: float
    reference: dict[str, float] | None = None  # of a front: the corner from which its hypervolume is measured


# Trapping: whole numbers and a choice. The dearest bait catches most, and spoils soonest.
BAITS = {"fish": (0.030, 0.97, 1.2), "squid": (0.055, 0.70, 2.0), "pellet": (0.016, 1.0, 0.4)}  # rate, keeping, price
ANIMALS = 200


def _trapping_chance_and_cost(traps: Any, nights: Any, bait: str) -> tuple[Any, Any]:
    rate, keeping, price = BAITS[bait]
    fresh_nights = nights if keeping == 1 else (1 - keeping**nights) / (1 - keeping)
    chance = 1 - np.exp(-rate * traps**0.8 * fresh_nights)
    return chance, traps * (price + 0.15 * nights) + 5 * nights


def trapping(rng: np.random.Generator, traps: int = 10, nights: int = 3, bait: str = "fish") -> dict[str, float]:
    """The animals caught, less the cost of catching them."""
    chance, cost = _trapping_chance_and_cost(traps, nights, bait)
    return {"profit": rng.binomial(ANIMALS, chance) - cost}


def trapping_truth(traps: Any, nights: Any, bait: str) -> dict[str, Any]:
    """The mean profit."""
    chance, cost = _trapping_chance_and_cost(traps, nights, bait)
    return {"profit": ANIMALS * chance - cost}


# Dosing: log scales and a limit on a risk, which binds.
def _benefit_and_log_peak(dose: Any, interval: Any) -> tuple[Any, Any]:
    exposure = dose / interval
    benefit = 100 * exposure / (exposure + 4) - 12 / interval
    return benefit, np.log(dose / (1 - np.exp(-0.3 * interval)))


def dosing(rng: np.random.Generator, dose: float = 10.0, interval: float = 2.0) -> dict[str, float | bool]:
    """The benefit of a treatment, and whether its peak concentration passes 60."""
    benefit, log_peak = _benefit_and_log_peak(dose, interval)
    return {"benefit": benefit + rng.normal(0, 5), "toxic": bool(log_peak + rng.normal(0, 0.4) > np.log(60))}


def dosing_truth(dose: Any, interval: Any) -> dict[str, Any]:
    """The mean benefit, and the risk of toxicity."""
    benefit, log_peak = _benefit_and_log_peak(dose, interval)
    return {"benefit": benefit, "toxic": stats.norm.sf(np.log(60), log_peak, 0.4)}


# Hatchery: a low quantile, whose optimum is far from the mean's, and close to a region where runs fail.
def _growth_mean_and_sd(feed: Any, density: Any, warmth: Any) -> tuple[Any, Any]:
    mean = 10 + 8 * density - 14 * (feed - 0.3 - 0.5 * density) ** 2 - 10 * (warmth - 0.7) ** 2
    return mean, 0.5 + 6 * density**2


def _lacks_oxygen(feed: Any, warmth: Any) -> Any:
    return feed + warmth > 1.35


def hatchery(
    rng: np.random.Generator, feed: float = 0.5, density: float = 0.5, warmth: float = 0.5
) -> dict[str, float]:
    """The growth of a tank of fish. The run fails where the water lacks oxygen."""
    if _lacks_oxygen(feed, warmth):
        raise ValueError("The oxygen balance has no solution.")
    return {"growth": rng.normal(*_growth_mean_and_sd(feed, density, warmth))}


def hatchery_truth(feed: Any, density: Any, warmth: Any) -> dict[str, Any]:
    """The 10% quantile of growth."""
    quantile = stats.norm.ppf(0.1, *_growth_mean_and_sd(feed, density, warmth))
    return {"growth": np.where(_lacks_oxygen(feed, warmth), np.nan, quantile)}


# Reserve: a front of landings against biomass, whose end of high landings is cut off by a limit.
def reserve_truth(closed: Any, effort: Any, mesh: Any) -> dict[str, Any]:
    """The mean landings, biomass and bycatch."""
    fished_biomass = np.exp(-effort * (1.2 - 0.6 * mesh))
    retained = 1 - 2 * (mesh - 0.4) ** 2
    return {
        "landings": 2 * effort * retained * fished_biomass * (1 - closed) * (1 + 1.5 * closed),
        "biomass": closed + (1 - closed) * fished_biomass,
        "bycatch": effort * (1 - closed) * (1 - 0.5 * mesh),
    }


def reserve(rng: np.random.Generator, closed: float = 0.2, effort: float = 1.0, mesh: float = 0.5) -> dict[str, float]:
    """A fishery with a closed area. Each output has a lognormal error of about 10%, with a mean of 1."""
    means = reserve_truth(closed, effort, mesh)
    return {name: mean * rng.lognormal(-0.005, 0.1) for name, mean in means.items()}


def hypervolume(first: np.ndarray, second: np.ndarray, corner: tuple[float, float]) -> float:
    """The area that points dominate above `corner`, when both objectives are maximised."""
    order = np.argsort(-first)
    widths = np.maximum(first[order] - corner[0], 0)
    heights = np.maximum.accumulate(np.maximum(second[order] - corner[1], 0))
    return float(widths @ np.diff(heights, prepend=0))


PROBLEMS = {
    "trapping": Problem(
        trapping,
        {
            "traps": {"low": 1, "high": 60, "integer": True},
            "nights": {"low": 1, "high": 14, "integer": True},
            "bait": {"choices": list(BAITS)},
        },
        {"maximize": "profit"},
        trapping_truth,
        best=96.223,
    ),
    "dosing": Problem(
        dosing,
        {"dose": {"low": 0.1, "high": 1000, "scale": "log"}, "interval": {"low": 0.25, "high": 30, "scale": "log"}},
        {"maximize": "benefit", "limits": {"toxic": {"max": 0.1}}},
        dosing_truth,
        best=60.951,
    ),
    "hatchery": Problem(
        hatchery,
        {"feed": (0, 1), "density": (0, 1), "warmth": (0, 1)},
        {"maximize": "growth", "statistic": {"growth": 0.1}},
        hatchery_truth,
        best=11.44,
    ),
    "reserve": Problem(
        reserve,
        {"closed": (0, 0.9), "effort": (0, 3), "mesh": (0, 1)},
        {"maximize": ["landings", "biomass"], "limits": {"bycatch": {"max": 0.35}}},
        reserve_truth,
        best=0.28249,
        reference={"landings": 0.0, "biomass": 0.5},
    ),
}


def brute_force() -> dict[str, float]:
    """Find each problem's `best` on a fine grid."""
    decisions = itertools.product(range(1, 61), range(1, 15), BAITS)
    best = {"trapping": max(trapping_truth(*decision)["profit"] for decision in decisions)}

    doses = dosing_truth(*np.meshgrid(np.geomspace(0.1, 1000, 8000), np.geomspace(0.25, 30, 300)))
    best["dosing"] = doses["benefit"][doses["toxic"] <= 0.1].max()

    unit = np.linspace(0, 1, 101)
    best["hatchery"] = np.nanmax(hatchery_truth(*np.meshgrid(unit, unit, unit))["growth"])

    fishery = reserve_truth(*np.meshgrid(0.9 * unit, np.linspace(0, 3, 301), unit))
    allowed = fishery["bycatch"] <= 0.35
    best["reserve"] = hypervolume(fishery["landings"][allowed], fishery["biomass"][allowed], (0.0, 0.5))
    return {name: float(value) for name, value in best.items()}


if __name__ == "__main__":
    for problem_name, value in brute_force().items():
        print(problem_name, f"{value:.5g}")
