"""The model `ne_life_table`: the effective size, and related numbers, that a life table implies."""

from collections.abc import Mapping
from typing import Annotated, Any

import xarray as xr

from sweep.introspection.declaration import Quantity, model
from sweep.models.ne_life_table.inputs import (
    ONE_TO_TEN,
    Intervals,
    LifeTableFile,
    MaleShare,
    PoissonFactor,
    along_intervals,
    load_life_table,
)
from sweep.models.shared.citations import THESIS


def _check(parameters: Mapping[str, Any]) -> None:
    load_life_table(parameters["life_table"])
    along_intervals(parameters["intervals"])


@model(
    outputs={
        "Ne": Quantity("effective population size", "individuals"),
        "Nb": Quantity("effective number of breeders in a year", "individuals"),
        "generation_length": Quantity("mean age of parents", "year"),
        "Vk": Quantity("variance of lifetime offspring"),
        "newborns": Quantity("newborns a year", "individuals"),
        "adults": Quantity("animals of breeding age", "individuals"),
        "correction": Quantity("Jorde and Ryman's correction C"),
    },
    citation=f"Waples, Do and Chopelet (2011), Ecology 92: 1513; Jorde and Ryman (1995), Genetics 139: 1077; {THESIS}",
    check=_check,
)
def ne_life_table(
    life_table: LifeTableFile = None,
    N: Annotated[float, Quantity("census size, all ages", "individuals", gt=0)] = 1000,
    male_share: MaleShare = 0.5,
    poisson_factor: PoissonFactor = 1.0,
    intervals: Intervals = ONE_TO_TEN,
) -> dict[str, Any]:
    """Effective size expected from a life table."""
    table = load_life_table(life_table, male_share, poisson_factor)
    newborns = table.newborns(N)
    coordinate = {"interval": along_intervals(intervals)}
    return {
        "Ne": table.effective_size(newborns),
        "Nb": table.effective_breeders(newborns),
        "generation_length": table.generation_length,
        "Vk": table.offspring_variance,
        "newborns": newborns,
        "adults": table.adults(newborns),
        "correction": xr.DataArray(table.temporal_correction(intervals), coordinate, "interval"),
    }
