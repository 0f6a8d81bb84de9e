"""`sweep.command`, and an experiment file's [command] table."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.errors import naming
from sweep.languages.command.program import Command
from sweep.languages.r.function import RFunction
from sweep.languages.r.parser import RParser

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
    """Any program as a model for `sweep.run`. Each run starts it in a folder of its own. Paths start from here.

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
    lists = {key: own if callable(own) else _listed(own) for key, own in settings.items()}
    outputs = lists["outputs"]
    if not callable(outputs) and len(outputs) == 1 and re.search(r"\.(py|R|r):", outputs[0]):
        from sweep.study.request.model_loader import load_model

        with naming("outputs"):
            outputs = load_model(outputs[0], home).function
        if isinstance(outputs, RFunction):
            outputs = RParser(outputs, Path(home).resolve())
    made = Command(run, parameters or {}, home=Path(home).absolute(), **lists | {"outputs": outputs})
    made.remember(run=list(map(str, run)), parameters=parameters, **lists)
    return made


def _listed(names: Any) -> list[str]:
    return [os.fspath(own) for own in ([names] if isinstance(names, str | os.PathLike) else names)]
