"""Each year's standard error of an index, brought to the scale of its logarithm."""

from typing import Literal

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.names import Kind, kind_of, listed, says
from sweep.models.shared.stock_tables.years import Caution, Yearly, spans

Scale = Literal["log", "cv", "percent", "index"]
SCALES = {
    "log": "the standard error of log {}",
    "cv": "the CV of {}",
    "percent": "the CV of {}, in per cent",
    "index": "the standard error of {}, in its units",
}
_LIKELY = (0.005, 1.0)  # of a median standard error on the log scale
_LARGEST = 3
_FILLERS = names.ERROR | names.UNITS | {"log", "ln", "std", "standard", "st", "type", "of", "de", "pct", "percent"}


def owner_of(error: str, indices: list[str] | tuple[str, ...], order: list[str]) -> str | None:
    """Returns the index that a column of errors is named after. A bare `se` goes with the index to its left."""

    def core(name: str) -> list[str]:
        words = names.parts(name.partition("(")[0].partition("_per_")[0])
        return sorted(set(words) - _FILLERS)

    def without_kind(name: str) -> list[str]:
        return [word for word in core(name) if word not in names.INDEX]

    if not core(error) and error in order:
        left = [name for name in order[: order.index(error)] if name in indices or kind_of(name) is Kind.INDEX]
        if left:
            return left[-1] if left[-1] in indices else None
        return indices[0] if len(indices) == 1 else None
    for form in core, without_kind:
        matching = [name for name in indices if form(name) == core(error)]
        if len(matching) == 1:
            return matching[0]
    return None


def _is_named_after(error: str, columns: list[str]) -> bool:
    return not _FILLERS.issuperset(names.parts(error)) and bool(owner_of(error, columns, []))


def in_columns(yearly: Yearly, indices: tuple[str, ...], chosen: bool | tuple[str, ...]) -> dict[str, str]:
    """Returns each index's column of errors: as listed, or found by name."""
    table, file = yearly.table, yearly.file
    if not isinstance(chosen, bool):
        if len(chosen) != len(indices):
            raise InputError(f"index_se lists {len(chosen)} columns: give one for each of {listed(indices)}, or none")
        pairs = {index: name for index, name in zip(indices, chosen, strict=True) if name and name != "none"}
        for name in pairs.values():
            if name not in table or name in indices:
                raise InputError(f"{file} has no errors under {name!r}: {suggest(name, table.columns.drop(indices))}")
        return pairs
    errors = [name for name in table if kind_of(name) is Kind.ERROR and name not in indices]
    errors = sorted((name for name in errors if not says(name, names.CATCH)), key=lambda name: says(name, names.CV))
    return {owner: name for name in errors if (owner := owner_of(name, indices, list(table)))}


def in_own_table(errors: Yearly, table: pd.DataFrame, indices: tuple[str, ...]) -> dict[str, str]:
    """Returns each index's column in a table of errors.

    They are matched by name; else by the years that are filled; else, as in JABBA, by position.
    """
    columns = [name for name in errors.table if name not in table or name in indices or kind_of(name) is Kind.ERROR]
    unused = [name for name in table if name not in indices]
    columns = [name for name in columns if kind_of(name) is not Kind.SPREAD and not _is_named_after(name, unused)]
    pairs = {}
    for name in columns:
        owner = name if name in indices else owner_of(name, indices, columns)
        if owner:
            pairs[owner] = name
    for index in indices:
        years = table[index].dropna().index
        free = [name for name in columns if name not in pairs.values()]
        alike = [name for name in free if errors.table[name].dropna().index.equals(years)]
        indices_alike = [name for name in indices if table[name].dropna().index.equals(years)]
        if index not in pairs and len(alike) == 1 and len(indices_alike) == 1:
            pairs[index] = alike[0]
    if not pairs and len(columns) == len(indices):
        pairs = dict(zip([name for name in table if name in indices], columns, strict=True))
    lacking = [name for name in indices if name not in pairs]
    if lacking and (not pairs or len(columns) >= len(indices)):
        raise InputError(f"{errors.file}: which column holds the errors of {lacking[0]}? Give it that name")
    return pairs


def scale_of(errors: pd.Series, index: pd.Series, file: str, has_error_table: bool) -> Scale:
    """Tells what a column of errors is, from its name and its size, or asks the user to say.

    A table of nothing but standard errors has them on the log scale by custom; a column may have either.
    """
    name, typical = str(errors.name), errors[index.notna()].median()
    if kind_of(name) is Kind.SPREAD:
        raise InputError(f"{file}: {name!r} looks like a limit or a variance: give a standard error, or set se_scale")
    if says(name, names.CV) or says(file, names.CV):
        return "percent" if typical > 2 else "cv"
    if any(word.startswith(("log", "ln")) or word.endswith("log") for word in names.parts(name)):
        return "log"
    relative = (errors / index).median()
    as_log, as_index = (_LIKELY[0] <= size <= _LIKELY[1] for size in (typical, relative))
    if typical <= _LIKELY[1] and (has_error_table or not as_index):
        return "log"
    if as_index and not as_log:
        return "index"
    raise InputError(
        f"{file}: is {name!r} the error of the logarithm of {index.name}, or in its own units? "
        "Set se_scale to log, index, cv or percent, or index_se=false to leave it out"
    )


def on_log_scale(errors: pd.Series, index: pd.Series, scale: Scale, file: str) -> tuple[pd.Series, list[Caution]]:
    """Returns the errors of the logarithm in the years of `index`. A year without one takes the median."""
    written = errors.reindex(index.dropna().index)
    relative = written / {"percent": 100, "index": index.dropna()}.get(scale, 1)
    logs = written if scale == "log" else np.sqrt(np.log1p(relative**2))
    largest = _LARGEST if scale == "log" else 3 * _LARGEST
    wrong = written[(written < 0) | (relative > largest)]
    if wrong.size:
        raise InputError(
            f"{file}: {errors.name} in {wrong.index[0]} is {wrong.iloc[0]:g}, which cannot be "
            f"{SCALES[scale].format(index.name)}: correct or empty the cell, or set se_scale"
        )
    empty = written.index[written.isna()]
    if not empty.size:
        return logs, []
    if empty.size == written.size:
        raise InputError(f"{file}: {errors.name} has no value in any year of {index.name}")
    sentence = f"{index.name} has no standard error in {spans(empty)}, and takes the median of its others."
    return logs.fillna(logs.median()), [Caution("", sentence)]
