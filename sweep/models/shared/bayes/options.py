"""The parameters that every Bayesian model takes."""

from importlib.util import find_spec
from typing import Annotated

from sweep.errors import require
from sweep.introspection.declaration import Quantity

Chains = Annotated[int, Quantity("Markov chains, run one after another", ge=2, le=64)]
Draws = Annotated[int, Quantity("draws kept from each chain", ge=20, le=100_000)]
Tune = Annotated[int, Quantity("draws spent adapting each chain", ge=20, le=100_000)]
TargetAccept = Annotated[float, Quantity("acceptance rate to tune for; higher means fewer divergences", ge=0.5, lt=1)]
PosteriorFolder = Annotated[str, Quantity("folder in which to save each fit's draws for ArviZ; empty for none")]


def require_sampler() -> None:
    """Says how to install the extra if it is missing, without paying for its import if it is there."""
    if find_spec("nutpie") is None:
        require("nutpie", "bayes")
