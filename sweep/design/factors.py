"""Factors of a sampled design, and how the unit interval maps onto their values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from sweep import portable
from sweep.errors import InputError, suggest
from sweep.formats.configuration.dotted import with_dots
from sweep.introspection.values import LARGEST_EXACT_INTEGER, column, from_numpy, label

# Parameters are named as in R.
DISTRIBUTIONS = {
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "beta": ("shape1", "shape2"),
    "gamma": ("shape", "rate"),
    "triangular": ("low", "mode", "high"),
}
_KEYS = {"low", "high", "choices", "distribution", "scale", "integer", "group"}
POSITIVE = ("sd", "sdlog", "shape1", "shape2", "shape", "rate")
# scipy computes these laws alike on every processor. The quantiles of others are rounded, to hide their last bits.
_PORTABLE_LAWS = {
    "beta",
    "chi2",
    "expon",
    "f",
    "gamma",
    "halfnorm",
    "invgamma",
    "logistic",
    "norm",
    "t",
    "triang",
    "uniform",
}
_PORTABLE_BITS = 34


@dataclass(frozen=True, eq=False)
class Factor:
    """A parameter to be sampled: from a range, from a distribution, or from a list of choices."""

    name: str
    group: str
    low: float = -math.inf
    high: float = math.inf
    log: bool = False
    integer: bool = False
    choices: np.ndarray | None = None
    distribution: Any = None  # frozen, from scipy.stats; cut off at low and high
    law: str = ""  # the distribution in words

    def __str__(self) -> str:
        if self.choices is not None:
            text = "one of " + ", ".join(map(label, self.choices.tolist()))
        else:
            ends = {"from": self.low, "to": self.high}
            text = self.law or ("log-uniform" if self.log else "uniform")
            text += "".join(f" {word} {end:.12g}" for word, end in ends.items() if math.isfinite(end))
        if self.integer:
            text += ", whole numbers"
        if self.group != self.name:
            text += f", in group {self.group}"
        return text

    def as_integer(self) -> "Factor":
        """Returns this factor restricted to whole numbers, and refuses bounds that are not whole."""
        if self.choices is not None:
            return self
        for bound in (self.low, self.high):
            if math.isfinite(bound) and (bound != round(bound) or abs(bound) > LARGEST_EXACT_INTEGER):
                raise InputError(f"factor {self.name} takes whole numbers: make its bound {bound:g} one, below 9e15")
        return replace(self, integer=True)

    def quantile(self, unit: np.ndarray) -> np.ndarray:
        """Returns the values at these cumulative probabilities."""
        if self.choices is not None:
            return self.choices[np.minimum(unit * len(self.choices), len(self.choices) - 1).astype(np.intp)]
        if self.distribution is not None:
            return self.rounded(self._truncated_quantile(unit))
        low, high = self._bounds_before_rounding()
        return self.rounded(self.between(low, high, unit))

    def _bounds_before_rounding(self) -> tuple[float, float]:
        # Half a unit more at each end gives the bounds as much room as the whole numbers between them.
        margin = 0.5 if self.integer else 0.0
        return self.low - margin, self.high + margin

    def between(self, low: float, high: float, unit: np.ndarray) -> np.ndarray:
        """Maps the unit interval onto `low` to `high`, on the factor's scale. The ends are met exactly."""
        first, last = (portable.log(low), portable.log(high)) if self.log else (low, high)
        values = first + unit * (last - first)
        if self.log:
            values = portable.exp(values)
        values = np.where(unit == 1, high, values)
        return np.where(unit == 0, low, values)

    def rounded(self, values: np.ndarray) -> np.ndarray:
        """Returns the values kept within the bounds, and as integers if the factor takes whole numbers."""
        if self.integer:
            return np.clip(np.rint(values), self.low, self.high).astype(np.int64)
        return np.clip(values, self.low, self.high)

    def _truncated_quantile(self, unit: np.ndarray) -> np.ndarray:
        """Returns quantiles of the distribution, truncated at the factor's bounds."""
        unit = np.clip(unit, 1e-12, 1 - 1e-12)  # a sample may hold exactly 0, whose quantile is infinite
        law = self.distribution
        if law.dist.name == "lognorm":
            law = _Lognormal(*law.args, **law.kwds)
        # In the upper tail the cumulative probability rounds to 1, while its complement keeps its digits.
        probability, inverse = (law.sf, law.isf) if law.cdf(self.low) > 0.5 else (law.cdf, law.ppf)
        first, last = probability(list(self._bounds_before_rounding()))
        if not abs(last - first) > 0:
            raise InputError(
                f"factor {self.name}: its distribution has no weight between low and high: check all three"
            )
        values = inverse(first + unit * (last - first))
        if isinstance(law, _Lognormal) or law.dist.name in _PORTABLE_LAWS:
            return values
        fraction, exponent = np.frexp(values)
        return np.ldexp(np.rint(np.ldexp(fraction, _PORTABLE_BITS)), exponent - _PORTABLE_BITS)


