"""Running an experiment's own analysis."""

import importlib
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.errors import InputError, SweepError
from sweep.introspection.signature.annotations import signature_of

Finding: TypeAlias = pd.DataFrame | Figure | str

_PACKAGE = Path(__file__).resolve().parent.parent


def findings(ds: xr.Dataset, analysis: Path, answer: xr.Dataset | None = None) -> dict[str, Finding]:
    """Returns the tables, figures and paragraphs that the file's `analyse(ds)` makes, by heading.

    `analyse(ds, answer)` also gets the answer of a calibration or a search.
    """
    if not analysis.is_file():
        raise InputError(f"{analysis}: there is no such analysis file: put it back, or correct `analysis`")
    analysis = analysis.resolve()
    try:
        with _loaded(analysis) as module:
            analyse = getattr(module, "analyse", None)
            returned = _call(analyse, ds, answer) if callable(analyse) else None
    except (Exception, SystemExit) as error:
        raise SweepError(f"{_place_of(error, analysis)}: {type(error).__name__}: {error}") from error
    if not callable(analyse):
        raise InputError(f"{analysis.name} has no function `analyse`: add `def analyse(ds):`, spelt with an s")
    return _checked(returned, analysis.name)


def _call(analyse: Callable[..., object], ds: xr.Dataset, answer: xr.Dataset | None) -> object:
    # A copy, so that what the analysis adds or renames is not reported as a result.
    runs = ds.copy()
    if answer is not None and "answer" in signature_of(analyse).parameters:
        return analyse(runs, answer=answer)
    return analyse(runs)


def _place_of(error: BaseException, analysis: Path) -> str:
    """Returns the file's name, with the last of its lines that the error passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(analysis)]
    return f"{analysis.name}, line {lines[-1]}" if lines else analysis.name


def _checked(returned: object, file_name: str) -> dict[str, Finding]:
    """Returns an analysis's result as findings, and refuses what the page cannot show."""
    if not isinstance(returned, Mapping):
        raise InputError(f"{file_name}: analyse returned {type(returned).__name__}: return a dict, heading → item")
    checked = {str(key): item.to_frame() if isinstance(item, pd.Series) else item for key, item in returned.items()}
    for heading, item in checked.items():
        if not isinstance(item, Finding):
            raise InputError(f"{file_name}: {heading!r} is a {type(item).__name__}: give a DataFrame, a Figure or text")
    return checked


@contextmanager
def _loaded(path: Path) -> Iterator[ModuleType]:
    """Runs the file, and yields it as a module.

    Modules beside it can be imported meanwhile, and are then forgotten, since other experiments reuse their names.
    """
    if path.is_relative_to(_PACKAGE / "models"):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        yield importlib.import_module(".".join(parts).removesuffix(".__init__"))
        return
    folder = path.parent
    imported_before = set(sys.modules)
    module = ModuleType("_sweep_analysis")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
        yield module
    finally:
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
        _forget_modules(set(sys.modules) - imported_before, folder)


def _forget_modules(names: set[str], folder: Path) -> None:
    """Takes out of `sys.modules` those of these modules that were imported from the folder."""
    for name in names:
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        package = name.partition(".")[0]
        is_from_folder = file == folder / f"{package}.py" or file.is_relative_to(folder / package)
        if is_from_folder and package != _PACKAGE.name:
            del sys.modules[name]
