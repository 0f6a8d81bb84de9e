"""What an `exclude` rule did to a sample: its points are outside the space of interest, and are not missing."""

import json
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from scipy import ndimage

from sweep.analysis.emulation.margins import Margin
from sweep.analysis.runs import EXCLUDED, status_of
from sweep.design.labels import EXCLUDED_POINTS

_CHANCE = 1e-3  # of taking excluded points that happen to be neighbours for a stretch that the rule cuts out
_MOST_OVERLOOKED = 0.05  # the share of the space that a rule on several factors may remove, with only a warning


@dataclass(frozen=True, eq=False)
class Exclusions:
    """The factors' distributions after `exclude`, and what the user must be told of it."""

    margins: list[Margin]  # over the allowed values, if the rule is on single factors
    notes: list[str] = field(default_factory=list)
    refusal: str = ""  # why there can be no indices


def excluded_points(data: xr.Dataset | xr.DataArray, dim: str) -> np.ndarray:
    """Tells which points were excluded, as (setting, point), leaving out settings excluded whole."""
    status = status_of(data)
    size = data.sizes[dim]
    if status is not None and dim in status.dims:
        absent = status == EXCLUDED
        listed = np.ones(size, bool)
    elif isinstance(data, xr.DataArray) and EXCLUDED_POINTS in data[dim].encoding:
        absent = data.isnull()
        listed = np.isin(data[dim].values, json.loads(data[dim].encoding[EXCLUDED_POINTS]))
    else:
        return np.zeros((1, size), bool)
    if "replicate" in absent.dims:
        absent = absent.all("replicate")
    by_setting = absent.transpose(..., dim).values.reshape(-1, size)
    if by_setting.all():
        return np.zeros((1, size), bool)
    return by_setting[~by_setting.all(axis=1)] & listed


def apply_exclusions(margins: list[Margin], scaled: np.ndarray, excluded: np.ndarray, blocks: np.ndarray) -> Exclusions:
    """Cuts the factors' distributions, where that accounts for every excluded point.

    `scaled` is (point, factor), `excluded` is (setting, point), and points of one block share most of their values.
    """
    anywhere = np.asarray(excluded.any(axis=0))
    if not anywhere.any():
        return Exclusions(margins)
    removed = f"`exclude` removed {anywhere.sum():,} of {anywhere.size:,} points"
    is_one_rule = (excluded == anywhere).all()

    cut_out = [_in_excluded_stretch(margin, scaled[:, i], anywhere, blocks) for i, margin in enumerate(margins)]
    if is_one_rule and (np.any(cut_out, axis=0) == anywhere).all():
        cut = [_cut(margin, scaled[:, i], cut_out[i]) for i, margin in enumerate(margins)]
        names = ", ".join(margin.name for margin, points in zip(margins, cut_out, strict=True) if points.any())
        return Exclusions(cut, [f"{removed}, so indices and main effects are over the allowed values of {names}"])

    note = (
        f"{removed} by a rule that ties factors together: indices and main effects are over the whole ranges, "
        "and the emulator guesses at the excluded part"
    )
    if anywhere.mean() <= _MOST_OVERLOOKED:
        return Exclusions(margins, [note])
    if not is_one_rule:
        return Exclusions(margins, [note], f"{removed}, and not the same ones at every setting: select one with .sel")
    refusal = (
        f"{removed} by a rule that makes the factors dependent, and Sobol indices need independent ones: "
        'give the allowed region to lhs as `where`, and use Shapley effects (method="shapley")'
    )
    return Exclusions(margins, [note], refusal)


def _in_excluded_stretch(margin: Margin, values: np.ndarray, excluded: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Marks points in stretches of a factor that hold no allowed point, and are too long for chance."""
    distinct, positions = np.unique(values, return_inverse=True)
    never_run = np.bincount(positions, ~excluded) == 0
    if margin.ordered:
        stretches = ndimage.label(never_run)[0][positions]
    else:
        stretches = np.where(never_run[positions], positions + 1, 0)
    least_blocks = np.log(_CHANCE / len(distinct)) / np.log(excluded.mean())
    numbers, block_counts = np.unique(np.unique([stretches, blocks], axis=1)[0], return_counts=True)
    return np.isin(stretches, numbers[(numbers > 0) & (block_counts >= least_blocks)])


def _cut(margin: Margin, values: np.ndarray, cut_out: np.ndarray) -> Margin:
    """Returns the distribution without the nodes whose nearest sampled value is cut out."""
    if not cut_out.any():
        return margin
    distinct, first = np.unique(values, return_index=True)
    nearest = np.searchsorted((distinct[:-1] + distinct[1:]) / 2, margin.scaled(margin.nodes))
    kept = ~cut_out[first][nearest]
    weights = margin.weights[kept] / margin.weights[kept].sum()
    # A bound lies somewhere between two sampled values, and between two nodes.
    is_continuous = (margin.sampled.dtype.kind == "f" and len(distinct) > 12) or len(distinct) > 100
    error = (1 / len(distinct) + margin.weights.max()) / margin.weights[kept].sum() if is_continuous else 0.0
    return replace(margin, nodes=margin.nodes[kept], weights=weights, bound_error=float(error))
