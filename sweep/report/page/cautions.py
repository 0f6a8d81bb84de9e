"""What must be read with care, with each thing said once."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_NUMBER = re.compile(r"(?<![\w.])[-−]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
_MOST_VARIANTS = 10


@dataclass(frozen=True)
class Caution:
    text: str
    runs: int = 0  # that gave it, or one of its variants
    variants: tuple[tuple[str, int], ...] = ()  # the commonest others, which differ only in their numbers
    texts: int = 1


def cautions(of_sweep: Iterable[str], of_runs: Mapping[str, int], notes: Iterable[str]) -> list[Caution]:
    """`of_runs` counts the runs that gave each text, commonest first."""
    alike: dict[str, list[tuple[str, int]]] = {}
    for text, count in of_runs.items():
        alike.setdefault(_NUMBER.sub("#", text), []).append((text, count))
    warned = [
        Caution(own[0][0], sum(count for _, count in own), tuple(own[1 : _MOST_VARIANTS + 1]), len(own))
        for own in alike.values()
    ]
    said = {_plain(text) for text in of_runs}
    general = []
    for text in (*(own[:1].upper() + own[1:] for own in of_sweep), *_by_subject(notes)):
        if _plain(text) not in said:
            said.add(_plain(text))
            general.append(Caution(text))
    return general + warned


def _plain(text: str) -> str:
    return text.casefold().strip(" .")


def _by_subject(notes: Iterable[str]) -> list[str]:
    """A note about several outputs, "a, b: ...", stands for those about each of them."""
    subjects: dict[str, dict[str, None]] = {}
    for note in notes:
        about, text = (
            match.groups() if (match := re.fullmatch(r"(\w+(?:, \w+)*): (.*)", note, re.DOTALL)) else ("", note)
        )
        subjects.setdefault(text, {}).update(dict.fromkeys(filter(None, about.split(", "))))
    return [f"{', '.join(names)}: {text}" if names else text[:1].upper() + text[1:] for text, names in subjects.items()]
