"""The catalogue's `usher`. The defaults are the baseline of the paper's Table 1, as printed."""

from typing import Annotated, Any

import numpy as np

from sweep.introspection.declaration import Quantity, model

_STAGES = np.arange(1, 5)


@model(
    dims={"stable_stage": "stage", "stage": "stage"},
    outputs={
        "growth_rate": Quantity("population growth rate λ", "1/year"),
        "stable_stage": Quantity("share of the population in the long run"),
    },
    citation=(
        "Marandel F., Lorance P., Andrello M., Charrier G., Le Cam S., Lehuta S., Trenkel V.M. (2018). Insights from "
        "genetic and demographic connectivity for the management of rays and skates. Canadian Journal of Fisheries "
        "and Aquatic Sciences. doi:10.1139/cjfas-2017-0291"
    ),
)
def usher(
    eggs: Annotated[float, Quantity("eggs laid by a female of stage 4", "egg/year", ge=0, le=1e12)] = 150.0,
    S0: Annotated[float, Quantity("survival from egg to age 1", ge=0, le=1)] = 0.036,
    S1: Annotated[float, Quantity("yearly survival of stage 1", ge=0, le=1)] = 0.20,
    S2: Annotated[float, Quantity("yearly survival of stage 2", ge=0, le=1)] = 0.69,
    S3: Annotated[float, Quantity("yearly survival of stage 3", ge=0, le=1)] = 0.81,
    S4: Annotated[float, Quantity("yearly survival of stage 4", ge=0, le=1)] = 0.48,
    H2: Annotated[float, Quantity("share of stage 2's survivors that mature", ge=0, le=1)] = 0.2,
    H3: Annotated[float, Quantity("share of stage 3's survivors that reach stage 4", ge=0, le=1)] = 0.1,
    female_fraction: Annotated[float, Quantity("share of females", ge=0, le=1)] = 0.5,
    stage_3_fecundity: Annotated[float, Quantity("eggs in stage 3 relative to stage 4", ge=0, le=100)] = 0.7,
) -> dict[str, Any]:
    """Growth rate and stable stages of a ray population, from a four-stage Usher matrix."""
    recruits = S0 * eggs * female_fraction
    transitions = [  # eq. 1
        [0.0, 0.0, recruits * stage_3_fecundity, recruits],
        [S1, S2 * (1 - H2), 0.0, 0.0],
        [0.0, S2 * H2, S3 * (1 - H3), 0.0],
        [0.0, 0.0, S3 * H3, S4],
    ]
    values, vectors = np.linalg.eig(transitions)
    # Not the largest modulus: in a periodic life cycle a negative or complex root ties with λ.
    dominant = values.real.argmax()
    growth_rate = values.real[dominant]
    stages = np.abs(vectors[:, dominant])
    stable_stage = stages / stages.sum() if growth_rate > 0 else np.full(4, np.nan)
    return {"growth_rate": growth_rate, "stable_stage": stable_stage, "stage": _STAGES}
