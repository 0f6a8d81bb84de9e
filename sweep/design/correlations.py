"""Correlations between the normal scores of factors, which make a Gaussian copula."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.design.factors import Factor, finite_number
from sweep.errors import InputError, suggest

_LEAST_VARIANCE = 1e-9  # that a factor's score must keep, given the others
_PORTABLE_BITS = 34
_FORM = 'give a list of two names and a number, as in [["a", "b", 0.5]]'

Pair = tuple[str, str, float]


@dataclass(frozen=True)
class Correlations:
    """The stated correlations. That of any other pair is 0."""

    pairs: tuple[Pair, ...] = ()

    @property
    def names(self) -> list[str]:
        """The factors that are correlated with any other, in alphabetical order."""
        return sorted({name for first, second, _ in self.pairs for name in (first, second)})

    def matrix(self, names: Sequence[str]) -> np.ndarray:
        """Returns the correlation matrix of these factors."""
        matrix = np.eye(len(names))
        for first, second, value in self.pairs:
            if first in names and second in names:
                matrix[names.index(first), names.index(second)] = value
                matrix[names.index(second), names.index(first)] = value
        return matrix

    def applied(self, names: Sequence[str], unit: np.ndarray) -> np.ndarray:
        """Turns independent probabilities, shaped (factor, point), into correlated ones."""
        if not self.pairs:
            return unit
        from scipy import special

        correlated = [name for name in names if name in self.names]
        rows = [names.index(name) for name in correlated]
        scores = special.ndtri(np.clip(unit[rows], 1e-12, 1 - 1e-12))
        root = _cholesky(self.matrix(correlated))
        assert root is not None
        unit = unit.copy()
        for row, weights in zip(rows, root, strict=True):
            # A matrix product would round differently on each processor, and so may the last bits of `ndtr`.
            mixed = sum(weight * score for weight, score in zip(weights, scores, strict=True))
            unit[row] = np.ldexp(np.rint(np.ldexp(special.ndtr(mixed), _PORTABLE_BITS)), -_PORTABLE_BITS)
        return unit


def read_correlations(correlation: Any, factors: Sequence[Factor]) -> Correlations:
    """Checks the correlations as the user wrote them, and refuses a set that no distribution can have."""
    if correlation is None:
        return Correlations()
    if not isinstance(correlation, list | tuple):
        raise InputError(f"correlation is {correlation!r}: {_FORM}")
    pairs = [_read_pair(entry, factors) for entry in correlation]
    seen = set()
    for first, second, _ in pairs:
        if frozenset((first, second)) in seen:
            raise InputError(f"correlation: {first} and {second} are there twice: keep one")
        seen.add(frozenset((first, second)))
    correlations = Correlations(tuple(pair for pair in pairs if pair[2] != 0))
    _refuse_impossible(correlations, seen)
    return correlations


def _read_pair(entry: Any, factors: Sequence[Factor]) -> Pair:
    if not isinstance(entry, list | tuple) or len(entry) != 3 or not all(isinstance(name, str) for name in entry[:2]):
        raise InputError(f"correlation: {entry!r} is not a pair of factors with its correlation: {_FORM}")
    first, second, value = entry
    for name in (first, second):
        _check_can_correlate(name, factors)
    if first == second:
        raise InputError(f"correlation: {first} is paired with itself: name two different factors")
    where = f"correlation of {first} and {second}"
    value = finite_number(where, value)
    if abs(value) > 1:
        raise InputError(f"{where} is {value:g}: give a number between -1 and 1")
    if 1 - value**2 < _LEAST_VARIANCE:
        raise InputError(f"{where} is {value:g}, so one fixes the other: sample one, and compute the other from it")
    return first, second, value


def _check_can_correlate(name: str, factors: Sequence[Factor]) -> None:
    for factor in factors:
        vector = factor.vector
        if vector and vector.alpha and name in (factor.name, vector.name):
            raise InputError(f"correlation: {vector.name} is a composition, whose alpha sets all its correlations")
        if vector and name == vector.name:
            raise InputError(f"correlation: {name} is a vector: name one of its parts, such as {factor.name}")
        if name == factor.name:
            if factor.choices is not None:
                raise InputError(f"correlation: the choices of {name} have no order: use a range of whole numbers")
            return
    raise InputError(f"correlation: {name} is not a factor: {suggest(name, [factor.name for factor in factors])}")


def _refuse_impossible(correlations: Correlations, stated: Collection[frozenset[str]]) -> None:
    """Refuses a matrix that is not positive definite, and names a smallest set of factors that conflict."""
    culprits = correlations.names
    if _cholesky(correlations.matrix(culprits)) is not None:
        return
    for name in correlations.names:
        others = [other for other in culprits if other != name]
        if _cholesky(correlations.matrix(others)) is None:
            culprits = others
    among = [pair for pair in correlations.pairs if pair[0] in culprits and pair[1] in culprits]
    listed = ", ".join(f"{first} with {second} {value:g}" for first, second, value in among)
    least_eigenvalue = np.linalg.eigvalsh(correlations.matrix(culprits))[0]
    most_strength = math.floor(100 / (1 - least_eigenvalue) - 1e-6) / 100
    advice = f"weaken them to {most_strength:.0%} of these values or less"
    if sum(pair <= set(culprits) for pair in stated) < math.comb(len(culprits), 2):
        advice += ", or state their other pairs, which count as 0"
    raise InputError(
        f"correlation: it is impossible for {', '.join(culprits)} to have all of these ({listed}), "
        f"as their matrix is not positive definite: {advice}"
    )


def _cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """Returns the lower Cholesky factor, or None if there is none. LAPACK's last bits depend on the processor."""
    root = np.zeros_like(matrix)
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column] - math.fsum(root[row, :column] * root[column, :column])
            if column < row:
                root[row, column] = rest / root[column, column]
            elif rest < _LEAST_VARIANCE:
                return None
            else:
                root[row, row] = math.sqrt(rest)
    return root
