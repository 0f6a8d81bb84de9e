"""The estimates from each way of sampling one population, with their labels, and what the user must know of them."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.models.ne_life_table.inputs import along_intervals
from sweep.models.ne_simulation.inputs import Survey
from sweep.models.ne_simulation.kernel.estimates import allele_counts, ld_estimates, temporal_estimates
from sweep.models.ne_simulation.kernel.fieldwork import Fieldwork
from sweep.models.ne_simulation.kernel.genetic_map import settled_share
from sweep.popgen.temporal import Method

_SETTLED = 0.8


def estimates(survey: Survey, fieldwork: Fieldwork | None, draws: int, method: Method, maf: float) -> dict[str, Any]:
    """Samples the population at each size, and returns the estimates of both methods as labelled outputs.

    All are missing without `fieldwork`, and so are those of a size that the population does not allow.
    """
    setting = survey.setting
    shape = (len(survey.sizes), len(survey.panels))
    kinds_of_pairs = 2 if setting.chromosome_count else 1  # all, and those between chromosomes
    ld = np.full((kinds_of_pairs, *shape, draws), np.nan)
    temporal = np.full((*shape, len(survey.intervals), draws), np.nan)
    individuals = np.full(shape[0], np.nan)
    times = survey.assumed.temporal_correction(survey.intervals) if survey.intervals else np.empty(0)
    for row, size in enumerate(survey.sizes):
        if fieldwork is None or size not in survey.possible_sizes:
            continue
        individuals[row] = min(size, fieldwork.available)
        if fieldwork.available:
            batches = fieldwork.of_stage(size, draws)
            ld[:, row] = np.dstack([ld_estimates(snps, survey.panels, maf, fieldwork.chromosomes) for snps in batches])
        # The later sample of a draw is the same for every interval.
        later = _newborn_counts(fieldwork, 0, size, draws) if survey.intervals else np.empty(0)
        generations = times / survey.assumed.generation_length
        for column, (years, time) in enumerate(zip(survey.intervals, generations, strict=True)):
            earlier = _newborn_counts(fieldwork, years, size, draws)
            temporal[row, :, column] = temporal_estimates(
                earlier, later, survey.panels, maf, method, time, survey.newborns
            )
    names = ("Ne_ld", "Ne_ld_between_chromosomes")
    outputs: dict[str, Any] = {
        name: _labelled(survey, values, ("draw",)) for name, values in zip(names, ld, strict=False)
    }
    if fieldwork is None:
        return outputs
    if survey.intervals:
        outputs["Ne_temporal"] = _labelled(survey, temporal, ("interval", "draw"))
    if np.ndim(setting.sample_size):
        return outputs | {"individuals": xr.DataArray(individuals, [_sample_sizes(survey)])}
    return outputs | {"individuals": int(individuals[0])}


def _newborn_counts(fieldwork: Fieldwork, years_ago: int, size: int, draws: int) -> np.ndarray:
    return np.concatenate([allele_counts(snps) for snps in fieldwork.of_newborns(years_ago, size, draws)], axis=1)


def _sample_sizes(survey: Survey) -> xr.Variable:
    about = {"long_name": "animals in a sample; below 1, their share of N"}
    return xr.Variable("sample_size", np.array(survey.setting.sample_size, float), about)


def _labelled(survey: Survey, values: np.ndarray, dims: tuple[str, ...]) -> np.ndarray | xr.DataArray:
    """Labels values of (size, panel, *dims). Sizes and panels make a dimension only where they were a list."""
    coordinates = {"interval": along_intervals(survey.intervals)} if "interval" in dims else {}
    if np.ndim(survey.setting.loci):
        coordinates["loci"] = xr.Variable("loci", survey.panels, {"long_name": "SNPs"})
        dims = ("loci", *dims)
    else:
        values = values[:, 0]
    if np.ndim(survey.setting.sample_size):
        coordinates["sample_size"] = _sample_sizes(survey)
        dims = ("sample_size", *dims)
    else:
        values = values[0]
    return xr.DataArray(values, coordinates, dims) if coordinates else values


def cautions(survey: Survey, fieldwork: Fieldwork, Ne: float) -> str:
    """Returns the warning of a stage with too few animals, or of a population too young to show linkage."""
    setting = survey.setting
    notes = []
    if fieldwork.available < max(survey.possible_sizes):
        notes.append("the stage held fewer animals than sample_size, so all were taken: see `individuals`")
    if setting.chromosome_count:
        share = settled_share(setting.chromosome_length, Ne, setting.years / survey.assumed.generation_length)
        if share < _SETTLED:
            notes.append(
                f"linked SNPs have built up only about {5 * int(20 * share)}% of the disequilibrium of an old "
                "population, so Ne_ld shows too little of their bias: raise years, or use Ne_ld_between_chromosomes"
            )
    return "; ".join(notes)
