"""What a reader of a community's assessment must be told."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from sweep.models.multispecies.inputs.community import BY_SPECIES, PRIORS, Community, read_rows
from sweep.models.multispecies.kernel.fit import CommunityProblem
from sweep.models.schaefer.outputs import cautions, suitability


def warnings(problem: CommunityProblem, posterior: xr.Dataset, informative: Mapping[str, bool]) -> Iterator[str]:
    """Yields a sentence on each lack of data, each prior that the data push against, and each note on the table."""
    if flat := [name for name, moves in informative.items() if not moves]:
        yield f"Uninformative for {', '.join(flat)}: no index moves beyond its noise, so status rests on the priors."
    if not (problem.community.landings > 0).any(axis=None):
        yield "Without species landings, the composition rests on prior_q and prior_K."
    for name, priors in problem.settings.items():
        for key in PRIORS:
            draws = posterior[key.removeprefix("prior_")].sel(species=name).values
            yield from suitability.conflict(priors[key], draws)
    yield from problem.community.notes


def inherited(parameters: Mapping[str, Any], defaults: Mapping[str, Any], community: Community) -> list[str]:
    """Returns the default priors that some species has, unless the data are the ray's."""
    if cautions.is_the_rays(community.history):
        return []
    rows = read_rows(parameters["priors"], community.species) if parameters["priors"] else {}
    return [
        key
        for key in (*PRIORS, "prior_process_precision")
        if parameters[key] == defaults[key] and any(key not in rows.get(name, ()) for name in community.species)
    ]


def overruled(parameters: Mapping[str, Any], defaults: Mapping[str, Any], species: list[str]) -> Iterator[str]:
    """Yields a sentence on each setting that the table of priors overrules for every species.

    A sweep over a setting that the table fixes for every species would seem to show that it does not matter.
    """
    if parameters["priors"]:
        rows = read_rows(parameters["priors"], species)
        for key in BY_SPECIES:
            is_set = parameters[key] != defaults[key]
            if is_set and all(key in rows.get(name, ()) for name in species):
                yield f"{key} has no effect: the table of priors gives every species its own."
