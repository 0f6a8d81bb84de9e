"""Diploid genotypes in memory, whatever file they came from."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Genotypes:
    """calls: (sample, locus, 2) allele codes from 1; both are 0 where a call is missing.
    membership: each sample's position in `populations`.
    chromosomes: each locus's, if the file tells.
    notes: what was left out or is doubtful, for the user to read.
    """

    calls: np.ndarray
    samples: Sequence[str]
    loci: Sequence[str]
    populations: Sequence[str]
    membership: np.ndarray
    chromosomes: Sequence[str] | None = None
    notes: tuple[str, ...] = ()

    def by_population(self) -> Iterator[np.ndarray]:
        """The calls of each population in turn."""
        for position in range(len(self.populations)):
            members = self.membership == position
            yield self.calls if members.all() else self.calls[members]


def blank_half_calls(calls: np.ndarray) -> tuple[str, ...]:
    """Make calls with one unknown allele missing, in place; the note says how many there were."""
    unknown = calls == 0
    half = unknown[..., 0] != unknown[..., 1]
    if not (count := np.count_nonzero(half)):
        return ()
    calls[half] = 0
    return (f"calls with one allele unknown are taken as missing: {count:,}",)


def distinct(names: Sequence[str]) -> list[str]:
    """Labels that can index a dimension: a repeated name becomes `name_2`, an empty one its position from 1."""
    names = [name or str(position) for position, name in enumerate(names, start=1)]
    taken, seen, labels = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        label = name
        if seen[name] > 1:
            while (label := f"{name}_{seen[name]}") in taken:
                seen[name] += 1
            taken.add(label)
        labels.append(label)
    return labels


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
