"""Hands a compiled log density to nutpie's No-U-Turn sampler."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from sweep.errors import require

LogDensity = Callable[..., tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Trace:
    """The draws after tuning. Every array begins with the axes chain and draw."""

    x: np.ndarray
    diverging: np.ndarray
    steps: np.ndarray
    energy: np.ndarray
    log_density: np.ndarray


def library(name: str) -> ModuleType:
    """A module of the `bayes` extra."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version on import
        return require(name, "bayes")


def sample(
    log_density: LogDensity,
    arguments: tuple[Any, ...],
    start: Callable[[np.random.Generator], np.ndarray],
    rng: np.random.Generator,
    *,
    chains: int,
    draws: int,
    tune: int,
    target_accept: float,
    low_rank: bool = False,
    **settings: Any,
) -> Trace:
    """Sample the unconstrained x of `log_density(x, *arguments) -> (value, gradient)`.

    The data are arguments, so one compiled kernel serves every fit. `start` draws a chain's first point.
    `settings` are nutpie's.
    """
    first = start(rng)
    log_density(first, *arguments)  # a fault shows here as itself, not as an error in the sampler's thread
    target = library("nutpie.compiled_pyfunc").from_pyfunc(
        first.size,
        lambda: (lambda x: log_density(x, *arguments)) if arguments else log_density,
        lambda *_: lambda x: {"x": x.copy()},
        [np.dtype(float)],
        [first.shape],
        ["x"],
        make_initial_point_fn=lambda seed: start(np.random.default_rng(seed)),
    )
    result = library("nutpie").sample(
        target,
        chains=chains,
        draws=draws,
        tune=tune,
        target_accept=target_accept,
        low_rank_modified_mass_matrix=low_rank,
        seed=int(rng.integers(2**63)),
        cores=1,  # the sweep's workers are the parallelism
        save_warmup=False,
        progress_bar=False,
        **settings,
    )
    if result.posterior["x"].shape[:2] != (chains, draws):  # nutpie answers Ctrl-C with what it has so far
        raise KeyboardInterrupt
    statistics = (result.sample_stats[name].values for name in ("diverging", "n_steps", "energy", "logp"))
    return Trace(result.posterior["x"].values, *statistics)
