"""Priors as users write them: `beta(34, 300)`, or a number to fix a parameter."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest

Written = float | str

FIXED, UNIFORM, LOGUNIFORM, BETA, GAMMA, LOGNORMAL = range(6)
_FAMILIES = {
    "uniform": (UNIFORM, "uniform(low, high) with 0 ≤ low < high"),
    "loguniform": (LOGUNIFORM, "loguniform(low, high) with 0 < low < high"),
    "beta": (BETA, "beta(a, b) with both above 0"),
    "beta_mode": (BETA, "beta_mode(mode, sd) with 0 < mode < 1 and 0 < sd < 0.288"),
    "gamma": (GAMMA, "gamma(shape, rate) with both above 0"),
    "lognormal": (LOGNORMAL, "lognormal(median, sd of the logarithm) with both above 0"),
}
_CALL = re.compile(r"\s*([A-Za-z_]+)\s*\((.*)\)\s*")


@dataclass(frozen=True)
class Prior:
    """The distribution of a positive parameter. `name` is the argument that sets it."""

    name: str
    family: int
    a: float
    b: float = 0.0

    @classmethod
    def read(cls, name: str, text: str | float) -> "Prior":
        """Reads a prior as the user wrote it, for the argument called `name`."""
        call = _CALL.fullmatch(str(text))
        if call is None:
            value = _number(text)
            if not 0 < value < math.inf:
                raise InputError(f"{name} = {text!r}: give a distribution such as uniform(1, 5), or a number above 0")
            return cls(name, FIXED, value)
        if call[1].lower() not in _FAMILIES:
            raise InputError(f"{name} = {text!r}: no such distribution; {suggest(call[1], _FAMILIES)}")
        family, usage = _FAMILIES[call[1].lower()]
        numbers = [_number(part) for part in call[2].split(",")]
        a, b = numbers if len(numbers) == 2 else (math.nan, math.nan)
        if call[1].lower() == "beta_mode":
            a, b = _beta_shapes(a, b)
        least_b = a if family in (UNIFORM, LOGUNIFORM) else 0
        is_valid_a = 0 < a < math.inf or (a == 0 and family == UNIFORM)
        if not (is_valid_a and least_b < b < math.inf):
            raise InputError(f"{name} = {text!r}: write {usage}")
        return cls(name, family, a, b)

    @property
    def is_free(self) -> bool:
        return self.family != FIXED

    @property
    def row(self) -> tuple[float, ...]:
        """The prior as the kernels take it: its family, its two numbers, and the ends of its support."""
        if self.family in (UNIFORM, LOGUNIFORM):
            support = (self.a, self.b)
        else:
            support = (0, 1 if self.family == BETA else math.inf)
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

    def cumulative(self, values: np.ndarray) -> np.ndarray:
        from scipy import special

        a, b = self.a, self.b
        return {
            UNIFORM: lambda: np.clip((values - a) / (b - a), 0, 1),
            LOGUNIFORM: lambda: np.clip(np.log(values / a) / np.log(b / a), 0, 1),
            BETA: lambda: special.betainc(a, b, values),
            GAMMA: lambda: special.gammainc(a, b * values),
            LOGNORMAL: lambda: special.ndtr(np.log(values / a) / b),
        }[self.family]()

    @property
    def extremes(self) -> tuple[float, float]:
        """The ends of the central 99.8%. A vague gamma's lower one would round to 0."""
        return max(float(self.quantile(0.001)), 1e-100), max(float(self.quantile(0.999)), 1e-100)

    def plausible(self, value: float) -> float:
        """Moves a value into the prior's central 99.8%."""
        return float(np.clip(value, *self.extremes))

    def unconstrained(self, value: float) -> float:
        """Returns the sampler's x for a value, which is first moved out of the prior's far tails."""
        if not self.is_free:
            return 0.0
        low, high = self.row[3:]
        value = self.plausible(value)
        return math.log((value - low) / max(1 - value / high, 1e-9))

    def start(self, rng: np.random.Generator) -> float:
        """Draws a starting value from the middle of the prior."""
        return float(self.quantile(rng.uniform(0.15, 0.85)))


def _beta_shapes(mode: float, sd: float) -> tuple[float, float]:
    if not (0 < mode < 1 and 0 < sd < 0.288):  # the uniform distribution's sd
        return math.nan, math.nan
    # With a = 1 + mode·n and b = 1 + (1 − mode)·n, the variance is ab/((n + 2)²(n + 3)).
    n = np.polynomial.Polynomial([0, 1])
    root = float((sd**2 * (n + 2) ** 2 * (n + 3) - (1 + mode * n) * (1 + (1 - mode) * n)).roots().real.max())
    return 1 + mode * root, 1 + (1 - mode) * root


def _number(text: str | float) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
