"""From the parameters of `schaefer` to the problem that it fits."""

import inspect
from collections.abc import Mapping
from typing import Any

from sweep.errors import InputError
from sweep.models.schaefer.inputs import generic_priors, scenarios
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.priors import GAMMA, LOGNORMAL, Prior
from sweep.models.schaefer.inputs.stock import read_stock
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.schaefer.kernel.production import read_shape
from sweep.models.schaefer.outputs import suitability


def problem_of(parameters: Mapping[str, Any]) -> Problem:
    """Reads the data and settles the priors. Refuses those that cannot go together."""
    stock = read_stock(**{name: parameters[name] for name in inspect.signature(read_stock).parameters})
    assumed = Assumptions.among(parameters)
    shape = read_shape(parameters["shape"], parameters["BMSY_K"])
    is_generic = parameters["priors"] == "generic"
    floor = parameters["index_error_floor"]
    of_MSY = parameters["prior_MSY"]
    settings = generic_priors.settings(assumed, stock, shape) if is_generic else {}
    chosen = list(settings)
    if floor is None:
        floor = generic_priors.ERROR_FLOOR if is_generic else 0.0
    if of_MSY is None and is_generic and assumed.is_default("prior_K"):
        of_MSY = generic_priors.prior_of_MSY(stock)
        chosen.append("prior_MSY")
    prior_MSY = None if of_MSY is None else _read_prior_of_MSY(of_MSY, assumed)
    if prior_MSY:
        settings["prior_K"] = generic_priors.flat_K(stock)
    assumed = assumed._replace(**settings)
    problem = Problem(stock, assumed, parameters["epsilon"], shape, floor, tuple(chosen), is_generic, prior_MSY)
    suitability.refuse_unsuited_priors(problem)
    scenarios.check(parameters["future_catch"], parameters["interim_catch"], parameters["horizon"])
    return problem


def _read_prior_of_MSY(written: str, assumed: Assumptions) -> Prior:
    if not assumed.is_default("prior_K"):
        raise InputError("prior_K and prior_MSY both set the size of the stock: keep one")
    prior = Prior.read("prior_MSY", written)
    if prior.family not in (LOGNORMAL, GAMMA):
        raise InputError(f"prior_MSY = {written!r}: write lognormal(median, sd) or gamma(shape, rate)")
    return prior
