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
_KEYS = {"low", "high", "choices", "distribution", "scale", "integer", "group", "size"}
_MOST_PARTS = 1000
_LEAST_ALPHA = 0.01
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


@dataclass(frozen=True)
class Vector:
    """A parameter that takes several numbers. With `alpha` it is a composition, whose parts sum to 1."""

    name: str
    size: int
    alpha: tuple[float, ...] = ()  # of its Dirichlet distribution

    @property
    def parts(self) -> list[str]:
        """The names of its parts, which are numbered from 1."""
        return [f"{self.name}_{number}" for number in range(1, self.size + 1)]

    def alpha_of(self, part: str) -> float:
        """Returns the alpha of the part of this name."""
        return self.alpha[self.parts.index(part)]

    def __str__(self) -> str:
        if self.alpha:
            return f"dirichlet(alpha={list(self.alpha)})"
        return f"a vector of {self.size} numbers"


@dataclass(frozen=True, eq=False)
class Factor:
    """A parameter, or a part of one, to be sampled: from a range, from a distribution, or from a list of choices."""

    name: str
    group: str
    low: float = -math.inf
    high: float = math.inf
    log: bool = False
    integer: bool = False
    choices: np.ndarray | None = None
    distribution: Any = None  # frozen, from scipy.stats; cut off at low and high
    law: str = ""  # the distribution in words
    vector: Vector | None = None  # that it is a part of

    @property
    def parameter(self) -> str:
        """The name of the model's parameter."""
        return self.vector.name if self.vector else self.name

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


def read_factors(factors: Any, *, with_vectors: bool = False) -> list[Factor]:
    """Checks the factors as the user wrote them, by name, and returns them in the same order.

    A vector gives one factor for each of its parts. It is refused unless the caller can join them (`with_vectors`).
    """
    if not isinstance(factors, Mapping) or not factors:
        raise InputError("factors: give each parameter its range, as in {'r': (0, 1)}, or r = [0, 1] in a file")
    specs = with_dots(factors, _KEYS)
    parsed = []
    for name, spec in specs.items():
        if not _is_vector(spec):
            parsed.append(_read_factor(name, spec))
        elif with_vectors:
            parsed += _read_vector(name, spec, is_alone=len(specs) == 1)
        else:
            raise InputError(f"factor {name} is a vector, and this method takes only single values: use an lhs design")
    for factor in parsed:
        if factor.vector and factor.name in specs:
            raise InputError(f"factor {factor.name}: a part of {factor.parameter} needs that name: rename one")
        if factor.group != factor.name and any(other.name == factor.group for other in parsed):
            raise InputError(
                f"factor {factor.name}: its group is named after factor {factor.group}: choose another name"
            )
    return parsed


def _is_vector(spec: Any) -> bool:
    return isinstance(spec, Mapping) and ("size" in spec or spec.get("distribution") == "dirichlet")


def _read_vector(name: str, spec: Mapping[str, Any], is_alone: bool) -> list[Factor]:
    """Returns a factor for each part of a vector. They are one group, unless `group` is false."""
    if spec.get("distribution") == "dirichlet":
        alpha = _read_alpha(name, spec)
        vector = Vector(name, len(alpha), alpha)
        # Independent gamma variables, divided by their sum, have a Dirichlet distribution.
        part_specs = [{"distribution": "gamma", "shape": shape, "rate": 1} for shape in alpha]
        # One index for the only factor would always be 1.
        group = spec.get("group", not is_alone)
    else:
        vector = Vector(name, _read_size(name, spec))
        part_specs = _specs_of_parts(vector, spec)
        group = spec.get("group", True)
    parts = []
    for part, part_spec in zip(vector.parts, part_specs, strict=True):
        if group is not False:
            part_spec["group"] = name if group is True else group
        parts.append(replace(_read_factor(part, part_spec), vector=vector))
    return parts


def _read_size(name: str, spec: Mapping[str, Any]) -> int:
    size = finite_number(f"factor {name}: size", spec["size"])
    if not size.is_integer() or not 1 <= size <= _MOST_PARTS:
        raise InputError(f"factor {name}: size is {size:g}: give a whole number from 1 to {_MOST_PARTS:,}")
    return int(size)


def _specs_of_parts(vector: Vector, spec: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Returns each part's table. A key holds one value for all the parts, or a list with one for each."""
    if "choices" in spec:
        raise InputError(f"factor {vector.name}: a vector holds numbers: give low and high, with integer if need be")
    part_specs: list[dict[str, Any]] = [{} for _ in vector.parts]
    for key, value in spec.items():
        if key in ("size", "group"):
            continue
        values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * vector.size
        if len(values) != vector.size:
            raise InputError(f"factor {vector.name}: {key} has {len(values)} values: give one, or {vector.size}")
        for part_spec, part_value in zip(part_specs, values, strict=True):
            part_spec[key] = part_value
    return part_specs


def _read_alpha(name: str, spec: Mapping[str, Any]) -> tuple[float, ...]:
    where = f"factor {name}"
    for key in spec:
        if key not in ("distribution", "alpha", "size", "group"):
            raise InputError(f"{where}: {key!r} has no meaning here: {suggest(str(key), ['alpha', 'size', 'group'])}")
    alpha = spec.get("alpha")
    if isinstance(alpha, Real) and "size" in spec:
        alpha = [alpha] * _read_size(name, spec)
    if not isinstance(alpha, list | tuple | np.ndarray) or not 2 <= len(alpha) <= _MOST_PARTS:
        raise InputError(f"{where}: give alpha as a list with a number for each of two or more parts, as in [1, 1, 1]")
    if "size" in spec and _read_size(name, spec) != len(alpha):
        raise InputError(f"{where}: size is {spec['size']}, but alpha has {len(alpha)} values: leave size out")
    shapes = tuple(finite_number(f"{where}: alpha", value) for value in alpha)
    if min(shapes) < _LEAST_ALPHA:
        raise InputError(f"{where}: alpha holds {min(shapes):g}: make each positive, and at least {_LEAST_ALPHA}")
    return shapes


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
            fix = suggest(str(law), [*DISTRIBUTIONS, "dirichlet"])
            if "uniform" in str(law):
                fix = "leave it out and give low and high"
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
