"""Whether the chains can be trusted, and what to do if not. The measures are those of Vehtari et al. (2021)."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity
from sweep.models.shared.bayes.sampler import Trace, library

R_HAT_LIMIT = 1.05
LEAST_ESS = 100
DIVERGENT_SHARE_LIMIT = 0.01

DIAGNOSTICS = {
    "r_hat": Quantity("largest rank-normalised split R-hat"),
    "ess_bulk": Quantity("least bulk effective sample size", "draws"),
    "ess_tail": Quantity("least tail effective sample size", "draws"),
    "divergences": Quantity("divergent transitions after tuning", "draws"),
    "converged": Quantity(
        f"1 if R-hat is below {R_HAT_LIMIT}, both effective sample sizes reach {LEAST_ESS} "
        f"and at most {DIVERGENT_SHARE_LIMIT:.0%} of draws diverged"
    ),
    "warning": Quantity("why the fit needs care, with advice, one reason a line; empty if it does not"),
    "posterior_file": Quantity("the file of saved draws; empty if none was asked for"),
}


def diagnose(posterior: xr.Dataset, trace: Trace, warnings: Iterable[str] = ()) -> dict[str, Any]:
    """Returns the outputs of `DIAGNOSTICS`, each measure being the worst over the posterior's variables.

    `warnings` are the model's own sentences, which follow the verdict.
    """
    arviz = library("arviz")
    r_hats = [(arviz.rhat(draws), name) for name, draws in _scalars(posterior)]
    r_hat, slowest = max(r_hats, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf), default=(np.nan, "the fit"))
    bulk, tail = least_ess(posterior), least_ess(posterior, method="tail", prob=(0.05, 0.95))
    divergences = int(trace.diverging.sum())
    faults, advice = [], []
    if not r_hat < R_HAT_LIMIT:
        faults.append(f"the chains disagree on {slowest} (R-hat ≥ {R_HAT_LIMIT})")
    if not min(bulk, tail) >= LEAST_ESS:
        faults.append(f"the effective sample size is below {LEAST_ESS}")
    if faults:
        advice.append("raise draws and tune")
    if divergences > DIVERGENT_SHARE_LIMIT * trace.diverging.size:
        faults.append(f"over {DIVERGENT_SHARE_LIMIT:.0%} of draws diverged")
        advice.append("raise target_accept towards 0.99")
    verdict = (
        f"Not converged: {' and '.join(faults)}. Do not use these estimates: {', '.join(advice)}, "
        "and check that the priors suit the data."
    )
    return {
        "r_hat": float(r_hat),
        "ess_bulk": bulk,
        "ess_tail": tail,
        "divergences": divergences,
        "converged": int(not faults),
        "warning": "\n".join([verdict, *warnings] if faults else warnings),
    }


def least_ess(posterior: xr.Dataset, **options: Any) -> float:
    """Returns the least effective sample size, of the bulk unless `options` tell ArviZ otherwise."""
    arviz = library("arviz")
    return float(np.min([arviz.ess(draws, **options) for _, draws in _scalars(posterior)] or [0.0]))


def _scalars(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Yields each element's draws by chain. Those that are fixed or missing by design have nothing to diagnose."""
    for name, variable in posterior.data_vars.items():
        values = variable.transpose(..., "chain", "draw").values
        for draws in values.reshape(-1, *values.shape[-2:]):
            if not np.isnan(draws).all() and (draws != draws.flat[0]).any():
                yield str(name), draws
