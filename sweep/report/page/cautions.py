"""Gathers the warnings and notes for the top of the page, with each thing said once."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_NUMBER = re.compile(r"(?<![\w.])[-−]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
_MOST_VARIANTS = 10


@dataclass(frozen=True)
class Caution:
    """One warning as the page shows it. `texts` counts the distinct wordings that it stands for."""

    text: str
    runs: int = 0  # that gave it, or one of its variants
    variants: tuple[tuple[str, int], ...] = ()  # the commonest others, which differ only in their numbers
    texts: int = 1


def cautions(of_sweep: Iterable[str], of_runs: Mapping[str, int], notes: Iterable[str]) -> list[Caution]:
    """Returns the sweep's warnings and the page's notes, and then the runs' warnings, without repeats.

    `of_runs` counts the runs that gave each text, commonest first.
    """
    said = {_plain(text) for text in of_runs}
    general = []
    for text in (*map(_capitalised, of_sweep), *_by_subject(notes)):
        if _plain(text) not in said:
            said.add(_plain(text))
            general.append(Caution(text))
    return general + _grouped(of_runs)


def _grouped(counts: Mapping[str, int]) -> list[Caution]:
    """Returns one caution for each set of warnings that differ only in their numbers."""
    by_pattern: dict[str, list[tuple[str, int]]] = {}
    for text, count in counts.items():
        by_pattern.setdefault(_NUMBER.sub("#", text), []).append((text, count))
    grouped = []
    for alike in by_pattern.values():
        (commonest, _), *variants = alike
        runs = sum(count for _, count in alike)
        grouped.append(Caution(commonest, runs, tuple(variants[:_MOST_VARIANTS]), len(alike)))
    return grouped


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _plain(text: str) -> str:
    return text.casefold().strip(" .")


def _by_subject(notes: Iterable[str]) -> list[str]:
    """Joins notes that say the same of several outputs into one, "a, b: ..."."""
    subjects: dict[str, dict[str, None]] = {}
    for note in notes:
        match = re.fullmatch(r"(\w+(?:, \w+)*): (.*)", note, re.DOTALL)
        about, text = match.groups() if match else ("", note)
        subjects.setdefault(text, {}).update(dict.fromkeys(filter(None, about.split(", "))))
    return [f"{', '.join(names)}: {text}" if names else _capitalised(text) for text, names in subjects.items()]