class _Lognormal:
    """scipy's `lognorm`, on exponentials and logarithms that are the same everywhere."""

    def __init__(self, s: float, loc: float = 0, scale: float = 1) -> None:
        from scipy import stats

        self._normal = stats.norm
        self._s = s
        self._loc = loc
        self._scale = scale

    def _scores(self, values: Any) -> np.ndarray:
        return np.vectorize(portable.log)((np.asarray(values, float) - self._loc) / self._scale) / self._s

    def cdf(self, values: Any) -> Any:
        return self._normal.cdf(self._scores(values))

    def sf(self, values: Any) -> Any:
        return self._normal.sf(self._scores(values))

    def ppf(self, shares: np.ndarray) -> np.ndarray:
        return portable.exp(self._s * self._normal.ppf(shares)) * self._scale + self._loc

    def isf(self, shares: np.ndarray) -> np.ndarray:
        return portable.exp(self._s * self._normal.isf(shares)) * self._scale + self._loc


def read_factors(factors: Any) -> list[Factor]:
    """Checks the factors as the user wrote them, by name, and returns them in the same order."""
    if not isinstance(factors, Mapping) or not factors:
        raise InputError("factors: give each parameter its range, as in {'r': (0, 1)}, or r = [0, 1] in a file")
    parsed = [_read_factor(name, spec) for name, spec in with_dots(factors, _KEYS).items()]
    for factor in parsed:
        if factor.group != factor.name and any(other.name == factor.group for other in parsed):
            raise InputError(
                f"factor {factor.name}: its group is named after factor {factor.group}: choose another name"
            )
    return parsed


