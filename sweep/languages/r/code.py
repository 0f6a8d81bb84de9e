"""The statements in an R model's files, and which of them decide its results."""

from collections.abc import Iterable
from dataclasses import dataclass

from sweep.introspection.fingerprint.digests import digest
from sweep.languages.r.serial import Vector

# With one of these, code may call any function.
_BY_NAME = {"get", "get0", "mget", "match.fun", "do.call", "eval", "getFunction", "getS3method", "getAnywhere"}
# A method for one of these classes may be called by R itself, although the model never names the class.
_BUILT_IN_CLASSES = {"default", "numeric", "double", "integer", "character", "list", "matrix", "data.frame", "Date"}


@dataclass(frozen=True, eq=False)
class Statement:
    """A statement at the top level of an R file."""

    file: str
    defines: str | None  # the name of a function
    is_reached_by_calls: bool
    lines: tuple[str, ...]
    words: frozenset[str]  # its names and texts
    reads: tuple[str, ...]  # paths
    writes: tuple[str, ...]
    versions: dict[str, str]  # of the packages that it names

    @classmethod
    def from_r(cls, described: Vector) -> "Statement":
        parts = described.named()
        return cls(
            parts["file"].values[0],
            parts["defines"].values[0],
            bool(parts["is_reached"].values[0]),
            tuple(parts["lines"].values),
            frozenset(filter(None, parts["words"].values)),
            tuple(parts["reads"].values),
            tuple(parts["writes"].values),
            versions_from_r(parts["versions"]),
        )


def versions_from_r(listed: Vector) -> dict[str, str]:
    """Returns the versions of packages, from the named list that describe.R makes."""
    return {package: version.values[0] for package, version in listed.named().items()}


def digest_of(statements: Iterable[Statement]) -> str:
    """Returns a digest of the statements as R deparses them, so that comments and layout play no part."""
    return digest(*(line for statement in statements for line in statement.lines))


def functions_named(words: Iterable[str], statements: list[Statement]) -> list[Statement]:
    """Returns the definitions among `statements` that the words lead to, by any number of steps."""
    known = set(words)
    reached: set[Statement] = set()
    while more := [statement for statement in statements if statement not in reached and _is_named(statement, known)]:
        reached.update(more)
        known.update(*(statement.words for statement in more))
    return [statement for statement in statements if statement in reached]


def _is_named(statement: Statement, words: set[str]) -> bool:
    """Tells whether the words name a function: directly, or as an S3 method by its generic or its class."""
    name = statement.defines or ""
    if name in words or not words.isdisjoint(_BY_NAME):
        return True
    for position, character in enumerate(name):
        if character == "." and position > 0:
            generic, kind = name[:position], name[position + 1 :]
            if generic in words or kind in words or kind in _BUILT_IN_CLASSES:
                return True
    return False


def data_files(statements: list[Statement]) -> list[str]:
    """Returns the files that the statements read by name and do not write."""
    written = {path for statement in statements for path in statement.writes}
    return [path for statement in statements for path in statement.reads if path not in written]
