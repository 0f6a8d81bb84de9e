"""Fits the Schaefer model to a stock."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.priors import FIXED, Prior
from sweep.models.schaefer.inputs.stock import Stock
from sweep.models.schaefer.kernel.production import SCHAEFER, peak
from sweep.models.shared.bayes.posterior import as_dataset
from sweep.models.shared.bayes.sampler import Trace
from sweep.models.shared.bayes.whitening import sample_whitened


@dataclass(frozen=True)
class Problem:
    """A stock's data and the assumptions of its fit: all that is needed to sample its posterior."""

    stock: Stock
    assumed: Assumptions
    epsilon: float | None = None
    shape: float = SCHAEFER
    error_floor: float = 0.0
    generic: tuple[str, ...] = ()  # the settings that priors=generic chose
    is_generic: bool = False
    prior_MSY: Prior | None = None  # sets the scale in place of K's prior

    @cached_property
    def priors(self) -> list[Prior]:
        """The priors of r, K, the process precision and Y0, then of each index's q and precision."""
        return self.assumed.priors(self.stock.index_names, list(self.stock.indices))

    @property
    def MSY_per_rK(self) -> float:
        return peak(self.shape) / self.shape

    @cached_property
    def known_variances(self) -> np.ndarray:
        """The variance of each log index in each year, besides τ². Empty if no year has an error or a time."""
        errors = self.stock.errors
        if errors is None and not self.error_floor and self.stock.times is None:
            return np.empty((0, 0))
        squares = np.zeros(self.stock.indices.shape) if errors is None else errors.fillna(0).to_numpy(float) ** 2
        return squares.T + self.error_floor**2

    @cached_property
    def arguments(self) -> tuple[np.ndarray, ...]:
        """The arrays that the log density takes after x."""
        stock, assumed = self.stock, self.assumed
        depletion = (math.nan, 1, 0) if stock.d is None else (stock.d, self.epsilon, stock.d_position)
        constants = (math.log1p(assumed.catch_cv**2) ** 0.5, assumed.max_harvest_rate, assumed.lognormal, *depletion)
        of_MSY = self.prior_MSY.row if self.prior_MSY else (FIXED,)
        arrays = (
            [prior.row for prior in self.priors],
            stock.landings,
            np.log(stock.indices.T),
            (*constants, self.shape, self.MSY_per_rK, *of_MSY),
        )
        times = np.empty((0, 0)) if stock.times is None else stock.times.T
        return tuple(np.array(array, float, order="C") for array in (*arrays, self.known_variances, times))

    def start(self, rng: np.random.Generator) -> np.ndarray:
        """Draws a chain's first point: parameters from their priors, and a biomass that can bear the catches."""
        from sweep.models.schaefer.kernel.priors import unclipped

        _, landings, log_index, *_ = self.arguments
        r, K, precision, Y0, *of_indices = (prior.start(rng) for prior in self.priors)
        if self.prior_MSY:
            K = self.prior_MSY.start(rng) / (r * self.MSY_per_rK)
        floor = np.append(landings, 0) / self.assumed.max_harvest_rate
        K = self.priors[1].plausible(max(K, 1.5 * floor.max(), 1.5 * floor[0] / Y0))
        precision = np.clip(precision, 10, 1e4)
        floor = floor / K
        ceiling = 1 + 3 / math.sqrt(precision)
        path = np.linspace(Y0, self.stock.d or rng.uniform(0.1, 0.7), len(floor))
        share = np.clip((path - floor) / (ceiling - floor), 0.02, 0.98)
        Y = floor + share * np.abs(ceiling - floor)
        levels = [np.log(K * Y[np.isfinite(logs)]).mean() for logs in log_index]
        of_indices[::2] = np.exp([np.nanmean(logs) - level for logs, level in zip(log_index, levels, strict=True)])
        of_indices[1::2] = np.clip(of_indices[1::2], 1, 1e3)
        values = (r, K, precision, Y0, *of_indices)
        x = np.array([prior.unconstrained(value) for prior, value in zip(self.priors, values, strict=True)])
        x[4::2] += [level if prior.is_free else 0 for prior, level in zip(self.priors[4::2], levels, strict=True)]
        states = np.log(Y) if self.assumed.lognormal else unclipped(share)
        return np.concatenate([x, states, np.zeros(len(landings) if self.assumed.catch_cv else 0)])

    def sample(self, rng: np.random.Generator, **settings: Any) -> Trace:
        """Runs the chains. `settings` override the sampler's settings among the assumptions."""
        from sweep.models.schaefer.kernel.density import whitened

        options = {name: getattr(self.assumed, name) for name in ("chains", "draws", "tune", "target_accept")}
        correlated = len(self.priors) + len(self.stock.indices)  # the catches' errors are all but independent
        try:
            return sample_whitened(
                whitened, self.arguments, self.start, rng, correlated=correlated, **options | settings
            )
        except InputError as error:
            advice = "" if self.is_generic or self.stock.history is None else ", or set priors=generic"
            raise InputError(f"{error}{advice}") from None

    def posterior(self, trace: Trace) -> xr.Dataset:
        """Returns the draws under the paper's names.

        `Y` is the biomass over K at the start of each year; the last year has no `catch`.
        """
        from sweep.models.schaefer.kernel.density import unpack

        values, Y, catch = trace.apply(lambda x: unpack(x, *self.arguments)[:3])
        r, K, precision, Y0 = np.moveaxis(values[..., :4], -1, 0)
        MSY = r * K * self.MSY_per_rK
        variables = {"r": r, "K": K, "Y0": Y0, "sigma": precision**-0.5, "MSY": MSY, "depletion": Y[..., -1]}
        variables |= {"Y": (["year"], Y), "catch": (["year"], np.dstack([catch, np.full(r.shape, np.nan)]))}
        coords = {"year": self.stock.indices.index.to_numpy()}
        if names := list(self.stock.indices):
            variables |= {"q": (["index"], values[..., 4::2]), "tau": (["index"], values[..., 5::2] ** -0.5)}
            coords["index"] = np.array(names)
        return as_dataset(variables, coords)


def judged(posterior: xr.Dataset) -> xr.Dataset:
    """Returns the draws on which convergence is judged.

    They are those of all parameters, and of the biomass in only 12 years, since neighbouring years move together.
    """
    years = np.unique(np.linspace(0, posterior.sizes["year"] - 1, 12).round().astype(int))
    return posterior.drop_vars("catch").isel(year=years)