def finite_number(where: str, value: Any) -> float:
    """Returns the value as a float, or refuses it with a message that begins with `where`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise InputError(f"{where} is {value!r}: give a finite number")
    return float(value)


def _as_table(where: str, spec: Any) -> Mapping[str, Any]:
    """Spells out the short forms of a factor: a scipy distribution, or a pair of bounds."""
    if hasattr(spec, "ppf"):
        return {"distribution": spec}
    is_pair = isinstance(spec, list | tuple | np.ndarray) and len(spec) == 2
    if is_pair and not any(isinstance(end, str | bool) for end in spec):
        return {"low": spec[0], "high": spec[1]}
    if not isinstance(spec, Mapping):
        raise InputError(f"{where} is {spec!r}: give [low, high], or {{choices = [...]}} for a list of values")
    return spec


def _read_factor(name: str, spec: Any) -> Factor:
    where = f"factor {name}"
    spec = _as_table(where, spec)
    _check_keys(where, spec)
    group = spec.get("group", name)
    scale = spec.get("scale", "linear")
    integer = spec.get("integer", False)
    if not isinstance(group, str) or not group:
        raise InputError(f"{where}: group is {group!r}: give a name")
    if "choices" in spec:
        return Factor(name, group, choices=_choices(where, spec["choices"]))
    if scale not in ("linear", "log"):
        raise InputError(f"{where}: unknown scale {scale!r}: choose linear or log")
    if not isinstance(integer, bool):
        raise InputError(f"{where}: integer is {integer!r}: give true or false")
    low = finite_number(f"{where}: low", spec["low"]) if "low" in spec else -math.inf
    high = finite_number(f"{where}: high", spec["high"]) if "high" in spec else math.inf
    if low >= high:
        fix = "swap them" if low > high else "make it a fixed parameter"
        raise InputError(f"{where}: low ({low:g}) is not below high ({high:g}): {fix}")
    if scale == "log" and low <= 0:
        raise InputError(f"{where}: a log scale cannot reach {low:g}: make low positive, or the scale linear")
    factor = Factor(
        name,
        group,
        low,
        high,
        scale == "log",
        distribution=_distribution(where, spec),
        law=_distribution_in_words(spec),
    )
    return factor.as_integer() if integer else factor


def _check_keys(where: str, spec: Mapping[str, Any]) -> None:
    needed: tuple[str, ...]
    if "choices" in spec:
        needed = ("choices",)
        optional = ["group"]
    elif "distribution" in spec:
        law = spec["distribution"]
        if not hasattr(law, "ppf") and str(law) not in DISTRIBUTIONS:
            fix = "leave it out and give low and high" if "uniform" in str(law) else suggest(str(law), DISTRIBUTIONS)
            raise InputError(f"{where}: unknown distribution {law!r}: {fix}")
        needed = ("distribution", *DISTRIBUTIONS.get(str(law), ()))
        optional = ["low", "high", "integer", "group"]
    else:
        needed = ("low", "high")
        optional = ["scale", "integer", "group", "choices", "distribution"]
    for key in spec:
        if key not in (*needed, *optional):
            raise InputError(f"{where}: {key!r} has no meaning here: {suggest(str(key), [*needed, *optional])}")
    if missing := [key for key in needed if key not in spec]:
        raise InputError(f"{where}: give {' and '.join(missing)}")


def _choices(where: str, choices: Any) -> np.ndarray:
    listed = isinstance(choices, Iterable) and not isinstance(choices, str | Mapping | set | frozenset)
    values = list(map(from_numpy, choices)) if listed else []
    if len(values) < 2:
        raise InputError(f"{where}: choices is {choices!r}: give a list of two or more values")
    comparable = [value for value in values if not hasattr(value, "__array__")]
    if any(value in comparable[:position] for position, value in enumerate(comparable)):
        raise InputError(f"{where}: a choice is there twice: all are equally likely, so list each once")
    return column(values)


def _distribution_in_words(spec: Mapping[str, Any]) -> str:
    law = spec.get("distribution")
    if law is None:
        return ""
    if isinstance(law, str):
        return f"{law}({', '.join(f'{key}={spec[key]}' for key in DISTRIBUTIONS[law])})"
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"scipy.stats.{law.dist.name}({', '.join(arguments)})"


def _distribution(where: str, spec: Mapping[str, Any]) -> Any:
    """Returns the factor's frozen scipy distribution, or None if it has none."""
    if "distribution" not in spec:
        return None
    from scipy import stats

    law = spec["distribution"]
    if isinstance(law, str):
        return _named_distribution(where, law, spec)
    is_continuous = isinstance(getattr(law, "dist", None), stats.rv_continuous)
    if not is_continuous or np.ndim(law.median()) or np.isnan(law.median()):
        raise InputError(f"{where}: give a continuous distribution with its parameters, like scipy.stats.norm(0, 1)")
    return law


def _named_distribution(where: str, law: str, spec: Mapping[str, Any]) -> Any:
    """Returns scipy's form of one of `DISTRIBUTIONS`."""
    from scipy import stats

    values = {key: finite_number(f"{where}: {key}", spec[key]) for key in DISTRIBUTIONS[law]}
    for key in POSITIVE:
        if values.get(key, 1) <= 0:
            raise InputError(f"{where}: {key} is {values[key]:g}: make it positive")
    match law:
        case "normal":
            return stats.norm(values["mean"], values["sd"])
        case "lognormal":
            return stats.lognorm(values["sdlog"], scale=float(portable.exp(values["meanlog"])))
        case "beta":
            return stats.beta(values["shape1"], values["shape2"])
        case "gamma":
            return stats.gamma(values["shape"], scale=1 / values["rate"])
    low, mode, high = values.values()
    if not low <= mode <= high:
        raise InputError(f"{where}: mode is {mode:g}: put it between low and high")
    return stats.triang((mode - low) / (high - low), low, high - low)
