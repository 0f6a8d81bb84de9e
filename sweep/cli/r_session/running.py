"""The requests of an R session that run a model. Their arguments go unchanged to the Python function of their name."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import sweep
from sweep.cli.r_session import reading
from sweep.cli.r_session.wording import UNNAMED_DIMENSION
from sweep.design.axes import Design
from sweep.design.points import cases, grid
from sweep.errors import InputError, naming
from sweep.languages.r.saved import OBJECTS, SavedFunction
from sweep.store.files.folder import SAVED_FROM_R, Folder


def carry_out(request: dict[str, Any], exchange: Path) -> dict[str, Any]:
    """Runs the sweep or answers the question, and returns the reply with its table."""
    action = request["action"]
    folder = Folder(Path(request["out"]))
    arguments = dict(request.get("arguments") or {})
    arguments["fixed"] = dict(request["fixed"])
    if "across" in arguments:
        raise InputError("across: give `grid` or `cases` in its place")
    if (design := _design(request)) is not None:
        arguments["design" if action == "run" else "across"] = design
    _refuse_positions(arguments.get("observed"))
    with ExitStack() as cleanup:
        if "scheduler" in arguments:  # Python's functions take a client, which R cannot make
            from sweep.engine.clusters.existing import client_of

            ca_file, cert, key = (_take_path(arguments, name) for name in ("tls_ca_file", "tls_cert", "tls_key"))
            arguments["client"] = cleanup.enter_context(client_of(arguments.pop("scheduler"), ca_file, cert, key))
        model = request.get("model")
        if model is None:
            objects = cleanup.enter_context(_kept_in(folder, exchange / "saved"))
            model = SavedFunction(objects, exchange)
        result = getattr(sweep, action)(model, out=folder.path, **arguments)
    if action == "run":
        return reading.reply_with_runs(folder, result, [])
    return reading.reply_with_answer(folder, result)


def _take_path(arguments: dict[str, Any], name: str) -> Path | None:
    return Path(arguments.pop(name)).expanduser() if name in arguments else None


def _design(request: dict[str, Any]) -> Design | None:
    """Returns the product of the sample, the cases and the grid; None leaves an experiment file its own design."""
    design = Design()
    if request["sample"] is not None:
        from sweep.design.sampled import from_table

        if not isinstance(request["sample"], dict):
            raise InputError('sample: give a list such as list(method = "lhs", n = 100, factors = list(r = c(0, 1)))')
        design *= from_table(request["sample"])
    if request["cases"]:
        columns = {"case": request["labels"], **request["cases"]}
        with naming("cases"):
            design *= cases([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])
    design *= grid(**dict(request["grid"]))
    return design if design.axes else None


def _refuse_positions(observed: Any) -> None:
    """Refuses a table that places observations by position, which R counts from 1 and the results from 0."""
    for name in getattr(observed, "columns", ()):
        if UNNAMED_DIMENSION.search(name) and observed[name].dtype.kind == "i":
            raise InputError(
                f"observed: {name} is only a position: give a list of whole vectors, with NA for gaps, "
                "or have the model return a data frame with a column such as year"
            )


@contextmanager
def _kept_in(folder: Folder, saved: Path) -> Iterator[Path]:
    """Moves a saved model into the results folder, and yields the path of its objects.

    Afterwards the folder keeps only the model that its manifest names, so a refused one leaves no trace.
    """
    earlier = reading.saved_objects(folder)  # refuses a folder that holds something else
    place = folder.path.absolute() / SAVED_FROM_R / uuid.uuid4().hex[:12]
    was_there = folder.path.exists()
    try:
        shutil.copytree(saved, place)
    except OSError as error:
        raise InputError(f"{folder.path} cannot be written ({error.strerror}): choose another `out`") from None
    try:
        yield place / OBJECTS
    finally:
        current = reading.saved_objects(folder)
        for objects in (earlier, place / OBJECTS):
            if objects and objects != current:
                shutil.rmtree(objects.parent, ignore_errors=True)
        with suppress(OSError):  # unless they are empty
            place.parent.rmdir()
            if not was_there:
                folder.path.rmdir()
