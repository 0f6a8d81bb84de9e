"""The points of a result that an emulator learns from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.emulation.dependence import Dependence, estimated_dependence, find_dependence, recorded_dependence
from sweep.analysis.emulation.exclusions import apply_exclusions, excluded_points
from sweep.analysis.emulation.margins import Margin, described_factor, margin_of
from sweep.analysis.sensitivity.layout import method_of
from sweep.design.correlations import read_correlations
from sweep.design.factors import Factor, read_factors
from sweep.design.labels import BLOCK, FROM_POSTERIOR, LABELS, ROUND, SAMPLED_FROM
from sweep.design.vectors import is_vector
from sweep.errors import InputError, suggest

MOST_POINTS = 2**14
_USE_SHAPLEY = 'Sobol indices need independent factors: use Shapley effects, with method="shapley"'


@dataclass(frozen=True, eq=False)
class Sample:
    """The distinct points of a result on the unit scale, with the distributions of their factors."""

    dim: str
    margins: list[Margin]
    points: np.ndarray  # (point, factor) on the unit scale: each once, in an order that is random but repeatable
    blocks: np.ndarray  # points of one block share most of their values, so cross-validation leaves them out together
    rows: np.ndarray  # for each place along `dim`, its point, or -1 if that is not used
    partly_excluded: np.ndarray  # for each point, whether `exclude` removed it at some of the settings
    notes: list[str] = field(default_factory=list)
    refusal: str = ""  # why the sample, though it serves for predictions, can give no indices
    dependence: Dependence = field(default_factory=Dependence)
    tie: str = ""  # names factors that depend on each other, if any do

    @property
    def ordered(self) -> list[bool]:
        return [margin.ordered for margin in self.margins]

    @property
    def groups(self) -> dict[str, list[int]]:
        """The numbers of the factors in each group. An ungrouped factor is a group by itself."""
        groups: dict[str, list[int]] = {}
        for number, margin in enumerate(self.margins):
            groups.setdefault(margin.group, []).append(number)
        return groups

    def assuming(self, correlation: Any) -> "Sample":
        """Returns the sample with these correlations between its factors. Its points must cover all combinations."""
        if self.tie or self.dependence.ties:
            raise InputError(
                "correlation: these factors depend on each other already, so the runs do not cover what another "
                "correlation would need: leave it out, or run an lhs design of independent factors"
            )
        factors = [
            Factor(margin.name, margin.group, choices=None if margin.ordered else margin.nodes)
            for margin in self.margins
        ]
        return replace(self, dependence=Dependence(read_correlations(correlation, factors)))

    def require_distributions(self, may_depend: bool = False) -> None:
        """Refuses a sample whose factors' distributions are not known, or are dependent unless they `may_depend`."""
        if self.refusal:
            raise InputError(self.refusal)
        if self.tie and not may_depend:
            raise InputError(f"{self.tie}. {_USE_SHAPLEY}")
        if self.dependence.obstacle and may_depend:
            raise InputError(self.dependence.obstacle)
        if self.dim == "case" and any(margin.is_guessed for margin in self.margins):
            raise InputError(
                "indices depend on the factors' distributions, which `cases` do not record: "
                "give them, as in sweep.sensitivity(ds, method='emulator', factors={'r': (0, 1)})"
            )


def read_sample(data: xr.Dataset | xr.DataArray, factors: Mapping[str, Any] | None, may_depend: bool = False) -> Sample:
    """Reads a result's points, and refuses those from which an emulator would mislead.

    Dependence that no design recorded is refused too, unless the factors `may_depend`.
    """
    dim = next((name for name in ("sample", "case") if name in data.dims), None)
    if dim is None:
        raise InputError("an emulator learns from points along `sample` or `case`: run an lhs design, or `cases`")
    method = method_of(data)
    if method == "elasticity" or ROUND in data.coords:
        raise InputError("these runs crowd around one place, so an emulator would not know the rest: run an lhs design")
    margins = _margins(data, dim, factors, method)
    scaled = np.column_stack([margin.scaled(_values(data[margin.name])) for margin in margins])
    points, first, rows = np.unique(scaled, axis=0, return_index=True, return_inverse=True)
    labels = data[BLOCK[method]].values[first] if method in ("sobol", "morris") else np.arange(len(points))
    blocks = np.unique(labels, return_inverse=True)[1]
    rows = rows.ravel()

    dependence, tie = _dependence(data, dim, margins, scaled, may_depend)
    excluded = excluded_points(data, dim)
    exclusions = apply_exclusions(margins, scaled, excluded, blocks[rows])
    _refuse_extrapolation(len(scaled), exclusions.margins, dependence)
    if tie and (obstacle := _changed_distribution(dependence, set(factors or ()), bool(excluded.any()))):
        dependence = replace(dependence, obstacle=obstacle)
    notes = list(exclusions.notes)
    if may_depend:
        notes += _assumptions(dependence, margins, len(scaled))
    if method == "morris":
        notes.append("the indices are over the few levels of the Morris design, not whole ranges")

    shuffled = np.random.default_rng(0).permutation(len(points))
    allowed = shuffled[np.isin(shuffled, rows[~excluded.all(axis=0)])]
    if len(allowed) > MOST_POINTS:
        notes.append(f"the emulator learns from {MOST_POINTS:,} of the {len(allowed):,} points, chosen at random")
    used = allowed[:MOST_POINTS]
    place = np.full(len(points), -1)
    place[used] = np.arange(len(used))
    partly_excluded = np.asarray(excluded.any(axis=0))[first[used]]
    return Sample(
        dim,
        exclusions.margins,
        points[used],
        blocks[used],
        place[rows],
        partly_excluded,
        notes,
        exclusions.refusal,
        dependence,
        tie,
    )


