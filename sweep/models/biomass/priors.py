"""Priors as users write them: `beta(34, 300)`, or a number to fix a parameter."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest

FIXED, UNIFORM, LOGUNIFORM, BETA, GAMMA, LOGNORMAL = range(6)
_FAMILIES = {
    "uniform": (UNIFORM, "uniform(low, high) with 0 ≤ low < high"),
    "loguniform": (LOGUNIFORM, "loguniform(low, high) with 0 < low < high"),
    "beta": (BETA, "beta(a, b) with both above 0"),
    "gamma": (GAMMA, "gamma(shape, rate) with both above 0"),
    "lognormal": (LOGNORMAL, "lognormal(median, sd of the logarithm) with both above 0"),
}
_CALL = re.compile(r"\s*([A-Za-z]+)\s*\((.*)\)\s*")


@dataclass(frozen=True)
class Prior:
    """The distribution of a positive parameter. `name` is the argument that sets it."""

    name: str
    family: int
    a: float
    b: float = 0.0

    @classmethod
    def read(cls, name: str, text: str | float) -> "Prior":
        call = _CALL.fullmatch(str(text))
        if call is None:
            if not 0 < (value := _number(text)) < math.inf:
                raise InputError(f"{name} = {text!r}: give a distribution such as uniform(1, 5), or a number above 0")
            return cls(name, FIXED, value)
        if call[1].lower() not in _FAMILIES:
            raise InputError(f"{name} = {text!r}: no such distribution; {suggest(call[1], _FAMILIES)}")
        family, usage = _FAMILIES[call[1].lower()]
        numbers = [_number(part) for part in call[2].split(",")]
        a, b = numbers if len(numbers) == 2 else (math.nan, math.nan)
        least_b = a if family in (UNIFORM, LOGUNIFORM) else 0
        if not ((0 < a < math.inf or (a == 0 and family == UNIFORM)) and least_b < b < math.inf):
            raise InputError(f"{name} = {text!r}: write {usage}")
        return cls(name, family, a, b)

    @property
    def is_free(self) -> bool:
        return self.family != FIXED

    @property
    def row(self) -> tuple[float, ...]:
        """For the kernels: family, its two numbers, and the ends of its support."""
        bounded = self.family in (UNIFORM, LOGUNIFORM)
        support = (self.a, self.b) if bounded else (0, 1 if self.family == BETA else math.inf)
        return (self.family, self.a, self.b, *support)

    def quantile(self, share: Any) -> Any:
        from scipy import special

        a, b = self.a, self.b
        return {
            FIXED: lambda: a + 0 * share,
            UNIFORM: lambda: a + (b - a) * share,
            LOGUNIFORM: lambda: a * (b / a) ** share,
            BETA: lambda: special.betaincinv(a, b, share),
            GAMMA: lambda: special.gammaincinv(a, share) / b,
            LOGNORMAL: lambda: a * np.exp(b * special.ndtri(share)),
        }[self.family]()

    def unconstrained(self, value: float) -> float:
        """Where the sampler holds a value, which is first moved out of the prior's far tails."""
        if not self.is_free:
            return 0.0
        low, high = self.row[3:]
        # A vague gamma has quantiles that round to 0.
        value = max(np.clip(value, self.quantile(0.002), self.quantile(0.998)), 1e-100)
        return math.log((value - low) / max(1 - value / high, 1e-9))

    def start(self, rng: np.random.Generator) -> float:
        return float(self.quantile(rng.uniform(0.15, 0.85)))


def _number(text: str | float) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
