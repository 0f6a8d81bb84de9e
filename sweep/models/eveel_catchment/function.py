"""The catalogue's `eveel_catchment`. The defaults are the paper's set S2, which gives all the observed patterns."""

from typing import Annotated, Any

import numpy as np

from sweep.introspection.declaration import Quantity, model
from sweep.models.eveel_fitness.function import OUTPUTS
from sweep.models.eveel_fitness.inputs import NO_GROWTH, Traits, check_traits
from sweep.models.shared.citations import DROUINEAU
from sweep.models.shared.signatures import takes

_BY_CELL = OUTPUTS | {
    "males": Quantity("males that settle", "eel"),
    "females": Quantity("females that settle", "eel"),
    "mean_length": Quantity("mean length of the silver eels of both sexes", "cm"),
    "growth": Quantity("Brody growth coefficient", "1/year"),
    "male_mortality": Quantity("natural mortality of males, with crowding", "1/year"),
    "female_mortality": Quantity("natural mortality of females, with crowding", "1/year"),
    "male_relative_fitness": Quantity("male fitness relative to the best cell"),
    "female_relative_fitness": Quantity("female fitness relative to the best cell"),
}


@model(dims=dict.fromkeys([*_BY_CELL, "cell"], "cell"), outputs=_BY_CELL, citation=DROUINEAU, check=check_traits)
@takes(Traits)
def eveel_catchment(
    alpha_m: Annotated[float, Quantity("mortality added to males by each eel in a cell", "1/year", ge=0, le=1)] = 5e-5,
    alpha_f: Annotated[float, Quantity("mortality added to females by each eel", "1/year", ge=0, le=1)] = 1e-4,
    M_source: Annotated[float, Quantity("natural mortality at the source", "1/year", ge=0, le=100)] = 0.138,
    M_mouth: Annotated[float, Quantity("natural mortality at the mouth", "1/year", ge=0, le=100)] = 0.138,
    K_source: Annotated[float, Quantity("Brody growth coefficient at the source", "1/year", gt=0, le=100)] = 0.115,
    K_mouth: Annotated[float, Quantity("Brody growth coefficient at the mouth", "1/year", gt=0, le=100)] = 0.23,
    gamma_M: Annotated[float, Quantity("reach of the mouth's mortality up the river", gt=0)] = 0.05,
    gamma_K: Annotated[float, Quantity("reach of the mouth's growth up the river", gt=0)] = 0.05,
    N_m: Annotated[int, Quantity("males that enter the river", "eel", ge=0)] = 10_000,
    N_f: Annotated[int, Quantity("females that enter the river", "eel", ge=0)] = 10_000,
    cells: Annotated[int, Quantity("cells from the mouth to the source", ge=1)] = 30,
    **traits: float,
) -> dict[str, Any]:
    """Where male and female eels settle along a river, each choosing the cell of highest fitness."""
    from sweep.models.eveel_catchment.kernel import settle

    eel = Traits(**traits)
    check_traits(eel._asdict())
    cell = np.arange(1, cells + 1)
    growth = K_source + (K_mouth - K_source) * _cauchit(cell / cells, gamma_K)  # eq. 8
    mortality = M_source + (M_mouth - M_source) * _cauchit(cell / cells, gamma_M)  # eq. 10
    crowding = np.array([alpha_m, alpha_f], float)
    males, females = settle(np.array([N_m, N_f]), crowding, mortality, growth)

    male_mortality, female_mortality = mortality + (males + females) * crowding[:, None]  # eqs 11 and 12
    female_length, female_survival = np.array([eel.best_female(risk) for risk in female_mortality / growth]).T
    female_fitness = eel.fecundity(female_length) * female_survival  # eq. 13
    male_fitness = eel.survival(eel.Ls_m, male_mortality / growth)  # eq. 14
    silver_males, silver_females = males * male_fitness, females * female_survival
    with np.errstate(invalid="ignore"):  # an empty cell has no mean length
        mean_length = (silver_males * eel.Ls_m + silver_females * female_length) / (silver_males + silver_females)
        male_relative_fitness = male_fitness / male_fitness.max()  # eq. 16
    no_growth = female_length == eel.L_g
    outputs = {
        "males": males,
        "females": females,
        "female_length": female_length,
        "mean_length": mean_length,  # eq. 15
        "growth": growth,
        "male_mortality": male_mortality,
        "female_mortality": female_mortality,
        "male_fitness": male_fitness,
        "female_fitness": female_fitness,
        "male_relative_fitness": male_relative_fitness,
        "female_relative_fitness": female_fitness / female_fitness.max(),  # eq. 17
        "no_growth": no_growth,
        "cell": cell,
    }
    if no_growth[females > 0].any():
        return outputs | {"warning": NO_GROWTH}
    return outputs


def _cauchit(position: np.ndarray, reach: float) -> np.ndarray:
    """Returns the weight of the mouth's conditions at each position up the river (eq. 9)."""
    return 1 - 2 / np.pi * np.arctan(position**2 / reach)
