"""Names for the populations of a Genepop file, which has names only for samples."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

from sweep.formats.genotypes.calls import shared_start

PopulationNaming = Literal["prefix", "first_sample"]

_WORD = re.compile(r"\d+|[A-Z]+[a-z]*|[^\W\d_A-Z]+")


class PopulationNames(list[str]):
    """Names in which a population can also be looked up by its other name, that of its first sample."""

    def __init__(self, names: Sequence[str] = (), other_names: Sequence[str] = ()) -> None:
        super().__init__(names)
        self._other_names = list(other_names)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._other_names

    def index(self, name: str, *limits: Any) -> int:
        if super().__contains__(name) or name not in self._other_names:
            return super().index(name, *limits)
        return self._other_names.index(name, *limits)


def common_prefix(samples: Sequence[str]) -> str:
    """Returns the whole words and numbers that all the names start with: Loire for Loire01 and Loire02."""
    shared = len(shared_start(samples))
    ends = {word.end() for word in _WORD.finditer(samples[0]) if word.end() <= shared}
    for name in samples[1:]:
        ends &= {word.end() for word in _WORD.finditer(name)}
    return samples[0] if len(set(samples)) == 1 else samples[0][: max(ends, default=0)]


def by_prefix(names: Sequence[str], prefixes: Sequence[str]) -> list[str]:
    """Returns each population's prefix, or its name where it has no prefix that tells it from the others."""
    uses, taken = Counter(prefixes), set(names)
    return [
        prefix if prefix and uses[prefix] == 1 and prefix not in taken else name
        for name, prefix in zip(names, prefixes, strict=True)
    ]
