"""Short digests, and the comparison of fingerprints made of them."""

import hashlib
from collections.abc import Mapping

# Marks a part that is seen only if its module happens to be loaded, because a function imports that as it runs.
LATE = " (imported late)"


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
        hashed.update(b"\0")
    return hashed.hexdigest()[:16]


def either(exact: str, portable: str) -> str:
    """A part has two digests. One survives the loss of its source; the other a new layout, or a move of the project."""
    return exact if exact == portable else f"{exact}|{portable}"


def same(old: str | None, new: str | None) -> bool:
    return old is not None and new is not None and bool(set(old.split("|")) & set(new.split("|")))


def changed_parts(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [
        part.removesuffix(LATE)
        for part in {**old, **new}
        if not same(old.get(part), new.get(part)) and (not part.endswith(LATE) or (part in old and part in new))
    ]
