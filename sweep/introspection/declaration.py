"""What a function declares about its parameters and outputs. Imported with the package, so it stays light."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar, overload

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Quantity:
    """Describes an output, or a parameter: `r: Annotated[float, Quantity("growth rate", "1/year", ge=0)]`.

    The bounds are checked before a sweep starts. On a list they hold for each number in it.
    """

    long_name: str
    units: str = "1"
    _: KW_ONLY
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None


@dataclass(frozen=True)
class Declaration:
    """What `model` was told about a function. Its docstring explains each field."""

    dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outputs: Mapping[str, Quantity] = field(default_factory=dict)
    citation: str = ""
    analysis: str = ""
    check: Callable[[Mapping[str, Any]], object] | None = None
    seed: str = ""
    keep: tuple[str, ...] = ()
    volatile: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    companions: Callable[[Any], Iterable[Any]] | None = None


@overload
def model(function: Function, /) -> Function: ...
@overload
def model(
    *,
    dims: Mapping[str, str | Sequence[str]] | None = None,
    outputs: Mapping[str, Quantity] | None = None,
    citation: str = "",
    analysis: str = "",
    check: Callable[[Mapping[str, Any]], object] | None = None,
    seed: str = "",
    keep: str | Sequence[str] = (),
    volatile: str | Sequence[str] = (),
    files: str | Sequence[str] = (),
    companions: Callable[[Any], Iterable[Any]] | None = None,
) -> Callable[[Function], Function]: ...
def model(
    function: Any = None,
    /,
    *,
    dims: Mapping[str, str | Sequence[str]] | None = None,
    outputs: Mapping[str, Quantity] | None = None,
    citation: str = "",
    analysis: str = "",
    check: Callable[[Mapping[str, Any]], object] | None = None,
    seed: str = "",
    keep: str | Sequence[str] = (),
    volatile: str | Sequence[str] = (),
    files: str | Sequence[str] = (),
    companions: Callable[[Any], Iterable[Any]] | None = None,
) -> Any:
    """Describe a function's outputs. Optional; the function stays callable as it was.

    dims: the dimension names of outputs that are plain arrays.
    outputs: each output's long name and units.
    citation: what to cite, shown by `sweep list` and in the report.
    analysis: the name of a module whose `analyse(ds)` adds tables and figures, unless the experiment has its own.
    check: called before the sweep starts with a point's parameters, defaults included, to raise `InputError` for
        what no single range can catch. A large design is checked at a spread of its points.
    seed: the parameter that takes each run's seed, if it is not called `seed`.
    keep: patterns, such as "*.trees", of the files to keep from each run's own folder.
    volatile: outputs that are not expected to repeat, such as timings.
    files: files and folders that the function opens by name, from its own file's folder. They are watched for
        changes and sent to workers.
    companions: gets the path of each data file, and returns the paths of the files that belong with it.
    """
    declared = Declaration(
        dims={output: _as_names(names) for output, names in (dims or {}).items()},
        outputs=dict(outputs or {}),
        citation=citation,
        analysis=analysis,
        check=check,
        seed=seed,
        keep=_as_names(keep),
        volatile=_as_names(volatile),
        files=_as_names(files),
        companions=companions,
    )

    def declare(target: Any) -> Any:
        target.__sweep__ = declared
        return target

    return declare if function is None else declare(function)


def _as_names(names: Any) -> tuple[str, ...]:
    """Returns one name, or several, as a tuple of strings."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return tuple(map(str, names))
    return (str(names),)


def declaration(function: Callable[..., Any]) -> Declaration:
    """Returns what was declared on the function, or on the one inside a `functools.partial`."""
    return getattr(getattr(function, "func", function), "__sweep__", Declaration())
