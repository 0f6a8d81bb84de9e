"""Running an experiment's own analysis."""

import importlib
import sys
import traceback
from collections.abc import Iterator, Mapping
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
    """The tables, figures and paragraphs that the file's `analyse(ds)` returns, by heading.

    `analyse(ds, answer)` also gets the answer of a calibration or a search.
    """
    if not analysis.is_file():
        raise InputError(f"{analysis}: there is no such analysis file: put it back, or correct `analysis`")
    analysis = analysis.resolve()
    try:
        with _loaded(analysis) as module:
            analyse = getattr(module, "analyse", None)
            # A copy, so that what the analysis adds or renames is not reported as a result.
            wants_answer = answer is not None and callable(analyse) and "answer" in signature_of(analyse).parameters
            found = analyse(ds.copy(), **{"answer": answer} if wants_answer else {}) if callable(analyse) else None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(analysis)]
        where = f"{analysis.name}, line {lines[-1]}" if lines else analysis.name
        raise SweepError(f"{where}: {type(error).__name__}: {error}") from error
    if not callable(analyse):
        raise InputError(f"{analysis.name} has no function `analyse`: add `def analyse(ds):`, spelt with an s")
    if not isinstance(found, Mapping):
        raise InputError(f"{analysis.name}: analyse returned {type(found).__name__}: return a dict, heading → item")
    checked = {str(key): item.to_frame() if isinstance(item, pd.Series) else item for key, item in found.items()}
    for heading, item in checked.items():
        if not isinstance(item, Finding):
            raise InputError(
                f"{analysis.name}: {heading!r} is a {type(item).__name__}: give a DataFrame, a Figure or text"
            )
    return checked


@contextmanager
def _loaded(path: Path) -> Iterator[ModuleType]:
    """Modules beside the file can be imported meanwhile, and are then forgotten: other experiments reuse names."""
    if path.is_relative_to(_PACKAGE / "models"):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        yield importlib.import_module(".".join(parts).removesuffix(".__init__"))
        return
    module, folder, before = ModuleType("_sweep_analysis"), path.parent, set(sys.modules)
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
        for name in set(sys.modules) - before:
            file, top = Path(getattr(sys.modules[name], "__file__", None) or ""), name.partition(".")[0]
            if top != _PACKAGE.name and (file == folder / f"{top}.py" or file.is_relative_to(folder / top)):
                del sys.modules[name]
