"""Whether the priors can suit the data, and whether the data say anything."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import InputError
from sweep.models.schaefer.inputs.priors import GAMMA, LOGUNIFORM, UNIFORM, Prior
from sweep.models.schaefer.kernel.fit import Problem

_LEAST_CONTRAST = 1.2
# What it means when the data push against the lower end of a prior, and against the upper end.
_MEANINGS = {
    "prior_r": ("the stock grows more slowly", "the stock grows faster"),
    "prior_K": ("the unfished stock is smaller", "the unfished stock is larger"),
    "prior_MSY": ("the sustainable yield is lower", "the sustainable yield is higher"),
    "prior_Y0": ("the stock was more depleted at the start", "the stock was less depleted at the start"),
    "prior_q": ("the index sees less of the stock", "the index sees more of the stock"),
    "prior_process_precision": ("the stock is noisier", "the stock is steadier"),
    "prior_index_precision": ("the index is noisier", "the index is less noisy"),
}


def refuse_unsuited_priors(problem: Problem) -> None:
    """Refuses, before the fit, priors under which these data could not arise."""
    assumed, landings = problem.assumed, problem.stock.landings
    r, K, precision, Y0, *of_indices = problem.priors

    refuse = partial(_refusal, problem)

    sigma = largest_sd(precision)
    harvest = 1 if assumed.lognormal else assumed.max_harvest_rate
    if MSY := problem.prior_MSY:
        least, most = MSY.extremes
        least_r = r.extremes[0]
        largest_K = most / problem.MSY_per_rK / least_r
        if least > 200 * landings.max() or not can_yield(landings, harvest, largest_K, least_r, sigma):
            raise refuse(f"no MSY allowed goes with catches of up to {landings.max():g}", MSY)
    if Y0.quantile(0.5) > (2 if assumed.lognormal else 1):
        raise refuse("the first year's biomass is given as a share of K, 1 for an unfished stock", Y0)
    if landings.iloc[0] / harvest >= K.extremes[1] * Y0.extremes[1]:
        raise refuse(f"no first-year biomass allowed can bear a catch of {landings.iloc[0]:g}", K, Y0)
    if not can_yield(landings, harvest, K.extremes[1], r.extremes[1] * 4 * problem.MSY_per_rK, sigma):
        raise refuse(f"no stock allowed can yield catches of up to {landings.max():g}", K, r)
    if assumed.is_default("prior_K") and is_negligible(landings, K):
        raise refuse(f"catches of at most {landings.max():g} are nothing to any stock allowed", K)
    for (name, index), q in zip(problem.stock.indices.items(), of_indices[::2], strict=True):
        least = max(landings.reindex(index.dropna().index).fillna(0).median() / harvest, K.extremes[0] / 1000)
        if not can_give(index, q, least, K.extremes[1]):
            raise refuse(f"no catchability allowed gives {name} values near {index.median():g}", q)


def _refusal(problem: Problem, reason: str, *priors: Prior) -> InputError:
    """Returns the error for these priors, with the steps that would give generic ones in their place."""
    names = [prior.name for prior in priors]
    by_default = [name for name in names if name != "prior_MSY" and problem.assumed.is_default(name)]
    set_by_user = [name for name in names if name not in by_default and name not in problem.generic]
    steps = []
    if set_by_user:
        steps.append(f"leave out {' and '.join(set_by_user)}")
    if not problem.is_generic:
        steps.append("set priors=generic")
    advice = f"{' and '.join(steps)} for priors that are scaled to the data, or " if steps else ""
    return unsuited(reason, names, bool(by_default), advice)


def unsuited(reason: str, names: list[str], by_default: bool = False, advice: str = "") -> InputError:
    """Returns the error that says why the named priors cannot suit the data, and what to set."""
    whose = "the default priors, which are for rays in tonnes," if by_default else "the priors"
    relative = ", say to loguniform(1e-9, 1000) for an index in any units" if names == ["prior_q"] else ""
    return InputError(f"{whose} cannot suit these data: {reason}; {advice}set {' and '.join(names)}{relative}")


def largest_sd(precision: Prior) -> float:
    """Returns the largest standard deviation that a prior of the precision allows, at most 1."""
    return max(precision.extremes[0], 1) ** -0.5


def can_yield(landings: pd.Series, harvest: float, K: float, r: float, sigma: float) -> bool:
    """Tells whether a stock could give these landings at best.

    That is from the whole stock, with the most production in every year and a lucky run of process errors.
    """
    years = len(landings)
    return landings.max() / harvest < K and landings.sum() < K * (1 + years * r / 4 + 3 * sigma * years**0.5)


def is_negligible(landings: pd.Series, K: Prior) -> bool:
    """Tells whether the landings are too small to affect even the smallest stock that the prior allows."""
    return landings.max() < K.extremes[0] / 200


def can_give(index: pd.Series, q: Prior, least_biomass: float, most_biomass: float) -> bool:
    """Tells whether a catchability that the prior allows turns a biomass in this range into the index's level."""
    return q.extremes[0] * least_biomass / 1.5 < index.median() < 1.5 * q.extremes[1] * most_biomass


