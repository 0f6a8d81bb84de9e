"""The region that `where` keeps a sample inside."""

import base64
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.columns import Columns
from sweep.design.conditions import Condition
from sweep.design.factors import Factor
from sweep.design.vectors import as_parameters, closed, marginal, vectors_of
from sweep.errors import InputError, suggest
from sweep.introspection.values import as_numbers, label

_MAP_POINTS_POWER = 17


class Region:
    """A condition on the factors, as text or as a function of one point.

    Attributes:
        text: The condition, or "" if it is a function.
        names: The factors that it depends on. A vector is there by its parts.
    """

    def __init__(self, where: Any, factors: Sequence[Factor]) -> None:
        if isinstance(where, list | tuple) and where and all(isinstance(text, str) for text in where):
            where = " and ".join(f"({text})" for text in where)
        self._test: Callable[[Columns], np.ndarray]
        if isinstance(where, str):
            known = {factor.name: [factor.name] for factor in factors}
            known |= {vector.name: vector.parts for vector in vectors_of(factors)}
            condition = Condition(where, known)
            self.text = where
            self.names = condition.names
            self._test = condition
        elif callable(where):
            asked = _factors_asked_for(where, factors)
            self.text = ""
            self.names = [factor.name for factor in asked]
            self._test = lambda columns: _call_at_each(where, as_parameters(asked, columns))
        else:
            raise InputError(f'where is {where!r}: give a condition such as "a + b >= 1", or a function of factors')

    def __str__(self) -> str:
        return self.text or f"a function of {', '.join(self.names)}"

    def contains(self, columns: Columns) -> np.ndarray:
        """Tells which points lie inside."""
        return self._test(columns)

    def record(self, factors: Sequence[Factor]) -> dict[str, Any]:
        """Returns the region as plain data, for the results.

        A function cannot be stored, so it is mapped: one bit for each of `map_points` says whether that is inside.
        """
        if self.text:
            return {"text": self.text}
        by_name = {factor.name: factor for factor in factors}
        asked = [by_name[name] for name in self.names]
        columns = {}
        for factor, probabilities in zip(asked, map_points(len(asked)).T, strict=True):
            columns[factor.name] = _with_sorted_choices(marginal(factor)).quantile(probabilities)
        inside = self.contains(closed(asked, columns))
        return {"names": self.names, "map": base64.b64encode(np.packbits(inside).tobytes()).decode()}


def map_points(dimensions: int) -> np.ndarray:
    """Returns the points of a region's map, as cumulative probabilities shaped (point, factor).

    Stored maps refer to these, so they must not change.
    """
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, scramble=False).random_base2(_MAP_POINTS_POWER) + 0.5 ** (_MAP_POINTS_POWER + 1)


def read_map(text: str) -> np.ndarray:
    """Returns, for each of `map_points`, whether a stored map has it inside the region."""
    return np.unpackbits(np.frombuffer(base64.b64decode(text), np.uint8)).astype(bool)


def _with_sorted_choices(factor: Factor) -> Factor:
    """Puts any choices in the order in which an analysis finds them in the results."""
    if factor.choices is None:
        return factor
    keys = as_numbers(factor.choices)
    if keys.dtype == object:
        keys = np.array([label(choice) for choice in keys])
    return replace(factor, choices=factor.choices[np.argsort(keys)])


def _factors_asked_for(function: Callable[..., Any], factors: Sequence[Factor]) -> list[Factor]:
    known = list(dict.fromkeys(factor.parameter for factor in factors))
    asked = set()
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            asked.update(known)
        elif name in known:
            asked.add(name)
        elif argument.default is argument.empty:
            raise InputError(f"where: the function asks for {name!r}, which is not a factor: {suggest(name, known)}")
    if not asked:
        raise InputError("where: the function takes no factor: name them as its arguments, as in lambda a, b: a < b")
    return [factor for factor in factors if factor.parameter in asked]


def _call_at_each(function: Callable[..., Any], parameters: Columns) -> np.ndarray:
    inside = []
    for row in zip(*(values.tolist() for values in parameters.values()), strict=True):
        point = dict(zip(parameters, row, strict=True))
        try:
            answer = function(**point)
        except Exception as error:
            place = " ".join(f"{name}={label(value)}" for name, value in point.items())
            raise InputError(f"where: the function fails at {place}: {type(error).__name__}: {error}") from error
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"where: the function returns {answer!r}: return True inside the region, and else False")
        inside.append(answer)
    return np.array(inside, bool)
