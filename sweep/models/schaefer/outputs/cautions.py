"""What a reader of an assessment must be told: assumptions that nobody chose, and a fit that fails its checks."""

import hashlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from sweep.models.schaefer.inputs.priors import GAMMA
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.schaefer.kernel.production import SCHAEFER, peak
from sweep.models.shared.stock_tables.years import Caution, spans

RUNS_LEVEL = 0.05
_OF_STOCK = ("prior_r", "prior_K", "prior_Y0")
_OF_INDICES = ("prior_q", "prior_index_precision")
_OF_ERRORS = ("prior_process_precision", "process_error", "catch_cv")
# The catches that come with ray-schaefer and ray-multispecies, for which the defaults are meant.
_RAY_CATCHES = {"543c76ebf75d4714", "74c9d255d1deb450"}


def is_the_rays(catches: pd.Series | None) -> bool:
    """Tells whether these are the thornback ray's catches, for which the default priors are meant."""
    return catches is not None and _digest(catches) in _RAY_CATCHES


def _digest(catches: pd.Series) -> str:
    return hashlib.sha256(catches.to_numpy("<f8").tobytes()).hexdigest()[:16]


def settings(problem: Problem) -> dict[str, str]:
    """Describes every assumption in force, and whether it is generic, a default or set by the user."""
    assumed = problem.assumed
    descriptions = {}
    for name in _in_force(problem):
        if name == "prior_K" and problem.prior_MSY:
            MSY = problem.prior_MSY
            origin = "generic" if MSY.name in problem.generic else "set"
            family = "gamma" if MSY.family == GAMMA else "lognormal"
            descriptions[MSY.name] = f"{family}({MSY.a:.10g}, {MSY.b:.10g}) ({origin})"
            continue
        value = getattr(assumed, name)
        if isinstance(value, tuple | list):
            value = "; ".join(dict.fromkeys(map(str, value)))
        descriptions[name] = f"{value} ({_origin(name, problem)})"
    if problem.error_floor and problem.stock.indices.size:
        descriptions["index_error_floor"] = f"{problem.error_floor:g}"
    if problem.shape != SCHAEFER:
        descriptions["shape"] = f"{problem.shape:.4g}, so that B_MSY/K = {peak(problem.shape):.3g}"
    return descriptions


def _origin(setting: str, problem: Problem) -> str:
    if setting in problem.generic:
        return "generic"
    return "default" if problem.assumed.is_default(setting) else "set"


def _in_force(problem: Problem) -> list[str]:
    return [*_OF_STOCK, *(_OF_INDICES if problem.stock.indices.size else ()), *_OF_ERRORS]


def inherited(problem: Problem) -> Iterator[Caution]:
    """Warns of the ray's default priors that are in force on another stock's data."""
    if problem.is_generic or is_the_rays(problem.stock.history):
        return
    if names := [name for name in _in_force(problem) if problem.assumed.is_default(name)]:
        yield Caution(
            f"ray's defaults ({', '.join(names)})",
            f"{still_the_rays(names)}, and data seldom overrule a prior: for any other stock set priors=generic, "
            f"or set {'it' if len(names) == 1 else 'them'}.",
        )


def still_the_rays(names: list[str]) -> str:
    """Returns the clause that says that these settings are still the ray's."""
    first, *others = names
    also = f", as {'is' if len(others) == 1 else 'are'} {', '.join(others)}" if others else ""
    return f"{first} is still the thornback ray's{also}"


def cropped_start(problem: Problem) -> Iterator[Caution]:
    """Warns if the prior of Y0 assumes a nearly unfished stock, though `first_year` drops large catches."""
    history, landings = problem.stock.history, problem.stock.landings
    start = problem.priors[3].quantile(0.5)
    if history is None or start < 0.7:
        return
    dropped = history[history.index < landings.index[0]]
    if dropped.size and dropped.max() > 0.25 * landings.max():
        yield Caution(
            "unfished start",
            f"prior_Y0 assumes a stock that is nearly unfished in {landings.index[0]} (B/K = {start:.2g}), but "
            f"first_year drops catches of up to {dropped.max():g} in {spans(dropped.index)}: "
            "keep those years, or set a prior_Y0 such as beta(2, 4).",
        )


def failed_runs_tests(runs_p: xr.DataArray | None) -> Iterator[Caution]:
    """Warns of the indices whose residuals keep their sign for too long."""
    if runs_p is None:
        return
    failed = runs_p[runs_p < RUNS_LEVEL]
    if failed.size:
        names = [str(name) for name in failed["index"].values]
        yield Caution(
            f"failed runs test ({', '.join(names)})",
            f"The residuals of {', '.join(names)} fail the runs test (p < {RUNS_LEVEL}): the model misses a trend, so "
            "the intervals are too narrow. Look for conflicting indices, a change in catchability or another shape.",
        )


def undecided_status(problem: Problem, assessed: xr.Dataset) -> Iterator[Caution]:
    """Warns if, under generic priors, the interval of B/B_MSY reaches well to both sides of 1.

    The median of so wide a posterior follows the priors, which here nobody chose for the stock.
    """
    low, high = np.quantile(assessed.B_BMSY.isel(year=-2), [0.025, 0.975])
    if problem.is_generic and low < 0.8 and high > 1.25:
        yield Caution(
            "status undecided",
            "The data do not settle whether the stock is overfished: B/B_MSY may be below 0.8 or above 1.25. "
            "Quote its interval, and set prior_r and prior_Y0 from what is known of the stock.",
        )


def undecided_growth(problem: Problem, posterior: xr.Dataset) -> Iterator[Caution]:
    """Warns if the posterior of r is nearly as wide as its generic prior.

    A generic r spans sharks to sardines, which matters where the data do not narrow it.
    """
    if "prior_r" in problem.generic and float(np.log(posterior.r).std()) > 0.8 * problem.priors[0].b:
        yield Caution("", "The data say little about r, so the generic prior decides it: set prior_r for this species.")
