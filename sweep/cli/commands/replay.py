"""`sweep replay`."""

import faulthandler
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from sweep.cli.assignments import read_assignments
from sweep.engine.runs.failures import from_the_model
from sweep.introspection.external_model import ExternalError
from sweep.store.files.folder import Folder
from sweep.study.stored.replay import prepare, script


def print_script(path: Path, words: list[str], reference: str) -> None:
    """Prints a script in the model's language that repeats the chosen run without sweep."""
    with redirect_stdout(sys.stderr):  # what the model's file prints as it loads is no part of the script
        text = script(Folder(path), read_assignments(words), reference)
    print(text, end="")


def replay_run(path: Path, words: list[str], reference: str) -> int:
    """Repeats the chosen run in this process, prints its outputs or its traceback, and returns the exit status."""
    where, replay = prepare(Folder(path), read_assignments(words), reference)
    print(f"Replaying {where or 'the one run'}", flush=True)
    faulthandler.enable(2)  # so that a segfault shows its line too
    try:
        columns = replay()
    except (Exception, KeyboardInterrupt) as error:
        if sys.gettrace():  # a debugger is waiting for it
            raise
        if isinstance(error, ExternalError):
            print(f"{error.detail}{error}", file=sys.stderr)
            return 1
        frames = from_the_model(error.__traceback__)
        traceback.print_exception(type(error), error, frames)
        return 130 if isinstance(error, KeyboardInterrupt) else 1
    for name, column in columns.items():
        value = column.values[0]
        print(f"{name} = {np.array2string(value, threshold=50) if column.dims else value}")
    return 0
