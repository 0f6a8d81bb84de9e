"""Experiment files. They are data: nothing in them is evaluated."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from sweep import portable
from sweep.errors import InputError
from sweep.formats.configuration.dotted import with_dots
from sweep.formats.configuration.toml import Table, read_toml, validate

_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel; beside it in a checkout.
BUNDLED = _PACKAGE / "experiments" if (_PACKAGE / "experiments").is_dir() else _PACKAGE.parent / "experiments"
QUESTIONS = ("calibrate", "solve", "optimize")  # the tables that choose their runs in rounds
FILE_NAME = "experiment.toml"
_MODELS = 'a catalogue name, "file.py:function", "file.R:function" or "package.module:function"'


class Experiment(Table):
    """The keys of an experiment file. A field's description completes the message "give …" when it is wrong."""

    model: str = Field("", description=_MODELS)
    command: dict[str, Any] | None = Field(None, description="a [command] table")
    title: str = Field("", description="text")
    seed: int | None = Field(None, description="a whole number")
    replicates: int | dict[str, Any] = Field(1, description="a whole number, or { min, max, output, error }")
    common_random_numbers: bool = Field(False, description="true or false")
    analysis: str = Field("", description="the path of a Python file")
    timeout: float | None = Field(None, description="the seconds that one run may take")
    memory_limit: str | int | None = Field(None, description='the memory that one run may use, such as "4GB"')
    cores_per_run: int | None = Field(None, description="a whole number, at least 1")
    gpus_per_run: int = Field(0, description="a whole number")
    fixed: dict[str, Any] = Field({}, description="a [fixed] table")
    grid: dict[str, Any] = Field({}, description="a [grid] table")
    cases: str | list[dict[str, Any]] | None = Field(None, description="the path of a table, or [[cases]] tables")
    sample: dict[str, Any] | None = Field(None, description="a [sample] table")
    exclude: list[dict[str, Any]] = Field([], description="[[exclude]] tables, with two brackets")
    sensitivity: Literal["emulator", "shapley", "delta", "pawn"] | None = Field(
        None, description='"emulator", "shapley", "delta" or "pawn"; or leave it out'
    )
    calibrate: dict[str, Any] | None = Field(None, description="a [calibrate] table")
    solve: dict[str, Any] | None = Field(None, description="a [solve] table")
    optimize: dict[str, Any] | None = Field(None, description="an [optimize] table")
    _ranges: set[str] = PrivateAttr(default_factory=set)

    @property
    def ranges(self) -> frozenset[str]:
        """The grid's axes that the file gives by their ends."""
        return frozenset(self._ranges)

    def expand_ranges(self, path: Path) -> None:
        """Replaces each axis of the grid that is given by its ends with the list of its values."""
        for name, values in self.grid.items():
            if isinstance(values, dict):
                where = f"{path}: grid.{name}."
                self.grid[name] = _expand(validate(_Range, values, where), where)
                self._ranges.add(name)


class _Command(Table):
    run: list[str | int | float] = Field(min_length=1, description="a list: the program, then each of its arguments")
    parameters: dict[str, Any] = Field({}, description="a table of the defaults, such as { N = 1000 }")
    files: str | list[str] = Field([], description="a list of paths")
    templates: str | list[str] = Field([], description="a list of paths")
    outputs: str | list[str] = Field("stdout", description='a file that it writes, "stdout" or "parse.py:function"')
    keep: str | list[str] = Field([], description='a list of patterns such as "*.log"')
    volatile: str | list[str] = Field([], description="a list of outputs")


class _Range(Table):
    start: float = Field(alias="from", allow_inf_nan=False, description="the first value")
    to: float = Field(allow_inf_nan=False, description="the last value")
    n: int = Field(ge=2, le=10**7, description="the number of values, from 2 to 10 million")
    scale: Literal["linear", "log"] = Field("linear", description='"linear" or "log"')


def bundled() -> dict[str, Path]:
    """Returns the files of the experiments that come with the package, by name."""
    return {path.parent.name: path for path in sorted(BUNDLED.glob(f"*/{FILE_NAME}"))}


def read_experiment(path: Path) -> Experiment:
    """Reads an experiment file, refuses keys that contradict each other, and expands the grid's ranges."""
    experiment = validate(Experiment, read_toml(path), f"{path}: ")
    if experiment.command is not None:
        if experiment.model:
            raise InputError(f"{path}: model and [command] both say what to run: keep one")
        experiment.command = validate(_Command, experiment.command, f"{path}: command.").model_dump()
    elif not experiment.model:
        raise InputError(f"{path}: model: is missing: give {_MODELS}, or a [command] table")
    asked = [f"[{kind}]" for kind in QUESTIONS if getattr(experiment, kind) is not None]
    if len(asked) > 1:
        raise InputError(f"{path}: {' and '.join(asked)} each choose their own runs: keep one")
    if experiment.sensitivity and experiment.sample is None:
        raise InputError(f"{path}: sensitivity: an emulator learns from a sample: add a [sample] table")
    experiment.grid = with_dots(experiment.grid, ("from", "to"))
    experiment.expand_ranges(path)
    return experiment


def _expand(span: _Range, where: str) -> list[float]:
    if span.scale == "log" and min(span.start, span.to) <= 0:
        raise InputError(f"{where}from: a log scale cannot reach zero: make from and to positive")
    if span.scale == "log":
        values = portable.geomspace(span.start, span.to, span.n)
    else:
        values = np.linspace(span.start, span.to, span.n)
        values[np.abs(values) < 1e-14 * abs(span.to - span.start)] = 0
    # So that 0.3 is the 0.3 that a user types in `sel`, `exclude` or a longer axis, not 0.30000000000000004.
    return [float(f"{value:.14g}") for value in values]
