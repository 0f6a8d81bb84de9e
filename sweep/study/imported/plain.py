"""Finds the dimensions of anyone's table of runs, from the columns that are said to be parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.runs import FAILED, OK
from sweep.design.labels import BLOCK, DESIGN, LABELS
from sweep.errors import InputError, suggest
from sweep.store.names import free_name
from sweep.study.imported.arrays import (
    Dimension,
    coordinates,
    dimension_of,
    has_repeated_places,
    output_variable,
    stated_status,
    status_variable,
    with_fixed,
)
from sweep.study.imported.source import refuse_words_among_numbers, spelling_notes, values_of

_LEAST_FILLED = 0.8  # of the combinations, for a parameter to count as crossed with the others
_MOST_UNEVEN_VALUES = 20  # of a grid's axis
_RESERVED = {"sample", "case", "replicate", "status", *LABELS}


@dataclass(frozen=True)
class Roles:
    """What the user says of the columns, as the arguments of `from_table`. All other columns are outputs."""

    parameters: Sequence[str]
    grid: Sequence[str] | None
    along: Sequence[str]
    replicate: str | None
    ignore: Sequence[str]

    @property
    def named(self) -> list[str]:
        """The columns that are not outputs."""
        replicate = [self.replicate] if self.replicate else []
        return [*self.parameters, *self.along, *replicate, *self.ignore]

    def check(self, frame: pd.DataFrame, source: str) -> None:
        """Refuses names that are not in the table, or that have two roles."""
        for name in self.named:
            if name not in frame:
                raise InputError(f"{source} has no column {name!r}: {suggest(name, map(str, frame.columns))}")
            if self.named.count(name) > 1:
                raise InputError(f"the column {name} is named twice: give it one role")
        for name in self.grid or ():
            if name not in self.parameters:
                raise InputError(f"grid: {name} is not among the parameters: {suggest(name, self.parameters)}")


def read_plain(frame: pd.DataFrame, roles: Roles, source: str) -> tuple[xr.Dataset, list[str]]:
    """Returns the table as a result, and warnings about how it was read."""
    flags = None if "status" in roles.named else stated_status(frame)
    outputs = [name for name in frame.columns if name not in roles.named and (name != "status" or flags is None)]
    _check_cells(frame, roles, outputs, source)
    if flags is None:
        flags = np.where(frame[outputs].isna().all(axis=1), FAILED, OK)

    new_names = _new_names(frame, [*roles.parameters, *roles.along], outputs)
    notes = [f"the column {old} is called {new}, since results need that name" for old, new in new_names.items()]
    for name in [*roles.parameters, *roles.along]:
        notes += spelling_notes(frame[name])
    parameters = frame[list(roles.parameters)].rename(columns=new_names)
    grid = None if roles.grid is None else [new_names.get(name, name) for name in roles.grid]
    varied = [name for name in parameters.columns if parameters[name].nunique() > 1]
    points = _point_numbers(parameters)
    design = _design_dimensions(parameters[varied], grid)
    along = [_axis(frame[name].rename(new_names.get(name, name))) for name in roles.along]
    swept = design + _replicate_dimensions(frame, points, roles, along)

    runs = pd.DataFrame({"point": points} | {dim.name: dim.positions for dim in swept[len(design) :]})
    # A run with several rows is ok if any of them is.
    run_flags = pd.Series(flags).groupby(_point_numbers(runs)).transform("min").to_numpy()
    first_rows = ~runs.duplicated().to_numpy()
    of_runs = [Dimension(dim.name, dim.positions[first_rows], dim.coords) for dim in swept]
    variables = {}
    for name in outputs:
        column = frame[name] if (flags == OK).all() else frame[name].convert_dtypes().where(flags == OK)
        variables[new_names.get(name, name)] = output_variable(column, swept + along)
    variables["status"] = status_variable(run_flags[first_rows], of_runs)

    dataset = xr.Dataset(variables, coordinates(swept + along))
    if "sample" in dataset.dims:
        dataset["sample"].attrs[DESIGN] = f"the rows of {source}"
    absent = int(np.prod([dim.size for dim in design])) - (points.max() + 1)
    if absent:
        notes.append(f"{absent:,} points of the grid have no row in {source}, and count as excluded")
    if not along:
        notes += _notes_on_repeated_rows(frame[outputs], points)
    return with_fixed(dataset, {name: parameters[name] for name in parameters.columns if name not in varied}), notes


def _check_cells(frame: pd.DataFrame, roles: Roles, outputs: list[str], source: str) -> None:
    if not outputs:
        raise InputError(f"{source} has no column left to be an output: name only the inputs as parameters")
    for name in roles.named:
        is_missing = frame[name].isna()
        if name not in roles.ignore and is_missing.any():
            raise InputError(
                f"{source}, row {is_missing.argmax() + 1} below the header: {name} has no value: "
                "fill it in, or remove the row"
            )
    for name in outputs:
        refuse_words_among_numbers(frame[name], source)


def _new_names(frame: pd.DataFrame, parameters: list[str], outputs: list[str]) -> dict[str, str]:
    wanted = {name: f"{name}_parameter" for name in parameters} | {name: f"{name}_out" for name in outputs}
    return {name: free_name(new_name, list(frame.columns)) for name, new_name in wanted.items() if name in _RESERVED}


def _point_numbers(columns: pd.DataFrame) -> np.ndarray:
    """Numbers the distinct rows from 0, as they come."""
    if not len(columns.columns):
        return np.zeros(len(columns), np.intp)
    return columns.groupby(list(columns.columns), sort=False, observed=True).ngroup().to_numpy()


def _axis(column: pd.Series) -> Dimension:
    return dimension_of(column, in_order=values_of(column).dtype.kind != "U")


def _design_dimensions(parameters: pd.DataFrame, grid: Sequence[str] | None) -> list[Dimension]:
    """Returns `sample`, for the parameters that vary together, and then an axis for each of the others."""
    if grid is None:
        grid = _crossed_parameters(parameters.drop_duplicates())
    axes = [_axis(parameters[name]) for name in parameters.columns if name in grid]
    sampled = parameters[[name for name in parameters.columns if name not in grid]]
    if not len(sampled.columns):
        return axes
    positions = _point_numbers(sampled)
    numbers = np.arange(positions.max() + 1)
    sample = Dimension("sample", positions, {"sample": numbers, BLOCK["lhs"]: numbers.astype(np.int32)})
    for name in sampled.columns:
        sample.coords[name] = sample.at_first_rows(sampled[name])
    return [sample, *axes]


def _crossed_parameters(points: pd.DataFrame) -> list[str]:
    """Returns the parameters of which each value was run with all, or nearly all, settings of the others."""
    crossed = []
    for name in list(points.columns):
        others = points.drop(columns=name)
        settings = _point_numbers(others).max() + 1
        combinations = _point_numbers(points).max() + 1
        if combinations >= _LEAST_FILLED * settings * points[name].nunique() and _suits_an_axis(points[name]):
            crossed.append(name)
            points = others
    return crossed


def _suits_an_axis(column: pd.Series) -> bool:
    """Tells whether the values seem chosen and not drawn: they are few, or in even steps on a linear or log scale."""
    values = np.unique(values_of(column))
    if len(values) <= _MOST_UNEVEN_VALUES or values.dtype.kind not in "iuf":
        return True
    scales = [values, np.log(values)] if values[0] > 0 else [values]
    return any(np.allclose(np.diff(scale), np.diff(scale).mean(), rtol=0.05, atol=0) for scale in scales)


def _replicate_dimensions(
    frame: pd.DataFrame, points: np.ndarray, roles: Roles, along: list[Dimension]
) -> list[Dimension]:
    """Returns the dimension `replicate`, or none if each point was run once."""
    point = Dimension(" point", points, {})
    if roles.replicate:
        labels = _axis(frame[roles.replicate]).positions
        positions = pd.Series(labels).groupby(points).rank(method="dense").to_numpy(np.intp) - 1
        if labels.max() == positions.max():  # the points share their labels, which may pair their runs
            positions = labels
    elif along:
        positions = np.zeros_like(points)
    else:
        positions = pd.Series(points).groupby(points).cumcount().to_numpy()
    replicate = Dimension("replicate", positions, {"replicate": np.arange(positions.max() + 1)})
    if has_repeated_places([point, replicate, *along], len(frame)):
        same = " and ".join(["parameters", *filter(None, [roles.replicate]), *roles.along])
        fix = "name the column that tells runs apart as replicate"
        if roles.replicate:
            fix = "name the column in which they differ among the parameters, or as along if it is a time"
        raise InputError(f"some rows have the same {same}: {fix}")
    return [replicate] if replicate.size > 1 else []


def _notes_on_repeated_rows(outputs: pd.DataFrame, points: np.ndarray) -> Iterator[str]:
    """Warns of a column that suggests that the rows of one point are not replicates."""
    rows_at_point = np.bincount(points)
    if len(rows_at_point) < 2 or rows_at_point.max() < 2:
        return
    for name, column in outputs.items():
        # An output would not take each of its values equally often at every point.
        counts = column.groupby(points).value_counts()
        distinct = column.nunique()
        is_everywhere = len(counts) >= _LEAST_FILLED * distinct * len(rows_at_point)
        at_each_point = counts.groupby(level=0)
        is_even = (at_each_point.max() - at_each_point.min()).max() <= 1  # a row may be lacking
        if distinct > 1 and is_everywhere and is_even:
            yield (
                f"{name} takes the same values at every point, yet was read as an output, and the rows as replicates: "
                "name it among the parameters, as along if it is a time, or as replicate if it numbers the runs"
            )
