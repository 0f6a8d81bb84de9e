"""Census size and biomass from an effective size, through the Ne/N of a life table: chapter 7 of Marandel's thesis."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity, model
from sweep.models.ne_life_table.inputs import LifeTableFile, MaleShare, PoissonFactor, load_life_table
from sweep.models.shared.citations import THESIS

_RAY_WEIGHT = 1.42  # kg
_ENDS = {"": "", "_low": "lower limit of ", "_high": "upper limit of "}
_OUTPUTS = {
    "N": ("census size, all ages", "individuals"),
    "adults": ("animals of breeding age", "individuals"),
    "biomass": ("biomass, all ages", "t"),
}


def _sizes(parameters: Mapping[str, Any]) -> dict[str, float]:
    """Returns the estimate and the limits that are given, by the ends of their names. A negative one is infinite."""
    written = {end: parameters["Ne" + end] for end in ("_low", "", "_high") if parameters["Ne" + end] is not None}
    for end, size in written.items():
        if size == 0 or math.isnan(size):
            raise InputError(f"Ne{end} = {size:g}: give a size above 0, or inf or a negative one for infinite")
    sizes = {end: size if size > 0 else math.inf for end, size in written.items()}
    if list(sizes.values()) != sorted(sizes.values()):
        listed = ", ".join(f"Ne{end} = {size:g}" for end, size in written.items())
        raise InputError(f"{listed}: Ne must lie between its limits, a negative size being infinite")
    return sizes


def _check(parameters: Mapping[str, Any]) -> None:
    load_life_table(parameters["life_table"])
    _sizes(parameters)


@model(
    outputs={
        name + end: Quantity(limit + long_name, units)
        for name, (long_name, units) in _OUTPUTS.items()
        for end, limit in _ENDS.items()
    }
    | {"Ne_per_N": Quantity("the life table's Ne over the census size")},
    citation=f"Waples, Do and Chopelet (2011), Ecology 92: 1513; {THESIS}, chapter 7",
    analysis="sweep.models.ne_census.findings",
    check=_check,
)
def ne_census(
    Ne: Annotated[float, Quantity("effective size per generation, or its estimate", "individuals")],
    Ne_low: Annotated[float | None, Quantity("its lower limit", "individuals")] = None,
    Ne_high: Annotated[float | None, Quantity("its upper limit, which may be inf", "individuals")] = None,
    factor: Annotated[float, Quantity("what to multiply all three by, for the estimate's bias", gt=0)] = 1.0,
    life_table: LifeTableFile = None,
    mean_weight: Annotated[
        float | None, Quantity("mean weight over all ages; the ray's 1.42 if no life table is given", "kg", gt=0)
    ] = None,
    male_share: MaleShare = 0.5,
    poisson_factor: PoissonFactor = 1.0,
) -> dict[str, float]:
    """Census size and biomass that an effective size and a life table imply."""
    sizes = _sizes({"Ne": Ne, "Ne_low": Ne_low, "Ne_high": Ne_high})
    table = load_life_table(life_table, male_share, poisson_factor)
    newborn_share = table.newborns(1)
    Ne_per_N = table.effective_size(newborn_share)
    per_animal = {"N": 1.0, "adults": table.adults(newborn_share)}
    if mean_weight or life_table is None:
        per_animal["biomass"] = (mean_weight or _RAY_WEIGHT) / 1000
    census = {end: factor * sizes[end] / Ne_per_N for end in _ENDS if end in sizes}
    outputs = {name + end: amount * N for name, amount in per_animal.items() for end, N in census.items()}
    return outputs | {"Ne_per_N": Ne_per_N}
