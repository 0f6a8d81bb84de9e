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


class Values:
    """`written` are parameters whose text names where runs write, and so is not an input file."""

    def __init__(self, request: Request, model: Model, written: Collection[str]) -> None:
        self._request, self._model, self._written = request, model, written
        self._varied = {name for axis in request.design.axes for name in axis.columns}
        self._filled: set[str] = set()  # varied, with a fixed value for the cases that leave them out
        self._given: dict[str, Any] = {}
        for name, value in request.fixed.items():
            self._given |= self._as_fields(name, value)

    def _as_fields(self, name: str, value: Any) -> dict[str, Any]:
        """TOML reads `config.K = 5` as a table, which for a dataclass or pydantic parameter means its fields."""
        if type(value) is dict and value:
            with naming(self._request.where(name, "fixed")):
                parameter = self._model.parameter(name)
            if self._model.external:
                _warn_of_lost_fields(self._request, parameter, value)
            elif class_with_fields(parameter.annotation) or class_with_fields(type(parameter.default)):
                parts = (self._as_fields(f"{name}.{field}", item) for field, item in value.items())
                return {key: item for part in parts for key, item in part.items()}
        return {name: value}

    def _parameter(self, name: str) -> Parameter:
        return self._model.parameter(name, self._given.get(self._root(name), REQUIRED))

    def _root(self, name: str) -> str:
        """The parameter that a name such as `config.K` is a field of."""
        return split_name(name, self._model.parameters)[0]

    def _with_files(self, name: str, value: Any) -> Any:
        def settle(file: DataFile) -> Any:
            if file.is_folder and self._model.is_catalogue:
                if not (results := file.path / "results.nc").is_file():
                    raise InputError(f"{file.label} is a folder: give the path of a file")
                # Another sweep's folder stands for its results, so that a new report there is no change.
                file = DataFile.read(f"{file.label.rstrip('/')}/results.nc", results, file.as_text)
            if name in self._written:  # a place, with no content
                return (
                    file.label if file.as_text else DataFile(file.label, digest(file.label), file.path, is_folder=True)
                )
            return file.with_companions(self._model.declared.companions)

        return map_files(value, settle)

    def axes(self) -> tuple[Axis, ...]:
        parameters = self._model.parameters | {name: self._field(name) for name in self._varied if "." in name}
        text = [name for name, own in parameters.items() if own.is_text]
        integers = frozenset(name for name, own in parameters.items() if own.is_integer)
        with naming(str(self._request.file or "")):
            adapted = [axis.for_model(parameters, text, integers) for axis in self._request.design.axes]
        self._varied = {name for axis in adapted for name in axis.columns}
        for axis in adapted:
            if isinstance(axis, TableAxis) and axis.skipped_lines:
                self._request.caution(skipped_rows_in_words(axis.path.name, axis.skipped_lines))
        return tuple(map(self._axis, adapted))

    def _field(self, name: str) -> Parameter:
        try:
            return self._parameter(name)
        except InputError:  # said when its values are checked
            return Parameter(name)

    def _axis(self, axis: Axis) -> Axis:
        columns, request = {}, self._request
        for name, values in axis.columns.items():
            table = "grid" if name == axis.dim else {"case": "cases", "sample": "sample.factors"}[axis.dim]
            if values.dtype == object and any(isinstance(value, Gap) for value in values):
                with naming(request.where(name, table)):
                    case_labels = axis.labels.get("case")
                    values = settle_gaps(self._parameter(name), values, self._given, case_labels, request.caution)
            if name in self._given and any(value is DEFAULT for value in values):
                values = column([self._given[name] if value is DEFAULT else value for value in values.tolist()])
                self._filled.add(name)
            with naming(request.where(name, table)):
                values = self._parameter(name).check_column(values, request.folder(name))
                if self._is_computed(axis, name):
                    values = _whole_if_likely(values, self._parameter(name))
                if values.dtype == object:
                    values = column([self._with_files(name, value) for value in values])
                if name == axis.dim:
                    _refuse_repeats(name, values)
            columns[name] = values
        if "case" in axis.labels and "case" in self._model.parameters:
            raise InputError(
                f"case is both a parameter of {self._model.name} and a label of the design: rename the parameter"
            )
        checked = Axis(axis.dim, columns, dict(axis.labels), dict(axis.attrs))
        if axis.dim in ("status", "replicate"):  # the result's own names
            return replace(checked, dim=f"{axis.dim}_parameter", labels={f"{axis.dim}_parameter": columns[axis.dim]})
        return checked

    def _is_computed(self, axis: Axis, name: str) -> bool:
        """Whether we made these values, from a range or a distribution, so that their type is nobody's choice."""
        return axis.dim == "sample" or name in self._request.ranges - self._request.overridden

    def is_set(self, name: str) -> bool:
        return name in self._varied or name in self._given

    def fixed(self, supplied: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The values of the parameters that are on no axis, and all defaults. The engine gives those `supplied`."""
        model, request = self._model, self._request
        defaults = {name: self._with_files(name, own) for name, own in model.defaults.items() if name not in supplied}
        fixed = {name: value for name, value in defaults.items() if name not in self._varied}
        for name, value in self._given.items():
            with naming(request.where(name, "fixed")):
                if name not in self._varied:
                    fixed[name] = self._with_files(name, self._parameter(name).check(value, request.folder(name)))
                elif name not in self._filled:
                    raise InputError("is both fixed and varied: keep one")
        # Other defaults, such as a table or a config's field, matter to a run's key only where they are overridden.
        for name in sorted({*self._varied, *self._given} - defaults.keys()):
            base_varies = "." in name and name not in model.parameters and self._root(name) in self._varied
            own = Parameter(name) if base_varies else self._parameter(name)
            if own.default is not REQUIRED and (value := untyped(own.default, own.folder)) is not NO_MATCH:
                defaults[name] = self._with_files(name, value)
        present = set(map(self._root, (*self._varied, *fixed))) | {*self._varied, *fixed, *supplied}
        for name, parameter in model.parameters.items():
            if parameter.default is REQUIRED and name not in present:
                raise InputError(
                    f"{request.where(name, 'fixed')}: {model.name} needs a value: give {parameter.expected}"
                )
        return fixed, defaults


def _warn_of_lost_fields(request: Request, parameter: Parameter, table: dict[str, Any]) -> None:
    """R reads a field that a list lacks as NULL, and carries on."""
    default = parameter.default
    if parameter.takes_missing and isinstance(default, Mapping) and table.keys() < default.keys():
        lost = [field for field in default if field not in table]
        message = (
            f"the table given for {parameter.name} replaces its default, and has no {', '.join(lost)}: "
            f'to change one field, set "{parameter.name}.{next(iter(table))}", in quotes'
        )
        request.caution(message)


def _whole_if_likely(values: np.ndarray, parameter: Parameter) -> np.ndarray:
    if values.dtype.kind != "f" or parameter.likely_number_type is not int:
        return values
    if (values == np.floor(values)).all() and np.abs(values).max() < 2.0**63:
        return values.astype(np.int64)
    return values


def _refuse_repeats(name: str, values: np.ndarray) -> None:
    values = as_numbers(values)
    if values.dtype != object and (values[1:] > values[:-1]).all():
        return
    kinds = [values]
    if values.dtype == object:  # two files with one content, or 1 and "1", which would share a label
        kinds = [column_keys(name, values)[:, 0], np.array([label(value) for value in values])]
    for marks in kinds:
        order = np.argsort(marks, kind="stable")
        if len(repeats := np.flatnonzero(marks[order][1:] == marks[order][:-1])):
            first, second = map(label, values[order[repeats[0] : repeats[0] + 2]].tolist())
            twice = f"{first} is there twice" if first == second else f"{first} and {second} are the same"
            raise InputError(f"{twice}: keep one, and use replicates to repeat runs")
