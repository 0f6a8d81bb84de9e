"""Fits chapter 4's model to a community."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sweep.models.multispecies.inputs.community import PRIORS, Community
from sweep.models.schaefer.inputs.priors import Prior
from sweep.models.shared.bayes.posterior import as_dataset
from sweep.models.shared.bayes.sampler import Trace
from sweep.models.shared.bayes.whitening import sample_whitened


@dataclass(frozen=True)
class CommunityProblem:
    """A community's data and priors: all that is needed to sample its posterior.

    `settings` holds each species' priors and its `index_cv`.
    """

    community: Community
    settings: dict[str, dict[str, Any]]
    process_precision: Prior
    landings_cv: float

    @cached_property
    def priors(self) -> list[Prior]:
        """The prior of the process precision, then those of each species' r, K, Y0 and q."""
        of_species = [settings[key] for settings in self.settings.values() for key in PRIORS]
        return [self.process_precision, *of_species]

    @cached_property
    def arguments(self) -> tuple[np.ndarray, ...]:
        """The arrays that the log density takes after x."""
        landings, indices = self.community.landings, self.community.indices
        index_sd = indices.notna() * indices.mean() * [settings["index_cv"] for settings in self.settings.values()]
        sd = np.array([self.landings_cv * landings.T, index_sd.T], float)
        used = sd > 0  # a CV cannot describe landings of 0
        free = np.array([[prior.is_free for prior in self.priors[first::4]] for first in (2, 4)])
        anchors = free[..., None] * used / np.maximum(used.sum(axis=-1, keepdims=True), 1)
        seen = np.where(used, [landings.T, indices.T], 0)
        weights = np.where(used, sd, np.inf) ** -2
        arrays = [prior.row for prior in self.priors], anchors, self.community.totals, seen, weights
        return tuple(np.array(array, float, order="C") for array in arrays)

    def start(self, rng: np.random.Generator) -> np.ndarray:
        """Draws a chain's first point: species that decline alike, in the proportions of their landings."""
        from sweep.models.schaefer.kernel.priors import unclipped

        _, anchors, totals, seen, _ = self.arguments
        values = np.array([prior.start(rng) for prior in self.priors])
        Y = np.linspace(values[3::4], rng.uniform(0.2, 0.6, len(self.settings)), len(totals) + 1, axis=1)
        landed = seen[0].sum(axis=1) + 0.01 * seen[0].sum() + 1e-300
        guess = landed / landed.sum() * totals.mean() * rng.uniform(10, 40)
        values[2::4] = [prior.plausible(K) for prior, K in zip(self.priors[2::4], guess, strict=True)]
        means = (anchors * Y).sum(axis=-1) * [np.ones(len(Y)), values[2::4]]
        levels = np.where(means > 0, means, 1)
        values[4::4] = np.where(means[1] > 0, (anchors[1] * seen[1]).sum(axis=-1) / levels[1], values[4::4])
        x = np.array([prior.unconstrained(value) for prior, value in zip(self.priors, values, strict=True)])
        x[2::4] += np.log(levels[0])
        x[4::4] += np.log(levels[1])
        return np.append(x, unclipped(Y[:, 1:] / (1 + 3 * max(values[0], 10) ** -0.5)))

    def fit(self, rng: np.random.Generator, **settings: Any) -> tuple[xr.Dataset, Trace]:
        """Runs the chains, and returns the named draws with the sampler's trace."""
        from sweep.models.multispecies.kernel.density import whitened

        trace = sample_whitened(whitened, self.arguments, self.start, rng, **settings)
        return self.posterior(trace), trace

    def posterior(self, trace: Trace) -> xr.Dataset:
        """Returns the draws under the same names as for one stock, with a `species` dimension."""
        from sweep.models.multispecies.kernel.density import unpack

        values, Y = trace.apply(lambda x: unpack(x, *self.arguments[:2])[:2])
        r, K, Y0, q = (values[..., first::4] for first in range(1, 5))
        before = K[..., None] * np.concatenate([Y[..., :1], Y[..., :-1]], axis=-1)
        catch = before / before.sum(axis=2, keepdims=True) * np.append(self.community.totals, np.nan)
        q = np.where(self.community.indices.notna().any(), q, np.nan)
        scalars = {"r": r, "K": K, "Y0": Y0, "q": q, "MSY": r * K / 4, "depletion": Y[..., -1]}
        variables: dict[str, Any] = {name: (["species"], draws) for name, draws in scalars.items()}
        variables["sigma"] = values[..., 0] ** -0.5
        variables |= {"Y": (["species", "year"], Y), "catch": (["species", "year"], catch)}
        return as_dataset(variables, {"species": self.community.species, "year": self.community.indices.index.values})
