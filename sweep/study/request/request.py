"""What the user asked for, from Python, an experiment file or the command line; not yet checked."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sweep.design.axes import Design
from sweep.design.points import cases, grid
from sweep.errors import InputError, SweepWarning, naming, suggest
from sweep.formats.configuration.experiment import BUNDLED, FILE_NAME, bundled, read_experiment
from sweep.formats.text import read_text
from sweep.introspection.external_model import SOURCE_FILES
from sweep.models import CATALOGUE

Exclusions = Sequence[Mapping[str, Any] | Callable[..., Any]] | Callable[..., Any]


@dataclass
class Request:
    model: str | Callable[..., Any]
    design: Design = field(default_factory=Design)
    fixed: dict[str, Any] = field(default_factory=dict)
    exclude: Exclusions = ()
    replicates: int | Mapping[str, Any] = 1
    seed: int | None = None
    common_random_numbers: bool = False
    timeout: float | None = None
    memory_limit: str | int | None = None
    name: str = ""
    attrs: dict[str, str] = field(default_factory=dict)
    file: Path | None = None  # the experiment file, if any
    overridden: set[str] = field(default_factory=set)
    ranges: frozenset[str] = frozenset()  # the grid's axes that the file gives by their ends, not value by value
    question: tuple[str, dict[str, Any]] | None = None  # "calibrate" or "solve", and its table; asked across `design`
    cautions: list[str] = field(default_factory=list)  # what checking it has warned of

    def caution(self, message: str) -> None:
        """Warns once, before any run, that the model may not get what was meant. The results keep the message."""
        if message not in self.cautions:
            self.cautions.append(message)
            warnings.warn(message, SweepWarning, stacklevel=1)

    def folder(self, key: str = "") -> Path:
        """Where the paths in this setting or parameter start from."""
        return self.file.parent if self.file and key not in self.overridden else Path()

    def where(self, key: str, table: str = "") -> str:
        """How a message names a setting or parameter."""
        return f"{self.file}: {table}{'.' * bool(table)}{key}" if self.file and key not in self.overridden else key

    def set(self, **settings: Any) -> None:
        for key, value in settings.items():
            if value is not None:
                setattr(self, key, value)
                self.overridden.add(key)

    def ask(self, kind: str, **arguments: Any) -> None:
        """Make this a question, or change the one that its file asks."""
        asked, table = self.question or (kind, {})
        if asked != kind:
            raise InputError(f"{self.file} has a [{asked}] table: use sweep.{asked}, or give just the model")
        given = {key: value for key, value in arguments.items() if value is not None}
        self.question = kind, table | given
        self.overridden |= given.keys()

    def override(self, name: str, values: list[Any], as_axis: bool) -> None:
        """Give a parameter these values, whatever the file says. A grid axis stays one, even with a single value."""
        self.overridden.add(name)
        self.fixed.pop(name, None)
        axes = []
        for axis in self.design.axes:
            if name not in axis.columns:
                axes.append(axis)
            elif axis.dim == name:
                axes += grid(**{name: values}).axes
            elif axis.dim == "sample":
                raise InputError(f"{name}: is a factor of [sample]: change or remove it in a copy of the file")
            elif len(axis.columns) > 1 or axis.labels:
                axes.append(replace(axis, columns={key: own for key, own in axis.columns.items() if key != name}))
        self.design = Design(tuple(axes))
        if not any(name in axis.columns for axis in axes):
            if as_axis:
                self.design *= grid(**{name: values})
            else:
                self.fixed[name] = values[0]


def request_for(target: str | os.PathLike[str] | Callable[..., Any] | Request) -> Request:
    """`target` is a function, a model's name, a bundled experiment, or an experiment file or its folder."""
    if not isinstance(target, str | os.PathLike):
        return target if isinstance(target, Request) else Request(target)
    text = os.fspath(target)
    if os.path.isfile(path := Path(text, FILE_NAME)):  # first, or edits to a copy of a bundled one would be ignored
        return _from_file(path)
    if text in bundled():
        return _from_file(bundled()[text])
    if text in CATALOGUE:
        return Request(text)
    if not text.endswith(SOURCE_FILES) and os.path.isfile(text):
        return _from_file(Path(text))
    if text.endswith(".toml"):
        raise InputError(f"there is no file {text}: {suggest(text, map(str, Path(text).parent.glob('*.toml')))}")
    if ":" in text or text.endswith(SOURCE_FILES):
        return Request(text)
    raise InputError(f"there is no experiment or model {text!r}: {suggest(text, [*bundled(), *CATALOGUE])}")


def _from_file(path: Path) -> Request:
    experiment = read_experiment(path)
    design, table = Design(), ""
    try:
        if experiment.sample is not None:
            from sweep.design.sampled import from_table

            design *= from_table(experiment.sample)
        if experiment.cases is not None:
            design *= cases(path.parent / experiment.cases if isinstance(experiment.cases, str) else experiment.cases)
        table = "grid."
        design *= grid(**experiment.grid)
    except InputError as error:
        raise InputError(f"{path}: {table}{error}") from None
    name = path.resolve().parent.name if path.name == FILE_NAME else path.stem
    attrs = {"title": experiment.title or name, "experiment": read_text(path)}
    if experiment.analysis:
        if not (analysis := (path.parent / experiment.analysis).resolve()).is_file():
            raise InputError(f"{path}: analysis: there is no file {analysis}: give its path from this file's folder")
        # A bundled one is recorded by name, so that the results can be reported on another machine.
        inside = analysis.is_relative_to(BUNDLED.resolve())
        attrs["analysis"] = analysis.relative_to(BUNDLED.resolve()).as_posix() if inside else str(analysis)
    settings = ("fixed", "exclude", "replicates", "seed", "common_random_numbers", "timeout", "memory_limit")
    given = {key: getattr(experiment, key) for key in settings}
    attrs |= {"sensitivity": experiment.sensitivity} if experiment.sensitivity else {}
    for kind in ("calibrate", "solve"):
        if (asked := getattr(experiment, kind)) is not None:
            given["question"] = kind, asked
    model: Any = experiment.model
    if experiment.command is not None:
        from sweep.study.request.commands import command_in

        with naming(f"{path}: command"):
            model = command_in(path.parent, **experiment.command)
    return Request(model, design, name=name, attrs=attrs, file=path, ranges=experiment.ranges, **given)
