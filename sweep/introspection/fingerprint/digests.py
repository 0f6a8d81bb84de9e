"""Short digests, and the comparison of fingerprints made of them."""

import hashlib
from collections.abc import Mapping

# Marks a part that is seen only if its module happens to be loaded, because a function imports that as it runs.
LATE = " (imported late)"
OUR_CODE = "sweep/"  # starts the name of each part of a fingerprint that is a file of this package


def digest(*parts: str | bytes) -> str:
    """Returns the first 16 hexadecimal digits of the SHA-256 of the parts, each ended by a zero byte."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
        hashed.update(b"\0")
    return hashed.hexdigest()[:16]


def either(exact: str, portable: str) -> str:
    """Joins a part's two digests, of which one has to match.

    The exact one survives the loss of the source. The portable one survives a new layout, or a move of the project.
    """
    return exact if exact == portable else f"{exact}|{portable}"


def same(old: str | None, new: str | None) -> bool:
    """Tells whether a part is unchanged: it is there both times, and at least one of its digests matches."""
    if old is None or new is None:
        return False
    return not set(old.split("|")).isdisjoint(new.split("|"))


def changed_parts(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Returns the names of the parts that differ between two fingerprints, or that only one of them has."""
    changed = []
    for part in {**old, **new}:
        is_in_both = part in old and part in new
        if part.endswith(LATE) and not is_in_both:
            continue
        if not same(old.get(part), new.get(part)):
            changed.append(part.removesuffix(LATE))
    return changed
