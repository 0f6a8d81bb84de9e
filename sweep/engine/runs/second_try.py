"""Corrects two slips that are too natural to fail a run for: `range(10.0)`, and `random.seed(rng.integers(n))`.

A run gets its values as they were given. Only if it then raises is it done once more, with the slip corrected.
"""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from sweep.engine.runs.seeds import PlainIntegers
from sweep.engine.work import Work
from sweep.errors import SweepWarning
from sweep.introspection.values import is_number

RETYPED = "a number's type was changed"  # the kind of the note on such a run
# How Python and its libraries refuse a number of the wrong type. Any other failure is the model's, and is not repeated.
_TYPE_ERRORS = (TypeError, ValueError, IndexError, AttributeError, OverflowError)


@dataclass(frozen=True)
class Correction:
    """What a further try of a run changes in its arguments."""

    numbers: dict[str, int | float] = field(default_factory=dict)  # by parameter, in their other type
    plain_integers: bool = False  # whether `rng.integers` gives Python's ints

    def apply(self, arguments: dict[str, Any]) -> None:
        arguments.update(self.numbers)
        if self.plain_integers:
            arguments["rng"] = PlainIntegers(arguments["rng"].bit_generator)

    def warn(self) -> None:
        if not self.numbers:
            return
        passed = ", ".join(f"{name}={value!r}" for name, value in self.numbers.items())
        text = (
            f"the function failed on the numbers as they were given, and ran with {passed}. "
            "Write them so, or annotate the parameter as int or float"
        )
        warnings.warn(_Retyped(text, RETYPED), stacklevel=1)


class _Retyped(SweepWarning):
    def __str__(self) -> str:
        return str(self.args[0])


def next_correction(correction: Correction, work: Work, run: int, error: BaseException) -> Correction:
    """Returns what the next try changes, after `error`. It equals `correction` if there is nothing more to try."""
    if work.takes_rng and is_refused_seed(error):
        return replace(correction, plain_integers=True)
    if isinstance(error, _TYPE_ERRORS) or type(error).__name__ == "TypingError":  # numba's
        return replace(correction, numbers=retyped_numbers(work, run))
    return correction


def is_refused_seed(error: BaseException) -> bool:
    """Checks whether this is how `random.seed` refuses one of numpy's integers."""
    return isinstance(error, TypeError) and "only supported seed types" in str(error)


def retyped_numbers(work: Work, run: int) -> dict[str, int | float]:
    """Returns the run's whole numbers that are not of the type that the function probably expects, in that type."""
    if not work.likely_types:
        return {}
    values = work.plan.parameters(run // work.plan.replicates)
    numbers = {}
    for name, likely in work.likely_types.items():
        value = values[name]
        is_whole = is_number(value) and (isinstance(value, int) or value.is_integer())
        if is_whole and type(value) is not likely:
            numbers[name] = likely(value)
    return numbers
