"""Makes a model of a program: `sweep.command`, and an experiment file's [command] table."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.errors import naming
from sweep.languages.command.program import Command
from sweep.languages.r.function import RFunction
from sweep.languages.r.parser import RParser
from sweep.study.request.function_loader import load_function

Names = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def command(
    run: Sequence[Any],
    *,
    parameters: Mapping[str, Any] | None = None,
    files: Names = (),
    templates: Names = (),
    outputs: Names | Callable[..., Any] = "stdout",
    keep: Names = (),
    volatile: Names = (),
) -> Callable[..., Any]:
    """Returns a program as a model for `sweep.run`. Each run starts it in a folder of its own.

    Relative paths start from the current folder.

    run: the program and its arguments, in which `{N}` stands for a parameter and `{seed}` for the run's seed.
    parameters: the defaults.
    files: files and folders to copy into each run's folder.
    templates: likewise, with `{{ N }}` filled in.
    outputs: the table or JSON file that it writes, several of them, or "stdout"; or else a function, or its name as
        "parse.py:function" or "parse.R:function", that gets the run's folder and returns the outputs.
    keep: patterns, such as "*.trees", of the files to keep.
    volatile: outputs that are not expected to repeat, such as timings.
    """
    settings = {"files": files, "templates": templates, "outputs": outputs, "keep": keep, "volatile": volatile}
    return command_in(Path.cwd(), run, parameters, **settings)


def command_in(home: Path, run: Sequence[Any], parameters: Mapping[str, Any] | None, **settings: Any) -> Command:
    """Returns the model that `command` describes, with relative paths starting from `home`."""
    settings = {key: value if callable(value) else _as_list(value) for key, value in settings.items()}
    outputs = _output_reader(settings["outputs"], home)
    program = Command(run, parameters or {}, home=Path(home).absolute(), **settings | {"outputs": outputs})
    program.remember(run=list(map(str, run)), parameters=parameters, **settings)
    return program


def _output_reader(outputs: Any, home: Path) -> Any:
    """Returns the function that `outputs` names, as in "parse.py:function", or else `outputs` as it is."""
    if callable(outputs) or len(outputs) != 1 or not re.search(r"\.(py|R|r):", outputs[0]):
        return outputs
    with naming("outputs"):
        parser = load_function(outputs[0], home).function
    if isinstance(parser, RFunction):
        return RParser(parser, Path(home).resolve())
    return parser


def _as_list(names: Any) -> list[str]:
    if isinstance(names, str | os.PathLike):
        names = [names]
    return [os.fspath(name) for name in names]
