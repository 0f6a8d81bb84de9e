"""Lays out the points that a question's rounds choose as plans."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.questions import Across, Columns, Question
from sweep.design.axes import Axis
from sweep.design.labels import LONG_NAMES, REPEAT, ROUND, SAMPLED_FROM, SETTING
from sweep.design.plan import Plan
from sweep.design.regions import Region
from sweep.design.vectors import as_parameters, attributes, vectors_of
from sweep.errors import InputError, SweepWarning
from sweep.introspection.values import as_numbers, label
from sweep.study.request.exclusions import with_exclusions
from sweep.study.request.validation import Study


@dataclass(frozen=True, eq=False)
class Points:
    """Points that rounds have chosen."""

    setting: np.ndarray  # the number of each one's setting
    rounds: np.ndarray
    columns: Columns

    def __len__(self) -> int:
        return len(self.setting)

    @classmethod
    def of(cls, setting: int, round_number: int, columns: Columns) -> "Points":
        count = len(next(iter(columns.values())))
        return cls(np.full(count, setting), np.full(count, round_number), columns)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(
            np.concatenate([part.setting for part in parts]),
            np.concatenate([part.rounds for part in parts]),
            {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        )

    def where(self, kept: np.ndarray) -> "Points":
        columns = {name: values[kept] for name, values in self.columns.items()}
        return Points(self.setting[kept], self.rounds[kept], columns)


@dataclass(frozen=True)
class CheckedQuestion:
    """A question that fits its model. It is answered at each setting, which is a point of the user's design."""

    study: Study  # its last axis only probes the factors; the others are the settings
    question: Question
    runs: int  # at each setting
    region: Region | None = None  # points outside it are excluded

    @property
    def settings(self) -> Plan:
        return replace(self.study.plan, axes=self.study.plan.axes[:-1])

    def study_of(self, points: Points) -> Study:
        """The study that runs these points. All settings share one axis, since each has points of its own."""
        study = self.study
        settings = self.settings
        probe = study.plan.axes[-1]
        columns = settings.columns(points.setting)
        factors = self.question.factors
        for name, values in as_parameters(factors, points.columns).items():
            columns[name] = values.astype(probe.columns[name].dtype)
        for vector in vectors_of(factors):
            columns[vector.name] = _like(probe.columns[vector.name][0], columns[vector.name])
        labels = {ROUND: points.rounds}
        if settings.axes:
            labels[SETTING] = points.setting
        plan = replace(study.plan, axes=(Axis("sample", columns),), replicates=1, random=True)
        # Without this, runs at the same values would all share one random stream.
        keys = pd.Series(plan.keys(np.arange(len(points.setting)), plan.defaults)[:, 0])
        labels[REPEAT] = keys.groupby(keys).cumcount().to_numpy()
        attrs: dict[str, Any] = {name: {"long_name": LONG_NAMES[name]} for name in labels}
        for name, described in attributes(factors).items():
            attrs[name] = described | {SAMPLED_FROM: f"chosen in rounds, within: {described[SAMPLED_FROM]}"}
        labels |= {factor.name: points.columns[factor.name] for factor in factors if factor.vector}
        plan = replace(plan, axes=(Axis("sample", columns, labels, attrs),))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SweepWarning)  # a rule may well be idle in one round
            plan = with_exclusions(plan, study.request, study.model)
        if self.region:
            outside = ~self.region.contains(points.columns)
            plan = replace(plan, left_out=outside if plan.left_out is None else plan.left_out | outside)
        return replace(study, plan=plan)

    def excludes(self, setting: int, columns: Columns) -> np.ndarray:
        """Tells which of these points of a setting the user leaves out."""
        points = Points.of(setting, 0, columns)
        try:
            return self.study_of(points).plan.excluded
        except InputError as error:
            if "every point is excluded" not in str(error):
                raise
            return np.ones(len(points), bool)

    def across(self, quantities: Mapping[str, Mapping[str, str]]) -> Across:
        """The settings, as the answer's dimensions and coordinates."""
        settings = replace(self.settings, random=False, replicates=1)
        coords = {}
        for axis in settings.axes:
            along_axis = {axis.dim: np.arange(len(axis))} | dict(axis.labels) | dict(axis.columns)
            for name, values in along_axis.items():
                coords[name] = xr.Variable(axis.dim, _as_coordinate(values), quantities.get(name))
        names = [" ".join(settings.describe(point)) for point in range(settings.points)]
        excludes = self.excludes if self.study.request.exclude or self.region else None
        return Across(settings.sizes, coords, names, quantities, excludes)


def _like(checked: Any, vectors: np.ndarray) -> np.ndarray:
    """Returns arrays as lists or tuples, if the model's annotation turned the `checked` one into that."""
    if not isinstance(checked, list | tuple):
        return vectors
    return np.fromiter((type(checked)(vector.tolist()) for vector in vectors), object, len(vectors))


def _as_coordinate(values: np.ndarray) -> np.ndarray:
    """Numbers or truth values where all are of one kind, and else labels."""
    items = as_numbers(values).tolist()
    if values.dtype == object and set(map(type, items)) not in ({bool}, {int}, {float}):
        return np.array([label(item) for item in items])
    return np.array(items)
