"""Parameters whose value is a vector. Each part is sampled as a factor, and the parts are joined for the model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.columns import Columns
from sweep.design.factors import Factor, Vector
from sweep.design.labels import ALPHA, PART_OF, PARTS, SAMPLED_FROM


def vectors_of(factors: Sequence[Factor]) -> list[Vector]:
    """Returns each vector that these factors are parts of, once."""
    return list(dict.fromkeys(factor.vector for factor in factors if factor.vector))


def with_integers(factors: Sequence[Factor], integers: Collection[str]) -> list[Factor]:
    """Returns the factors, with those of the parameters named in `integers` restricted to whole numbers."""
    return [factor.as_integer() if factor.name in integers else factor for factor in factors]


def closed(factors: Sequence[Factor], columns: Columns) -> Columns:
    """Returns the columns with the parts of each composition divided by their sum."""
    columns = dict(columns)
    for vector in vectors_of(factors):
        if vector.alpha:
            # A gamma variable of very small shape can round to 0.
            parts = [np.maximum(columns[name], np.finfo(float).tiny) for name in vector.parts]
            total = sum(parts)
            for name, part in zip(vector.parts, parts, strict=True):
                columns[name] = part / total
    return columns


def as_parameters(factors: Sequence[Factor], columns: Columns) -> Columns:
    """Returns the columns of these factors as the model takes them, with one array a point for each vector."""
    parameters = {}
    for factor in factors:
        if factor.vector is None:
            parameters[factor.name] = columns[factor.name]
        elif factor.vector.name not in parameters:
            parameters[factor.vector.name] = joined([columns[name] for name in factor.vector.parts])
    return parameters


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Returns a column of objects that holds, for each point, the array of its parts."""
    rows = np.column_stack(parts)
    return np.fromiter(rows, dtype=object, count=len(rows))


def marginal(factor: Factor) -> Factor:
    """Returns the factor with the distribution of its final values, which is a beta for a part of a composition."""
    if not factor.vector or not factor.vector.alpha:
        return factor
    from scipy import stats

    alpha = factor.vector.alpha_of(factor.name)
    rest = sum(factor.vector.alpha) - alpha
    return replace(factor, distribution=stats.beta(alpha, rest), law=f"beta(shape1={alpha}, shape2={rest})")


def attributes(factors: Sequence[Factor]) -> dict[str, dict[str, Any]]:
    """Returns the attributes that record how each factor was sampled, and which vector it is a part of."""
    attrs: dict[str, dict[str, Any]] = {}
    for factor in factors:
        attrs[factor.name] = {SAMPLED_FROM: str(marginal(factor))}
        vector = factor.vector
        if vector is None:
            continue
        attrs[vector.name] = {SAMPLED_FROM: str(vector), PARTS: vector.size}
        attrs[factor.name][PART_OF] = vector.name
        if vector.alpha:
            attrs[factor.name][ALPHA] = vector.alpha_of(factor.name)
    return attrs


def is_vector(attrs: Mapping[Any, Any]) -> bool:
    """Tells whether a coordinate with these attributes holds whole vectors, as text. Analyses use the parts."""
    return PARTS in attrs
