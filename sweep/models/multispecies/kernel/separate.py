"""Fits chapter 3's model to each species of a community alone, with the same data and priors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import InputError
from sweep.models.schaefer.kernel.fit import Problem, judged
from sweep.models.shared.bayes.diagnostics import diagnose
from sweep.models.shared.bayes.sampler import Trace

_SHARED_OUTPUTS = ["r", "K", "Y0", "q", "MSY", "depletion", "sigma", "Y", "catch"]
_FULL_LENGTH, _LONGER = 1000, 5


@dataclass(frozen=True)
class SeparateProblems:
    """A single-species problem for each species, which are fitted together like a `CommunityProblem`."""

    by_species: dict[str, Problem]

    def fit(self, rng: np.random.Generator, **settings: Any) -> tuple[xr.Dataset, Trace]:
        """Returns the posteriors along `species`. Being independent, they are one posterior, with one trace."""
        posteriors, traces = [], []
        for name, problem in self.by_species.items():
            try:
                traces.append(_sample(problem, rng, settings))
            except InputError as error:
                raise InputError(f"{name}, fitted separately: {error}") from None
            draws = problem.posterior(traces[-1])
            draws = draws.squeeze("index", drop=True) if "q" in draws else draws.assign(q=draws.r * np.nan)
            posteriors.append(draws[_SHARED_OUTPUTS])
        posterior = xr.concat(posteriors, pd.Index(list(self.by_species), dtype=object, name="species"))
        posterior = posterior.assign_coords(species=list(self.by_species)).transpose("chain", "draw", ...)
        return posterior, _joined(traces)


def _joined(traces: list[Trace]) -> Trace:
    """Returns the trace of independent fits as if they had been one."""
    return Trace(
        x=np.dstack([trace.x for trace in traces]),
        diverging=np.any([trace.diverging for trace in traces], axis=0),
        steps=np.sum([trace.steps for trace in traces], axis=0),
        energy=np.sum([trace.energy for trace in traces], axis=0),
        log_density=np.sum([trace.log_density for trace in traces], axis=0),
    )


def _sample(problem: Problem, rng: np.random.Generator, settings: dict[str, Any]) -> Trace:
    """Samples one species, and again with longer chains if those did not converge.

    Alone, a species' K can have a long tail. Only such a species pays for longer chains, which are thinned.
    """
    trace = problem.sample(rng, **settings)
    if settings["draws"] < _FULL_LENGTH or diagnose(judged(problem.posterior(trace)), trace)["converged"]:
        return trace
    longer = problem.sample(rng, **settings | {"draws": _LONGER * settings["draws"], "tune": 2 * settings["tune"]})
    return Trace(*(array[:, ::_LONGER] for array in vars(longer).values()))