def _dependence(
    data: xr.Dataset | xr.DataArray, dim: str, margins: list[Margin], scaled: np.ndarray, may_depend: bool
) -> tuple[Dependence, str]:
    """Returns how the factors depend on each other, and words that name some that do."""
    recorded = recorded_dependence(data, dim, margins)
    if recorded.ties:
        return recorded, f"{', '.join(recorded.ties[0])} are tied by the design"
    descriptions = [data[margin.name].attrs.get(SAMPLED_FROM) for margin in margins]
    method = method_of(data)
    if method not in (None, "lhs") or (method == "lhs" and all(descriptions)):
        return recorded, ""  # independent by construction
    tie = find_dependence(scaled, margins)
    is_posterior = FROM_POSTERIOR in descriptions
    if tie and method is None and not is_posterior and not may_depend:
        raise InputError(f"{tie}, and an emulator would guess at the combinations that were never run. {_USE_SHAPLEY}")
    if may_depend and (tie or is_posterior) and len(margins) > 1:
        return estimated_dependence(scaled, margins), tie
    return recorded, tie


def _changed_distribution(dependence: Dependence, restated: Collection[str], has_exclusions: bool) -> str:
    """Says why dependent factors do not have the distribution that was recorded, or returns ""."""
    if has_exclusions:
        return "`exclude` removed points of dependent factors: give the rule to lhs as `where` instead"
    names = sorted(dependence.tied.intersection(restated))
    if names and (dependence.region or dependence.compositions):
        return f"factor {names[0]} depends on others as its design says: leave it out of factors"
    return ""


def _assumptions(dependence: Dependence, margins: list[Margin], count: int) -> list[str]:
    """Returns what Shapley effects assume of a joint distribution that no design recorded."""
    if dependence.is_estimated:
        return [
            "the factors are taken to be tied only by correlations, which are estimated from the "
            f"{count:,} points: the intervals are {dependence.error:.2f} wider at each end for that"
        ]
    if not dependence.ties and len(margins) > 1 and any(margin.is_guessed for margin in margins):
        return [
            "no design records how the factors were drawn, and they show no clear dependence, so they are taken to be "
            "independent but for any `correlation` that you give"
        ]
    return []


def _values(coord: xr.DataArray) -> np.ndarray:
    values = coord.values
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise InputError(f"factor {coord.name} is missing or infinite at some points: leave them out with .isel")
    return values.astype(str) if values.dtype.kind not in "biuf" else values


def _margins(
    data: xr.Dataset | xr.DataArray, dim: str, factors: Mapping[str, Any] | None, method: str | None
) -> list[Margin]:
    along = {str(name): coord for name, coord in data.coords.items() if coord.dims == (dim,)}
    along = {name: coord for name, coord in along.items() if not is_vector(coord.attrs)}
    columns = {name: _values(coord) for name, coord in along.items() if name not in (dim, "status", *LABELS)}
    varied = {name: values for name, values in columns.items() if (values != values[:1]).any()}
    stated = {factor.name: factor for factor in read_factors(factors)} if factors is not None else {}
    for name in stated.keys() - varied.keys():
        raise InputError(f"factor {name} does not vary along `{dim}`: {suggest(name, varied)}")
    if not varied:
        raise InputError(f"no factor varies along `{dim}`: put them back with .assign_coords(ds['{dim}'].coords)")
    unstated = [name for name in varied if name not in stated]
    if stated and unstated and method is None:
        raise InputError(f"{unstated[0]} varies too: add it to factors, or if it is only a label use .drop_vars")
    margins = []
    for name, values in varied.items():
        description = str(along[name].attrs.get(SAMPLED_FROM, ""))
        factor = stated.get(name)
        if factor is None and method != "morris":
            factor = described_factor(name, description, values)
        if factor and values.dtype.kind in "iu" and factor.choices is None:
            factor = factor.as_integer()
        group = stated[name].group if name in stated else description.partition(", in group ")[2] or name
        margins.append(margin_of(name, values, factor, group))
    return margins


def _refuse_extrapolation(count: int, margins: list[Margin], dependence: Dependence) -> None:
    # Dependent factors are not spread one to an interval, so by chance they stop farther short of their ends.
    most_outside = max(0.02, (20 if dependence.ties else 8) / count)
    for margin in margins:
        if dependence.region and margin.name in dependence.tied:
            continue  # the region cuts its distribution short
        outside = margin.weights[margin.beyond_sample(margin.nodes)].sum()
        if outside > most_outside:
            raise InputError(
                f"factor {margin.name}: {outside:.0%} of its distribution lies outside the values that were run: "
                "give its range in the sample, as in factors={'r': (0, 1)}, or run the rest"
            )
