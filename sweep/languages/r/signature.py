"""What an R function's signature says of its parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RType:
    """The kind of value that a parameter expects. Files and the command line cannot tell a vector from a list."""

    storage: str = ""  # as `typeof` has it, or "function"; empty if it is not known
    form: str = ""  # "matrix", "data.frame", or "nested" where a list of rows is to stay a list
    parts: Mapping[str | int, "RType"] = field(default_factory=dict)  # of a list, by name or else by position

    def part(self, key: str | int) -> "RType":
        return self.parts.get(key, UNKNOWN)


UNKNOWN = RType()


@dataclass(eq=False, repr=False)
class Expression(Mapping[str, Any]):
    """A default that is left to R, such as `K / 2`. As a mapping it has the fields that can be set, as in `parms.r`."""

    code: str
    fields: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.changes[name] if name in self.changes else self.fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def __len__(self) -> int:
        return len(self.fields)

    def update(self, changes: Mapping[str, Any]) -> None:
        self.changes = {**self.changes, **changes}  # a new dict, since shallow copies share the old one

    def __repr__(self) -> str:
        return " ".join(self.code.split())
