"""Conditions on factors that are written as text, such as "a + b >= 1".

The text is parsed and never executed, so an experiment file or a result that holds one is still only data.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_OF_ONE_NUMBER = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_OF_SEVERAL = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_ALLOWED = "use factors, numbers, + - * / **, comparisons, and, or, not, abs, sqrt, exp, log, sum, min and max"


class Condition:
    """A condition that can be tested at many points at once.

    Attributes:
        names: The factors that it depends on. A vector is there by its parts.
    """

    def __init__(self, text: str, known: Mapping[str, list[str]]) -> None:
        """Parses the text. `known` gives the factors that each name stands for: itself, or a vector's parts."""
        self._known = known
        self._text = text
        try:
            self._tree = ast.parse(" ".join(text.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            raise InputError(f'where: cannot read {text!r}: write a condition such as "a + b >= 1"') from None
        written = {ast.unparse(node) for node in ast.walk(self._tree) if isinstance(node, ast.Name | ast.Attribute)}
        self.names = list(dict.fromkeys(part for name in known if name in written for part in known[name]))

    def __call__(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """Tells at which points the condition holds."""
        try:
            with np.errstate(all="ignore"):
                holds = np.asarray(self._value(self._tree, columns))
        except (TypeError, OverflowError):
            raise InputError(f"where: {self._text!r} does arithmetic on something that is not a number") from None
        if holds.dtype != bool or holds.ndim != 1:
            raise InputError(f'where: {self._text!r} is not a condition on factors: compare them, as in "a + b >= 1"')
        return holds

    def _value(self, node: ast.expr, columns: Mapping[str, np.ndarray]) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return value
            case ast.Name() | ast.Attribute():
                return self._single_factor(node, columns)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._value(operand, columns))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._value(left, columns), self._value(right, columns))
            case ast.BoolOp(op, operands):
                return reduce(_OPERATORS[type(op)], [self._value(operand, columns) for operand in operands])
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                sides = [self._value(side, columns) for side in (left, *others)]
                links = [_OPERATORS[type(op)](sides[number], sides[number + 1]) for number, op in enumerate(ops)]
                return reduce(np.logical_and, links)
            case ast.Call(ast.Name(name), [argument], []) if name in _OF_ONE_NUMBER:
                return _OF_ONE_NUMBER[name](self._value(argument, columns))
            case ast.Call(ast.Name(name), [_, *_] as arguments, []) if name in _OF_SEVERAL:
                terms = [term for argument in arguments for term in self._terms(argument, columns)]
                return reduce(_OF_SEVERAL[name], terms)
        raise InputError(f"where: {ast.unparse(node)!r} is not allowed: {_ALLOWED}")

    def _terms(self, node: ast.expr, columns: Mapping[str, np.ndarray]) -> list[Any]:
        """Returns the parts of a vector, or else the one value of the node."""
        name = ast.unparse(node)
        if name in self._known:
            return [columns[part] for part in self._known[name]]
        return [self._value(node, columns)]

    def _single_factor(self, node: ast.expr, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        name = ast.unparse(node)
        if name not in self._known:
            raise InputError(f"where: {name} is not a factor: {suggest(name, self._known)}")
        if self._known[name] != [name]:
            raise InputError(f"where: {name} is a vector: name a part, such as {name}_1, or take its sum, min or max")
        return columns[name]
