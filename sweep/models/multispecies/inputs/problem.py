"""From the parameters of `multispecies` to the problem that it fits."""

from collections.abc import Mapping
from typing import Any

from sweep.models.multispecies.inputs.community import read_community, species_settings, written_settings
from sweep.models.multispecies.inputs.stocks import single_stocks
from sweep.models.multispecies.kernel.fit import CommunityProblem
from sweep.models.multispecies.kernel.separate import SeparateProblems
from sweep.models.schaefer.inputs.priors import Prior
from sweep.models.schaefer.outputs import suitability


def problem_of(parameters: Mapping[str, Any]) -> CommunityProblem:
    """Reads the data and the priors, and refuses priors that cannot suit the data."""
    community = read_community(
        parameters["data"], parameters["index_lag"], parameters["first_year"], parameters["peel"]
    )
    settings = species_settings(parameters["priors"], community.species, parameters)
    precision = Prior.read("prior_process_precision", parameters["prior_process_precision"])
    problem = CommunityProblem(community, settings, precision, parameters["landings_cv"])
    _refuse_unsuited(problem)
    return problem


def separated(problem: CommunityProblem, parameters: Mapping[str, Any]) -> SeparateProblems:
    """Turns a community's problem into one for each species alone."""
    written = written_settings(parameters["priors"], problem.community.species, parameters)
    return SeparateProblems(
        single_stocks(problem.community, written, parameters["prior_process_precision"], problem.landings_cv)
    )


def _refuse_unsuited(problem: CommunityProblem) -> None:
    totals, settings = problem.community.totals, problem.settings
    largest_r = max(priors["prior_r"].extremes[1] for priors in settings.values())
    summed_K = sum(priors["prior_K"].extremes[1] for priors in settings.values())
    sigma = suitability.largest_sd(problem.process_precision)
    too_small = not suitability.can_yield(totals, 1, summed_K, largest_r, sigma)
    too_large = all(suitability.is_negligible(totals, priors["prior_K"]) for priors in settings.values())
    if too_small or too_large:
        raise suitability.unsuited(f"no community allowed fits landings of up to {totals.max():g}", ["prior_K"])
    for name, index in problem.community.indices.dropna(axis=1, how="all").items():
        least, most = settings[name]["prior_K"].extremes
        if not suitability.can_give(index, settings[name]["prior_q"], least / 10, most):
            raise suitability.unsuited(
                f"no catchability allowed gives index_{name} near {index.median():g}", ["prior_q"]
            )
