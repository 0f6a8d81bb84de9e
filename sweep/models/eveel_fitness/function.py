"""The catalogue's `eveel_fitness`."""

import math
from typing import Annotated, Any

from sweep.introspection.declaration import Quantity, model
from sweep.models.eveel_fitness.inputs import NO_GROWTH, Traits, check_traits
from sweep.models.shared.citations import DROUINEAU
from sweep.models.shared.signatures import takes

OUTPUTS = {
    "female_length": Quantity("best length at silvering of females", "cm"),
    "female_fitness": Quantity("expected eggs of a female recruit", "egg"),
    "male_fitness": Quantity("survival of a male recruit to silvering"),
    "no_growth": Quantity("whether a female's best length is that at recruitment"),
}


@model(
    outputs=OUTPUTS | {"fitness_ratio": Quantity("female fitness over male fitness", "egg")},
    citation=DROUINEAU,
    check=check_traits,
)
@takes(Traits)
def eveel_fitness(
    M: Annotated[float, Quantity("natural mortality", "1/year", ge=0, le=100)] = 0.138,
    K: Annotated[float, Quantity("Brody growth coefficient", "1/year", gt=0)] = 0.23,
    **traits: float,
) -> dict[str, Any]:
    """Fitness of each sex of eel, and the females' best length at silvering, for given growth and mortality."""
    eel = Traits(**traits)
    check_traits(eel._asdict())
    length, survival = eel.best_female(M / K)
    female = eel.fecundity(length) * survival  # eq. 5
    male = eel.survival(eel.Ls_m, M / K)  # eq. 6
    outputs = {
        "female_length": length,
        "female_fitness": female,
        "male_fitness": male,
        "fitness_ratio": female / male if male > 0 else math.inf,
        "no_growth": length == eel.L_g,
    }
    if outputs["no_growth"]:
        return outputs | {"warning": NO_GROWTH}
    return outputs
