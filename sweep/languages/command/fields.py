"""Checks that a placeholder with a format, such as {{ K:8.3f }}, gives the program the values that were asked for."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from sweep.errors import InputError

_FORMAT = re.compile(r"(?P<flag>[<>+]?)(?P<width>\d*)(?:\.(?P<digits>\d+))?(?P<kind>[defgE])")
# More values than this are a sample of a range: each matters only as a part of it.
_MOST_LISTED = 20
# The shares of a value by which rounding may change it before the user is warned, or the format is refused.
_WARN_ABOVE = 1e-4
_WARN_ABOVE_IN_A_SAMPLE = 0.01
_REFUSE_ABOVE = 0.05


@dataclass(frozen=True)
class Field:
    """A placeholder with a format, and what stands around it on its line."""

    name: str
    format: str
    written: str  # the whole placeholder
    place: str
    before: str = ""
    after: str = ""
    is_argument: bool = False

    @property
    def width(self) -> int:
        parts = _FORMAT.fullmatch(self.format)
        return int(parts["width"] or 0) if parts else 0

    @property
    def touches_a_number(self) -> bool:
        """Whether a number adjoins it, so that only its columns tell a program where it ends."""
        return bool(re.search(r"(\}\}|\d)$", self.before) or re.match(r"\{\{|\d", self.after))

    @property
    def is_delimited(self) -> bool:
        """Whether it stands as in `K = 5` or `5, 7`, which no program reads by its columns."""
        follows_a_sign = re.search(r"([=:,;(\[]|<-)\s*$", self.before)
        return self.is_argument or bool(follows_a_sign or re.match(r"\s*[,;]", self.after))

    def text_of(self, value: float) -> str:
        """Returns the value in this format, or "" if the format cannot take it. Such a run then fails and says so."""
        try:
            return format(int(value) if self.format.endswith("d") and value == int(value) else value, self.format)
        except (ValueError, OverflowError):
            return ""

    def with_format(self, new_format: str) -> str:
        """Returns the placeholder as it would be written with another format, or with none."""
        return self.written.replace(f":{self.format}", f":{new_format}" if new_format else "")


def numbers_in(value: Any) -> Iterator[float]:
    """Yields the finite numbers in a value, also those inside lists and arrays."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        for item in value:
            yield from numbers_in(item)
    elif isinstance(value, int | float) and abs(value) < 1e300:
        yield value


def check_field(field: Field, numbers: Iterable[float], is_sample: bool) -> list[str]:
    """Refuses a format that loses one of these numbers, and returns warnings if it changes them noticeably."""
    texts = {number: text for number in numbers if (text := field.text_of(number))}
    if not texts:
        return []
    cautions = [_check_width(field, texts)]
    if not field.format.endswith("d"):
        cautions.append(_check_rounding(field, texts, is_sample or len(texts) > _MOST_LISTED))
    return [message for message in cautions if message]


def _check_width(field: Field, texts: dict[float, str]) -> str | None:
    """Refuses or warns of numbers that overflow the field's columns. `texts` holds each number as it is written."""
    width = field.width
    too_wide = {number: text for number, text in texts.items() if 0 < width < len(text)}
    if not too_wide or (field.is_delimited and not field.touches_a_number):
        return None
    if not field.after.strip():  # nothing is pushed aside, so it is enough that the columns hold the value
        too_wide = {number: text for number, text in too_wide.items() if not _is_same(text[:width], text)}
        if not too_wide:
            return None
    number, text = max(too_wide.items(), key=lambda item: len(item[1]))
    wider = re.sub(r"[1-9]\d*", str(len(text)), field.format, count=1)
    problem = f"{field.place}: {field.written} writes {field.name} = {number:.12g} as {text}, over its {width} columns"
    advice = _advice(field, list(texts), f"{field.with_format(wider)} and widen the program's format to match")
    if field.touches_a_number:
        raise InputError(f"{problem}, which shifts the number beside it: {advice}")
    return f"{problem}. If the program reads fixed columns, it gets wrong values: {advice}"


def _check_rounding(field: Field, texts: dict[float, str], is_sample: bool) -> str | None:
    """Refuses or warns of numbers that the field rounds too much. `texts` holds each number as it is written."""
    asked = np.array(list(texts), float)
    rounded = np.array([float(text) for text in texts.values()])
    errors = np.abs(rounded - asked)
    if not errors.any():
        return None
    sizes = np.abs(asked)
    spread = float(np.ptp(asked)) or math.inf
    if is_sample:
        # A sample from 0 to 1 has some values near 0, and loses nothing by their rounding.
        small = np.quantile(sizes, 0.25)
        shares = errors / np.minimum(np.maximum(sizes, small), spread).clip(min=np.finfo(float).tiny)
        vanishes = (rounded == 0) & (sizes >= small) & (errors > 0)
        is_lost = vanishes.any() or (len(asked) > 1 and len(set(rounded)) == 1)
        is_noticeable = shares.max() > _WARN_ABOVE_IN_A_SAMPLE
    else:
        # What is left of 0.1 + 0.2 - 0.3 was meant as 0.
        errors[sizes < 1e-14 * sizes.max()] = 0
        shares = errors / np.minimum(sizes, spread).clip(min=np.finfo(float).tiny)
        is_lost = shares.max() > _REFUSE_ABOVE
        is_noticeable = shares.max() > _WARN_ABOVE
    if not (is_lost or is_noticeable):
        return None
    number, text = list(texts.items())[int(shares.argmax())]
    problem = f"{field.place}: {field.written} writes {field.name} = {number:.12g} as {text.strip()}"
    advice = _advice(field, list(texts), f"{field.with_format('')} if the program takes any width")
    if is_lost:
        raise InputError(f"{problem}: {advice}")
    return f"{problem}, while the results show the value before rounding: {advice}"


def _advice(field: Field, numbers: list[float], fallback: str) -> str:
    """Says what to write: a format of the same width if one holds the numbers, and in any case `fallback`."""
    fitting = _fitting_format(field, numbers)
    if fitting is None:
        return f"write {fallback}"
    return f"write {field.with_format(fitting)}, or {fallback}"


def _fitting_format(field: Field, numbers: list[float]) -> str | None:
    """Returns a format of the same width that holds all the numbers. It has a point, which Fortran would else imply."""
    if field.format.endswith("d"):
        return None
    numbers = sorted(map(float, numbers), key=abs)
    numbers = numbers[:: max(len(numbers) // 50, 1)] + numbers[-1:]
    allowed = _WARN_ABOVE * np.minimum(np.abs(numbers), (max(numbers) - min(numbers)) or math.inf)
    for kind in "fe":
        for digits in range(1, 16):
            candidate = f"{field.width or ''}.{digits}{kind}"
            texts = [format(number, candidate) for number in numbers]
            fits = not field.width or max(map(len, texts)) <= field.width
            if fits and (np.abs(np.array(texts, float) - numbers) <= allowed).all():
                return candidate
    return None


def _is_same(cut: str, whole: str) -> bool:
    try:
        return Decimal(cut) == Decimal(whole)
    except ArithmeticError:
        return False
