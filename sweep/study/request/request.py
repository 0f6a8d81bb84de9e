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
from sweep.formats.configuration.experiment import BUNDLED, FILE_NAME, QUESTIONS, Experiment, bundled, read_experiment
from sweep.formats.text import read_text
from sweep.introspection.external_model import SOURCE_FILES
from sweep.models import CATALOGUE

Exclusions = Sequence[Mapping[str, Any] | Callable[..., Any]] | Callable[..., Any]


@dataclass
class Request:
    """A model, a design and settings, as the user gave them. `validation.check` turns it into a study."""

    model: str | Callable[..., Any]
    design: Design = field(default_factory=Design)
    fixed: dict[str, Any] = field(default_factory=dict)
    exclude: Exclusions = ()
    replicates: int | Mapping[str, Any] = 1
    seed: int | None = None
    common_random_numbers: bool = False
    timeout: float | None = None
    memory_limit: str | int | None = None
    cores_per_run: int | None = None
    gpus_per_run: int = 0
    name: str = ""
    attrs: dict[str, str] = field(default_factory=dict)
    file: Path | None = None  # the experiment file, if any
    overridden: set[str] = field(default_factory=set)  # settings and parameters given by the caller, not by the file
    ranges: frozenset[str] = frozenset()  # the grid's axes that the file gives by their ends, not value by value
    question: tuple[str, dict[str, Any]] | None = None  # one of `QUESTIONS`, and its table; asked across `design`
    cautions: list[str] = field(default_factory=list)  # what checking it has warned of

    def caution(self, message: str) -> None:
        """Warns once, before any run, that the model may not get what was meant. The results keep the message."""
        if message not in self.cautions:
            self.cautions.append(message)
            warnings.warn(message, SweepWarning, stacklevel=1)

    def folder(self, key: str = "") -> Path:
        """Returns the folder that relative paths in this setting or parameter start from."""
        if self.file and key not in self.overridden:
            return self.file.parent
        return Path()

    def where(self, key: str, table: str = "") -> str:
        """Returns how a message names a setting or parameter: with its file and table, if it came from there."""
        if not self.file or key in self.overridden:
            return key
        if table:
            return f"{self.file}: {table}.{key}"
        return f"{self.file}: {key}"

    def set(self, **settings: Any) -> None:
        """Overrides settings, except those given as None."""
        for key, value in settings.items():
            if value is not None:
                setattr(self, key, value)
                self.overridden.add(key)

    def ask(self, kind: str, **arguments: Any) -> None:
        """Makes this request a question, or changes the arguments of the one that its file asks."""
        asked, table = self.question or (kind, {})
        if asked != kind:
            raise InputError(f"{self.file} has a [{asked}] table: use sweep.{asked}, or give just the model")
        given = {key: value for key, value in arguments.items() if value is not None}
        self.question = kind, table | given
        self.overridden |= given.keys()

    def vary_and_fix(self, design: Design | None, fixed: Mapping[str, Any]) -> None:
        """Applies the design and the fixed values of a call from Python, which take precedence over the file's."""
        if design is None:
            for name, value in fixed.items():
                self.override(name, [value], as_axis=False)
            return
        self.set(design=design)
        if isinstance(design, Design):  # anything else is refused when the request is checked
            varied = {name for axis in design.axes for name in axis.columns}
            self.overridden |= varied
            self.fixed = {name: value for name, value in self.fixed.items() if name not in varied}
        self.fixed.update(fixed)
        self.overridden.update(fixed)

    def override(self, name: str, values: list[Any], as_axis: bool) -> None:
        """Gives a parameter these values, whatever the file says. A grid axis stays one, even with a single value."""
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
                other_columns = {other: column for other, column in axis.columns.items() if other != name}
                axes.append(replace(axis, columns=other_columns))
        self.design = Design(tuple(axes))
        if any(name in axis.columns for axis in axes):
            return
        if as_axis:
            self.design *= grid(**{name: values})
        else:
            self.fixed[name] = values[0]


def request_for(target: str | os.PathLike[str] | Callable[..., Any] | Request) -> Request:
    """Returns the request for a function, a model's name, a bundled experiment, or an experiment file or its folder."""
    if isinstance(target, Request):
        return target
    if not isinstance(target, str | os.PathLike):
        return Request(target)
    text = os.fspath(target)
    file_in_folder = Path(text, FILE_NAME)
    if os.path.isfile(file_in_folder):  # first, or edits to a copy of a bundled experiment would be ignored
        return _from_file(file_in_folder)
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
    design = _design_of(experiment, path)
    name = path.resolve().parent.name if path.name == FILE_NAME else path.stem
    attrs = {"title": experiment.title or name, "experiment": read_text(path)}
    if experiment.analysis:
        attrs["analysis"] = _analysis_reference(experiment.analysis, path)
    if experiment.sensitivity:
        attrs["sensitivity"] = experiment.sensitivity

    keys = ["fixed", "exclude", "replicates", "seed", "common_random_numbers"]
    keys += ["timeout", "memory_limit", "cores_per_run", "gpus_per_run"]
    settings = {key: getattr(experiment, key) for key in keys}
    for kind in QUESTIONS:
        table = getattr(experiment, kind)
        if table is not None:
            settings["question"] = kind, table

    model: Any = experiment.model
    if experiment.command is not None:
        from sweep.study.request.commands import command_in

        with naming(f"{path}: command"):
            model = command_in(path.parent, **experiment.command)
    return Request(model, design, name=name, attrs=attrs, file=path, ranges=experiment.ranges, **settings)


def _design_of(experiment: Experiment, path: Path) -> Design:
    """Returns the product of an experiment file's sample, cases and grid."""
    design = Design()
    with naming(str(path)):
        if experiment.sample is not None:
            from sweep.design.sampled import from_table

            design *= from_table(experiment.sample)
        if isinstance(experiment.cases, str):
            design *= cases(path.parent / experiment.cases)
        elif experiment.cases is not None:
            design *= cases(experiment.cases)
    try:
        return design * grid(**experiment.grid)
    except InputError as error:
        raise InputError(f"{path}: grid.{error}") from None


def _analysis_reference(name: str, experiment_file: Path) -> str:
    """Returns how the results record the experiment's analysis file."""
    analysis = (experiment_file.parent / name).resolve()
    if not analysis.is_file():
        raise InputError(
            f"{experiment_file}: analysis: there is no file {analysis}: give its path from this file's folder"
        )
    # A bundled one is recorded by name, so that the results can be reported on another machine.
    if analysis.is_relative_to(BUNDLED.resolve()):
        return analysis.relative_to(BUNDLED.resolve()).as_posix()
    return str(analysis)
