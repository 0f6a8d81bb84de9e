"""What is asked of each output: to be large or small, and to stay within limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sweep.analysis.thresholds.response import Statistic, in_words, read_statistic
from sweep.design.factors import finite_number
from sweep.errors import InputError, naming, suggest
from sweep.formats.configuration.dotted import with_dots

MAXIMISE, MINIMISE = -1, 1
_MOST_OBJECTIVES = 3


@dataclass(frozen=True)
class Goal:
    """One output's part in the question. It may be an objective, have limits, or both."""

    output: str
    statistic: Statistic = "mean"
    sign: int = 0  # the statistic times this is minimised; 0 if it is no objective
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.least) or math.isfinite(self.most)

    @property
    def is_quantile(self) -> bool:
        return not isinstance(self.statistic, str)

    @property
    def is_spread(self) -> bool:
        return self.statistic in ("sd", "CV")

    @property
    def subject(self) -> str:
        """Its statistic in words, as in "the mean of catch"."""
        return in_words(self.statistic, self.output)

    @property
    def limit_in_words(self) -> str:
        """Its limit in words, as in "at most 0.05"."""
        if not math.isfinite(self.least):
            return f"at most {self.most:g}"
        if not math.isfinite(self.most):
            return f"at least {self.least:g}"
        return f"from {self.least:g} to {self.most:g}"


def read_goals(maximize: Any, minimize: Any, limits: Any, statistic: Any) -> list[Goal]:
    """Checks the arguments as the user wrote them, and returns a goal for each output, with the objectives first."""
    signs = _read_objectives(maximize, minimize)
    bounds = _read_limits(limits)
    outputs = list(dict.fromkeys([*signs, *bounds]))
    statistics = _read_statistics(statistic, outputs)
    goals = []
    for output in outputs:
        least, most = bounds.get(output, (-math.inf, math.inf))
        goal = Goal(output, statistics.get(output, "mean"), signs.get(output, 0), least, most)
        if goal.is_spread and most <= 0:
            raise InputError(f"limits: {output}: max is {most:g}, but its {goal.statistic} is positive: raise it")
        goals.append(goal)
    return goals


def _read_objectives(maximize: Any, minimize: Any) -> dict[str, int]:
    signs: dict[str, int] = {}
    for key, given, sign in (("maximize", maximize, MAXIMISE), ("minimize", minimize, MINIMISE)):
        if given is None:
            continue
        names = [given] if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{key}: {given!r} is not allowed: give the name of an output, or a list of names")
        for name in names:
            if name in signs:
                raise InputError(f"{key}: {name} is an objective twice: name it once")
            signs[name] = sign
    if not signs:
        raise InputError('give an output to maximize or to minimize, as in maximize = "catch"')
    if len(signs) > _MOST_OBJECTIVES:
        raise InputError(f"there are {len(signs)} objectives: keep {_MOST_OBJECTIVES}, and make limits of the others")
    return signs


def _read_limits(limits: Any) -> dict[str, tuple[float, float]]:
    if limits is None:
        return {}
    if not isinstance(limits, Mapping):
        raise InputError("limits: give each output its max or min, as in {'collapsed': {'max': 0.05}}")
    bounds = {}
    for output, limit in with_dots(limits, ("min", "max")).items():
        where = f"limits: {output}"
        if not isinstance(limit, Mapping) or not limit:
            raise InputError(f"{where} is {limit!r}: give max, min or both, as in {{'max': 0.05}}")
        for key in limit:
            if key not in ("min", "max"):
                raise InputError(f"{where}: {key!r} has no meaning here: {suggest(str(key), ['min', 'max'])}")
        least = finite_number(f"{where}: min", limit["min"]) if "min" in limit else -math.inf
        most = finite_number(f"{where}: max", limit["max"]) if "max" in limit else math.inf
        if least >= most:
            raise InputError(f"{where}: min ({least:g}) is not below max ({most:g}): leave room between them")
        bounds[output] = least, most
    return bounds


def _read_statistics(statistic: Any, outputs: list[str]) -> dict[str, Statistic]:
    if statistic is None:
        return {}
    if not isinstance(statistic, Mapping):
        if len(outputs) > 1:
            raise InputError(f"statistic: say which output it is of, as in {{{outputs[0]!r}: {statistic!r}}}")
        statistic = {outputs[0]: statistic}
    statistics = {}
    for output, given in with_dots(statistic, ()).items():
        if output not in outputs:
            raise InputError(f"statistic: {output!r} is no objective and has no limit: {suggest(output, outputs)}")
        with naming(output):
            statistics[output] = read_statistic(given, target=1)
    return statistics
