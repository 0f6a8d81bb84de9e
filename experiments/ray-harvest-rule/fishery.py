"""The futures of a fitted stock under a hockey-stick rule, whose managers see the stock with error."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated

import numpy as np
import xarray as xr

import sweep
from sweep import InputError, Quantity

VARIABLES = ["r", "K", "sigma", "depletion", "F_MSY", "B_MSY"]
HOW_TO_FIT = "give the draws that `sweep run schaefer data=FILE save_posterior=FOLDER` saves"


@dataclass(frozen=True)
class Fit:
    """A posterior of `schaefer`. `draws` has an array for each of `VARIABLES`."""

    draws: dict[str, np.ndarray]
    shape: float  # Pella and Tomlinson's m, which is 2 for Schaefer's model
    is_lognormal: bool
    warning: str
    is_simulated: bool


def read_fit(path):
    """Reads a file of draws, or a folder that holds one."""
    files = sorted(path.glob("*.nc")) if path.is_dir() else [path]
    if len(files) != 1:
        raise InputError(f"posterior: {path} holds {len(files)} files of draws: name one")
    return _read_file(files[0], files[0].stat().st_mtime_ns)


@cache
def _read_file(file, _time_of_change):
    try:
        posterior = xr.load_dataset(file, group="posterior", engine="netcdf4")
        draws = {name: posterior[name].values.ravel() for name in VARIABLES}
        is_lognormal = posterior.attrs["process_error"] == "lognormal"
    except (OSError, KeyError):
        raise InputError(f"posterior: {file.name} lacks a stock's draws or its process error: {HOW_TO_FIT}") from None
    shape = float(draws["r"][0] / draws["F_MSY"][0])
    return Fit(draws, shape, is_lognormal, posterior.attrs.get("warning", ""), "simulated" in posterior.attrs)


def production(relative_biomass, r, shape):
    """Returns a year's surplus production as a share of K, by eq. 2 of chapter 3 if `shape` is 2."""
    log_biomass = np.log(np.where(relative_biomass > 0, relative_biomass, 1))
    if np.isclose(shape, 1):
        return -r * relative_biomass * log_biomass
    return -r * relative_biomass * np.expm1((shape - 1) * log_biomass) / (shape - 1)


def assessment_errors(cv, correlation, years, futures, rng):
    """Returns assessed over true biomass, as (year, future). It is lognormal and autocorrelated, with a mean of 1."""
    sd = np.sqrt(np.log1p(cv**2))
    scores = rng.standard_normal((years, futures))
    for year in range(1, years):
        scores[year] = correlation * scores[year - 1] + np.sqrt(1 - correlation**2) * scores[year]
    return np.exp(sd * scores - sd**2 / 2)


def project(fit, stocks, rate, trigger, assessed_over_true, process_errors):
    """Returns each year's catch and the biomass that follows it, as (year, future). A stock at 0 stays there.

    The harvest rate is `rate` while the assessed biomass is above `trigger`, and falls in a line to 0 below it.
    """
    r, K, sigma = stocks["r"], stocks["K"], stocks["sigma"]
    relative_biomass = stocks["depletion"]
    catches, biomasses = [], []
    for assessment_error, process_error in zip(assessed_over_true, process_errors, strict=True):
        assessed = relative_biomass * K * assessment_error
        advice = rate * assessed
        if trigger > 0:
            advice *= np.minimum(assessed / trigger, 1)
        available = np.maximum(relative_biomass + production(relative_biomass, r, fit.shape), 0)
        removed = np.minimum(advice / K, available)
        left = available - removed
        if fit.is_lognormal:
            relative_biomass = left * np.exp(sigma * process_error)
        else:
            relative_biomass = np.where(left > 0, np.clip(left + sigma * process_error, 0, 1 + 3 * sigma), 0)
        catches.append(removed * K)
        biomasses.append(relative_biomass * K)
    return np.array(catches), np.array(biomasses)


def performance(catches, biomasses, least_biomass, recovery_years):
    """Returns the catch and its variation over the second half of the years, and the risk after `recovery_years`."""
    long_term = catches[len(catches) // 2 :]
    catch = long_term.mean()
    change = np.abs(np.diff(long_term, axis=0)).mean()
    falls_below = (biomasses[recovery_years:] < least_biomass).any(axis=0)
    # A fishery that has ended in every future has lost all its catch: it must not pass for a steady one.
    return {"catch": catch, "variation": change / catch if catch > 0 else 1.0, "risk": falls_below.mean()}


def check(parameters):
    """Refuses bad settings before any run."""
    read_fit(Path(parameters["posterior"]))
    if parameters["recovery_years"] >= parameters["years"]:
        raise InputError("recovery_years leaves no year in which to count the risk: lower it, or raise years")


@sweep.model(
    outputs={
        "catch": Quantity("mean yearly catch in the second half of the years", "stock's units"),
        "variation": Quantity("mean change in catch from year to year, over the mean catch"),
        "risk": Quantity("share of futures in which biomass ever falls below the limit"),
    },
    check=check,
)
def fishery(
    posterior: Annotated[Path, Quantity("draws saved by schaefer: a file, or a folder that holds one")],
    F: Annotated[float, Quantity("harvest rate above the trigger", "× F_MSY", ge=0)] = 1.0,
    trigger: Annotated[float, Quantity("assessed biomass below which the rate falls", "× B_MSY", ge=0)] = 1.0,
    assessment_cv: Annotated[float, Quantity("CV of the assessed biomass", ge=0)] = 0.3,
    assessment_correlation: Annotated[float, Quantity("of its error with last year's", ge=0, le=1)] = 0.5,
    limit: Annotated[float, Quantity("biomass to stay above, over each draw's B_MSY", gt=0)] = 0.3,
    years: Annotated[int, Quantity("years projected", "year", ge=4)] = 100,
    recovery_years: Annotated[int, Quantity("first years, in which the risk is not counted", "year", ge=0)] = 0,
    futures: Annotated[int, Quantity("futures in one run, each with a draw from the posterior", ge=1)] = 400,
    *,
    rng,
):
    """Project a stock under a rule. For comparison, the same futures are also fished at F_MSY, and left unfished.

    Managers know only the posterior's median F_MSY and B_MSY, so a rule is the same in every future.
    """
    fit = read_fit(posterior)
    F_MSY, B_MSY = np.median(fit.draws["F_MSY"]), np.median(fit.draws["B_MSY"])
    rows = rng.integers(len(fit.draws["r"]), size=futures)
    stocks = {name: values[rows] for name, values in fit.draws.items()}
    assessed_over_true = assessment_errors(assessment_cv, assessment_correlation, years, futures, rng)
    process_errors = rng.standard_normal((years, futures))

    def under_rule(rate, trigger_biomass):
        catches, biomasses = project(fit, stocks, rate, trigger_biomass, assessed_over_true, process_errors)
        return performance(catches, biomasses, limit * stocks["B_MSY"], recovery_years)

    return {
        **under_rule(F * F_MSY, trigger * B_MSY),
        **{f"{name}_at_F_MSY": value for name, value in under_rule(F_MSY, 0).items()},
        "risk_unfished": under_rule(0, 0)["risk"],
        "F_MSY": F_MSY,
        "B_MSY": B_MSY,
        "is_simulated": fit.is_simulated,
        "warning": fit.warning,
    }
