"""Answers of optimisations for the report to draw, laid out by the optimiser itself."""

from functools import cache

import numpy as np

from tests.analysis.decisions import optimised

RANGES = {
    "effort": (0, 1),
    "mesh": {"low": 1, "high": 100, "scale": "log"},
    "gear": {"choices": ["net", "$line$"]},
}


def fishery(columns, rng):
    """The limit on bycatch is broken above an effort of 0.6."""
    effort, mesh, gear = (columns[name] for name in RANGES)
    catch = effort - 0.2 * (np.log10(mesh) - 1) ** 2 + 0.3 * (gear == "$line$")
    means = {"catch": catch, "cost": effort**2, "bycatch": effort}
    return {name: mean + rng.normal(0, 0.03, len(effort)) for name, mean in means.items()}


@cache
def answer(minimize=None):
    return optimised(fishery, RANGES, 150, 1, "catch", minimize, {"bycatch": {"max": 0.6}})[0]
