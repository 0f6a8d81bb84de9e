"""Checks the values that a request gives to the model's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.axes import Axis
from sweep.design.keys import column_keys
from sweep.design.points import TableAxis
from sweep.errors import InputError, naming
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.signature.conversion import NO_MATCH, untyped
from sweep.introspection.signature.fields import class_with_fields, split_name
from sweep.introspection.signature.parameters import REQUIRED, Parameter
from sweep.introspection.values import DEFAULT, Gap, as_numbers, column, label, map_files
from sweep.introspection.values.datafiles import DataFile
from sweep.study.request.empty_cells import settle_gaps, skipped_rows_in_words
from sweep.study.request.request import Request

# The table of an experiment file that the values along a dimension come from, for messages.
_TABLE_OF_DIMENSION = {"case": "cases", "sample": "sample.factors"}


class Values:
    """Checks a request's values against the model's parameters. Call `axes` first, and then `fixed`.

    `written` are parameters whose text names where runs write, and so is not an input file.
    """

    def __init__(self, request: Request, model: Model, written: Collection[str]) -> None:
        self._request = request
        self._model = model
        self._written = written
        self._varied = {name for axis in request.design.axes for name in axis.columns}
        self._filled: set[str] = set()  # varied, with a fixed value for the cases that leave them out
        self._given: dict[str, Any] = {}
        for name, value in request.fixed.items():
            self._given |= self._as_fields(name, value)

    def _as_fields(self, name: str, value: Any) -> dict[str, Any]:
        """Returns a fixed value by name, or its fields by dotted names.

        TOML reads `config.K = 5` as a table, which for a dataclass or pydantic parameter means its fields.
        """
        if type(value) is dict and value:
            with naming(self._request.where(name, "fixed")):
                parameter = self._model.parameter(name)
            if self._model.external:
                _warn_of_lost_fields(self._request, parameter, value)
            elif class_with_fields(parameter.annotation) or class_with_fields(type(parameter.default)):
                fields: dict[str, Any] = {}
                for field, item in value.items():
                    fields |= self._as_fields(f"{name}.{field}", item)
                return fields
        return {name: value}

    def _parameter(self, name: str) -> Parameter:
        return self._model.parameter(name, self._given.get(self._root(name), REQUIRED))

    def _root(self, name: str) -> str:
        """Returns the parameter that a name such as `config.K` is a field of."""
        return split_name(name, self._model.parameters)[0]

    def _with_files(self, name: str, value: Any) -> Any:
        """Returns the value with each file in it as the runs should get it."""
        return map_files(value, lambda file: self._file_for_runs(name, file))

    def _file_for_runs(self, name: str, file: DataFile) -> DataFile | str:
        if file.is_folder and self._model.is_catalogue:
            # Another sweep's folder stands for its results, so that a new report there is no change.
            results = file.path / "results.nc"
            if not results.is_file():
                raise InputError(f"{file.label} is a folder: give the path of a file")
            file = DataFile.read(f"{file.label.rstrip('/')}/results.nc", results, file.as_text)
        if name not in self._written:
            return file.with_companions(self._model.declared.companions)
        # A place where runs write is known by its name alone, whatever it holds.
        if file.as_text:
            return file.label
        return DataFile(file.label, digest(file.label), file.path, is_folder=True)

    def axes(self) -> tuple[Axis, ...]:
        """Returns the design's axes, with their values checked and converted for the model."""
        parameters = self._model.parameters | {name: self._field(name) for name in self._varied if "." in name}
        text = [name for name, parameter in parameters.items() if parameter.is_text]
        integers = frozenset(name for name, parameter in parameters.items() if parameter.is_integer)
        with naming(str(self._request.file or "")):
            adapted = [axis.for_model(parameters, text, integers) for axis in self._request.design.axes]
        self._varied = {name for axis in adapted for name in axis.columns}
        for axis in adapted:
            if isinstance(axis, TableAxis) and axis.skipped_lines:
                self._request.caution(skipped_rows_in_words(axis.path.name, axis.skipped_lines))
        return tuple(map(self._checked_axis, adapted))

    def _field(self, name: str) -> Parameter:
        try:
            return self._parameter(name)
        except InputError:  # reported when its values are checked
            return Parameter(name)

    def _checked_axis(self, axis: Axis) -> Axis:
        columns = {}
        for name in axis.columns:
            table = "grid" if name == axis.dim else _TABLE_OF_DIMENSION[axis.dim]
            with naming(self._request.where(name, table)):
                columns[name] = self._checked_column(axis, name)
        if "case" in axis.labels and "case" in self._model.parameters:
            raise InputError(
                f"case is both a parameter of {self._model.name} and a label of the design: rename the parameter"
            )
        checked = Axis(axis.dim, columns, dict(axis.labels), dict(axis.attrs))
        if axis.dim in ("status", "replicate"):  # the result needs these names for itself
            dim = f"{axis.dim}_parameter"
            return replace(checked, dim=dim, labels={dim: columns[axis.dim]})
        return checked

    def _checked_column(self, axis: Axis, name: str) -> np.ndarray:
        parameter = self._parameter(name)
        values = axis.columns[name]
        if values.dtype == object and any(isinstance(value, Gap) for value in values):
            values = settle_gaps(parameter, values, self._given, axis.labels.get("case"), self._request.caution)
        if name in self._given and any(value is DEFAULT for value in values):
            values = column([self._given[name] if value is DEFAULT else value for value in values.tolist()])
            self._filled.add(name)
        values = parameter.check_column(values, self._request.folder(name))
        if self._is_computed(axis, name):
            values = _whole_if_likely(values, parameter)
        if values.dtype == object:
            values = column([self._with_files(name, value) for value in values])
        if name == axis.dim:
            _refuse_repeats(name, values)
        return values

    def _is_computed(self, axis: Axis, name: str) -> bool:
        """Returns whether these values come from a range or a distribution, so that the user did not choose a type."""
        return axis.dim == "sample" or name in self._request.ranges - self._request.overridden

    def is_set(self, name: str) -> bool:
        """Returns whether the request varies or fixes this parameter."""
        return name in self._varied or name in self._given

    def fixed(self, supplied: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Returns the values of the parameters that are on no axis, and all defaults.

        `supplied` are the parameters whose values the engine gives to each run.
        """
        defaults = {
            name: self._with_files(name, value) for name, value in self._model.defaults.items() if name not in supplied
        }
        fixed = {name: value for name, value in defaults.items() if name not in self._varied}
        for name, value in self._given.items():
            with naming(self._request.where(name, "fixed")):
                if name not in self._varied:
                    checked = self._parameter(name).check(value, self._request.folder(name))
                    fixed[name] = self._with_files(name, checked)
                elif name not in self._filled:
                    raise InputError("is both fixed and varied: keep one")
        defaults |= self._overridden_defaults(defaults)
        self._refuse_missing_values({*self._varied, *fixed}, supplied)
        return fixed, defaults

    def _overridden_defaults(self, known: Collection[str]) -> dict[str, Any]:
        """Returns further defaults, such as a config's fields, which matter to a run's key only where overridden."""
        defaults = {}
        for name in sorted({*self._varied, *self._given}.difference(known)):
            is_field = "." in name and name not in self._model.parameters
            if is_field and self._root(name) in self._varied:  # its default differs from point to point
                continue
            parameter = self._parameter(name)
            if parameter.default is REQUIRED:
                continue
            value = untyped(parameter.default, parameter.folder)
            if value is not NO_MATCH:
                defaults[name] = self._with_files(name, value)
        return defaults

    def _refuse_missing_values(self, with_values: set[str], supplied: Collection[str]) -> None:
        present = {*with_values, *map(self._root, with_values), *supplied}
        for name, parameter in self._model.parameters.items():
            if parameter.default is REQUIRED and name not in present:
                where = self._request.where(name, "fixed")
                raise InputError(f"{where}: {self._model.name} needs a value: give {parameter.expected}")


def _warn_of_lost_fields(request: Request, parameter: Parameter, table: dict[str, Any]) -> None:
    """Warns if a table lacks fields of the default that it replaces, since R reads those as NULL and carries on."""
    default = parameter.default
    if parameter.takes_missing and isinstance(default, Mapping) and table.keys() < default.keys():
        lost = [field for field in default if field not in table]
        message = (
            f"the table given for {parameter.name} replaces its default, and has no {', '.join(lost)}: "
            f'to change one field, set "{parameter.name}.{next(iter(table))}", in quotes'
        )
        request.caution(message)


def _whole_if_likely(values: np.ndarray, parameter: Parameter) -> np.ndarray:
    """Returns floats as ints if all are whole, and the parameter was probably written for ints."""
    if values.dtype.kind != "f" or parameter.likely_number_type is not int:
        return values
    if (values == np.floor(values)).all() and np.abs(values).max() < 2.0**63:
        return values.astype(np.int64)
    return values


def _refuse_repeats(name: str, values: np.ndarray) -> None:
    """Refuses a grid axis that has a value twice."""
    values = as_numbers(values)
    if values.dtype != object and (values[1:] > values[:-1]).all():
        return
    identities = [values]
    if values.dtype == object:  # two files with one content, or 1 and "1", which would share a label
        identities = [column_keys(name, values)[:, 0], np.array([label(value) for value in values])]
    for identity in identities:
        order = np.argsort(identity, kind="stable")
        in_order = identity[order]
        repeats = np.flatnonzero(in_order[1:] == in_order[:-1])
        if len(repeats):
            pair = values[order[repeats[0] : repeats[0] + 2]]
            first, second = map(label, pair.tolist())
            problem = f"{first} is there twice" if first == second else f"{first} and {second} are the same"
            raise InputError(f"{problem}: keep one, and use replicates to repeat runs")