def prior_conflicts(problem: Problem, posterior: xr.Dataset) -> Iterator[str]:
    """Yields, after the fit, a sentence for each prior or limit that the data push against."""
    for label, prior, draws in parameters(problem, posterior):
        _, _, index = label.partition(" ")
        yield from conflict(replace(prior, name=f"{prior.name} of {index}") if index else prior, draws)
    harvest = problem.stock.landings.to_numpy() / (posterior.K * posterior.Y).values[..., :-1]
    if not problem.assumed.lognormal and np.median(harvest, axis=(0, 1)).max() > 0.9 * problem.assumed.max_harvest_rate:
        yield "The biomass rests on its lower limit: raise max_harvest_rate, or set process_error=lognormal."


def conflict(prior: Prior, draws: np.ndarray) -> Iterator[str]:
    """Yields a sentence if the draws of one parameter push against its prior.

    The posterior lies in the prior's tail or, as a flat prior has none, is heaped against one of its ends.
    """
    if not prior.is_free:
        return
    low, median, high = np.quantile(draws, [0.25, 0.5, 0.75])
    share = prior.cumulative(median)
    if prior.family in (UNIFORM, LOGUNIFORM):
        pushes = (share < 0.2 and median < prior.a * high / low) or (share > 0.8 and median > prior.b * low / high)
    elif prior.family == GAMMA and prior.a < 1:  # a vague gamma is flat in the logarithm, up to about 1/rate
        pushes = prior.b * median > 3
    else:
        pushes = not 0.025 < share < 0.975
    if pushes:
        yield _conflict_in_words(prior.name, is_above=bool(share > 0.5))


def _conflict_in_words(setting: str, is_above: bool) -> str:
    """`setting` names a prior, as in "prior_K" or "prior_K of ling"."""
    name, _, subject = setting.partition(" of ")
    side = "upper" if is_above else "lower"
    if name not in _MEANINGS:
        return f"The data push against the {side} end of {setting}: check that it suits this stock, or widen it."
    below, above = _MEANINGS[name]
    finding = f"{above if is_above else below} than the prior allows"
    if subject:
        finding = f"for {subject}, {finding}"
    advice = f"check the {side} end of {name}, or widen it"
    if name.endswith("precision"):  # whose lower end is the noisy one
        advice = f"check the data, or widen {name}"
    return f"{finding[0].upper()}{finding[1:]}: {advice}."


def parameters(problem: Problem, posterior: xr.Dataset) -> Iterator[tuple[str, Prior, np.ndarray]]:
    """Yields each parameter's label, prior and draws, on the scale of the prior."""
    draws = {"r": posterior.r, "K": posterior.K, "1/σ²": posterior.sigma**-2, "Y0": posterior.Y0}
    for name in problem.stock.indices:
        draws |= {f"q {name}": posterior.q.sel(index=name), f"1/τ² {name}": posterior.tau.sel(index=name) ** -2}
    for (label, values), prior in zip(draws.items(), problem.priors, strict=True):
        if label == "K" and problem.prior_MSY:
            label, prior, values = "MSY", problem.prior_MSY, posterior.MSY
        yield label, prior, values.values.ravel()


def has_signal(index: pd.Series) -> bool:
    """Tells whether an index rises or falls beyond its noise.

    It does if a curve through its logarithms, at most a cubic, beats a constant at 5% and moves by a fifth or more.
    """
    from scipy.special import fdtrc

    logs = np.log(index.dropna())
    if len(logs) < 3 or np.ptp(logs) < np.log(_LEAST_CONTRAST):
        return False
    degree = int(np.clip(len(logs) // 5, 1, 3))
    curve = np.polynomial.Polynomial.fit(logs.index, logs, degree)(logs.index.to_numpy())
    freedom = len(logs) - degree - 1
    explained = np.var(curve)
    unexplained = max(np.var(logs - curve), 1e-300)
    p = fdtrc(degree, freedom, explained / degree * freedom / unexplained)
    return bool(np.ptp(curve) > np.log(_LEAST_CONTRAST) and p < 0.05)


def lack_of_information(problem: Problem) -> list[str]:
    """Returns a warning if neither an index nor a depletion estimate informs the fit, and else nothing."""
    stock = problem.stock
    if stock.d is not None or any(has_signal(index) for _, index in stock.indices.items()):
        return []
    cause = (
        "no index rises or falls beyond its noise" if stock.indices.size else "there is no index or depletion estimate"
    )
    return [f"Uninformative: {cause}, so status and MSY rest on the priors, however narrow their intervals."]
