"""Each factor's distribution, as nodes to integrate over, and its place on the emulator's unit scale."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from sweep.design.factors import Factor, read_factors
from sweep.errors import InputError

NODES = 256
_SLICES = 2**14  # of equal probability, to weigh whole numbers by
_NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"
_DESCRIPTION = re.compile(
    rf"(?P<law>uniform|log-uniform|[\w.]+\(.*\))(?: from {_NUMBER})?(?: to {_NUMBER})?(?P<whole>, whole numbers)?"
)


@dataclass(frozen=True, eq=False)
class Margin:
    """One factor's marginal distribution, and the values of it that were run."""

    name: str
    group: str
    nodes: np.ndarray  # values of the factor
    weights: np.ndarray  # their probabilities
    sampled: np.ndarray  # the distinct values that were run, in order
    log: bool = False
    ordered: bool = True
    is_guessed: bool = False  # the sample stands in for a distribution that is not known
    bound_error: float = 0.0  # the share of the distribution by which a bound that `exclude` set may be misplaced

    @property
    def probabilities(self) -> np.ndarray:
        """The cumulative probability at the middle of each node."""
        return np.cumsum(self.weights) - self.weights / 2

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        """Returns the values at these cumulative probabilities, between the nodes if the factor is continuous."""
        if self.nodes.dtype.kind == "f" and len(self.nodes) == NODES:
            return np.interp(probabilities, self.probabilities, self.nodes)
        return self.nodes[np.searchsorted(np.cumsum(self.weights)[:-1], probabilities)]

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Maps values to 0 to 1 over the sample. Choices are numbered, and are -1 if they were never run."""
        if not self.ordered:
            return pd.Index(self.sampled).get_indexer(pd.Index(values)).astype(float)
        values = values.astype(float)
        ends = self.sampled[[0, -1]] + 0.0
        if self.log:
            with np.errstate(all="ignore"):
                values, ends = np.log(values), np.log(ends)
        return (values - ends[0]) / (ends[1] - ends[0])

    def beyond_sample(self, values: np.ndarray) -> np.ndarray:
        """Tells which values lie outside the sample, allowing for its stopping a gap short of its bounds."""
        scaled = self.scaled(values)
        if not self.ordered:
            return scaled < 0
        slack = min(2 / len(self.sampled), 0.05)
        return ~((scaled >= -slack) & (scaled <= 1 + slack))


@cache
def _gauss_legendre() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = special.roots_legendre(NODES)
    return (nodes + 1) / 2, weights / 2


def margin_of(name: str, values: np.ndarray, factor: Factor | None, group: str) -> Margin:
    """Returns a factor's margin. Without a `factor`, the sampled values stand in for its distribution."""
    sampled, counts = np.unique(values, return_counts=True)
    ordered = values.dtype.kind in "iuf"
    if factor is not None and factor.choices is None and not ordered:
        raise InputError(f"factor {name}: its values are not numbers: give {{'choices': [...]}}")
    if factor is not None and factor.choices is not None:
        nodes = np.array(factor.choices.tolist())
        nodes = nodes.astype(str) if values.dtype.kind in "OU" else nodes
        return Margin(name, group, nodes, np.full(len(nodes), 1 / len(nodes)), sampled, ordered=ordered)
    if not ordered:
        return Margin(name, group, sampled, counts / counts.sum(), sampled, ordered=False, is_guessed=True)
    shares, weights = _gauss_legendre()
    if factor is None:
        nodes = np.quantile(values, shares, method="hazen")
        if len(sampled) <= NODES:
            nodes = sampled
            weights = counts / counts.sum()
    else:
        nodes = factor.quantile(shares)
        if factor.integer:
            whole, slices = np.unique(factor.quantile((np.arange(_SLICES) + 0.5) / _SLICES), return_counts=True)
            if len(whole) <= NODES:
                nodes = whole
                weights = slices / _SLICES
    log = nodes.min() > 0 and is_even_in_logs(sampled)
    return Margin(name, group, nodes, weights, sampled, bool(log), is_guessed=factor is None)


def is_even_in_logs(distinct: np.ndarray) -> bool:
    """Tells whether sorted values lie more symmetrically on a log scale, and span enough for it to matter."""
    if distinct[0] <= 0 or len(distinct) < 3 or distinct[-1] < 2 * distinct[0]:
        return False
    return bool(abs(stats.skew(np.log(distinct))) < abs(stats.skew(distinct.astype(float))))


def described_factor(name: str, description: str, values: np.ndarray) -> Factor | None:
    """Rebuilds the factor that a result describes in words. Returns None if they are not enough."""
    description = description.partition(", in group ")[0]
    if description.startswith("one of "):
        distinct = np.unique(values)
        is_complete = description.count(", ") + 1 == len(distinct)
        return Factor(name, name, choices=distinct) if is_complete else None
    parsed = _DESCRIPTION.fullmatch(description)
    if not parsed:
        return None
    bounds = zip(("low", "high"), parsed.group(2, 3), strict=True)
    spec: dict[str, Any] = {key: float(bound) for key, bound in bounds if bound}
    law, _, listed = parsed["law"].removesuffix(")").partition("(")
    try:
        arguments = [argument.rpartition("=") for argument in listed.split(", ") if argument]
        named = {key: float(value) for key, _, value in arguments if key}
        if law.startswith("scipy.stats."):
            positional = [float(value) for key, _, value in arguments if not key]
            spec["distribution"] = getattr(stats, law.removeprefix("scipy.stats."))(*positional, **named)
        elif law == "log-uniform":
            spec["scale"] = "log"
        elif law != "uniform":
            spec |= named | {"distribution": law}
        return read_factors({name: spec | {"integer": bool(parsed["whole"])}})[0]
    except (AttributeError, TypeError, ValueError):
        return None
