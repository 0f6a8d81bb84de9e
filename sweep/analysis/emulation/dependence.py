"""How the factors of a result depend on each other: as its design recorded, or as its points show."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import spatial, special, stats

from sweep.analysis.emulation.margins import Margin
from sweep.design.conditions import Condition
from sweep.design.correlations import Correlations
from sweep.design.labels import ALPHA, DEPENDENCE, PART_OF
from sweep.design.regions import map_points, read_map

_CHANCE = 1e-5  # of taking an independent sample for a dependent one
_CHANCE_OF_MISFIT = 1e-3  # of refusing draws that correlations do describe
_MOST_BLUR = 0.25


class WrittenRegion:
    """A region that the design recorded as a condition."""

    blur = 0.0

    def __init__(self, text: str, margins: Sequence[Margin], known: dict[str, list[str]]) -> None:
        self._condition = Condition(text, known)
        self.names = self._condition.names
        by_name = {margin.name: margin for margin in margins}
        self._margins = [by_name[name] for name in self.names if name in by_name]

    def contains(self, probabilities: np.ndarray) -> np.ndarray:
        """Tells which points are inside, from their cumulative probabilities shaped (point, factor in `names`)."""
        pairs = zip(self._margins, probabilities.T, strict=True)
        return self._condition({margin.name: margin.quantile(column) for margin, column in pairs})


class MappedRegion:
    """A region that the design recorded as a map. A point is inside if the map's nearest point is.

    Attributes:
        blur: The share of the region that lies within one step of the map from its boundary.
    """

    def __init__(self, names: list[str], stored_map: str) -> None:
        self.names = names
        self._inside = read_map(stored_map)
        points = map_points(len(names))
        self._tree = spatial.KDTree(points)
        some_inside = points[self._inside][:4096]
        neighbours = self._tree.query(some_inside, k=2)[1][:, 1]
        self.blur = float(1 - self._inside[neighbours].mean()) if len(some_inside) else 1.0

    def contains(self, probabilities: np.ndarray) -> np.ndarray:
        """Tells which points are inside, from their cumulative probabilities shaped (point, factor in `names`)."""
        return self._inside[self._tree.query(probabilities)[1]]


@dataclass(frozen=True, eq=False)
class Dependence:
    """All that ties a sample's factors together."""

    correlations: Correlations = field(default_factory=Correlations)
    compositions: dict[str, dict[str, float]] = field(default_factory=dict)  # the alpha of each part, by vector
    region: WrittenRegion | MappedRegion | None = None
    is_estimated: bool = False  # from the points, since no design recorded it
    error: float = 0.0  # by which an index may be out because the distribution is not known exactly
    obstacle: str = ""  # why the distribution is not known well enough for any index

    @property
    def ties(self) -> list[list[str]]:
        """The sets of factors that are tied together."""
        ties = [[first, second] for first, second, _ in self.correlations.pairs]
        ties += [list(parts) for parts in self.compositions.values()]
        if self.region:
            ties.append(self.region.names)
        return ties

    @property
    def tied(self) -> set[str]:
        """The factors that are tied to any other."""
        return {name for names in self.ties for name in names}


def recorded_dependence(data: xr.Dataset | xr.DataArray, dim: str, margins: Sequence[Margin]) -> Dependence:
    """Reads the correlations, compositions and region that a design left in a result's coordinates."""
    record = json.loads(data[dim].attrs.get(DEPENDENCE, "{}"))
    known = {margin.name: [margin.name] for margin in margins}
    compositions: dict[str, dict[str, float]] = {}
    for margin in margins:
        attrs = data[margin.name].attrs
        if PART_OF in attrs:
            known.setdefault(attrs[PART_OF], []).append(margin.name)
        if ALPHA in attrs:
            compositions.setdefault(attrs[PART_OF], {})[margin.name] = float(attrs[ALPHA])
    correlations = Correlations(tuple(map(tuple, record.get("correlation", ()))))
    region = _region(record.get("region"), margins, known)

    needed = [*correlations.names, *(region.names if region else ())]
    missing = [name for name in needed if name not in known]
    for vector, parts in compositions.items():
        if not np.allclose(sum(data[name].values for name in parts), 1):
            missing.append(f"a part of {vector}")
    obstacle = ""
    blur = region.blur if region else 0.0
    if missing:
        obstacle = f"other factors depend on {missing[0]}, which is gone or does not vary: keep all the coordinates"
    elif blur > _MOST_BLUR:
        obstacle = (
            "the region was given as a function, and is too narrow or has too many factors for its map in the results: "
            'give `where` as text, such as "a + b >= 1", and run again, which keeps the runs'
        )
    return Dependence(correlations, compositions, region, error=blur / 4, obstacle=obstacle)


def _region(
    record: dict[str, Any] | None, margins: Sequence[Margin], known: dict[str, list[str]]
) -> WrittenRegion | MappedRegion | None:
    if record is None:
        return None
    if "text" in record:
        return WrittenRegion(record["text"], margins, known)
    return MappedRegion(record["names"], record["map"])


def estimated_dependence(points: np.ndarray, margins: Sequence[Margin]) -> Dependence:
    """Describes draws by the correlations of their normal scores, and checks that no other dependence is left."""
    count = len(points)
    scores = special.ndtri(stats.rankdata(points, axis=0) / (count + 1))
    matrix = np.atleast_2d(np.corrcoef(scores.T))
    if not all(margin.ordered for margin in margins):
        left = "some are choices without an order"
    elif np.linalg.eigvalsh(matrix)[0] < 1e-6:
        left = "some fix the others"
    else:
        uncorrelated = np.linalg.solve(np.linalg.cholesky(matrix), scores.T).T
        left = _curved_dependence(uncorrelated, margins)
    if left:
        obstacle = (
            f"Shapley effects need the factors' joint distribution, and correlations do not describe these draws "
            f"({left}): run an lhs design with `correlation` or `where`, in quantities that those do describe"
        )
        return Dependence(obstacle=obstacle)
    pairs = [
        (margins[first].name, margins[second].name, float(matrix[first, second]))
        for first, second in combinations(range(len(margins)), 2)
    ]
    # A squared correlation has a standard error of at most 0.77 / √n.
    return Dependence(Correlations(tuple(pairs)), is_estimated=True, error=1.5 / count**0.5)


def _curved_dependence(scores: np.ndarray, margins: Sequence[Margin]) -> str:
    """Says which uncorrelated scores still depend on each other, by a curve, a funnel or clusters; or returns ""."""
    pairs = list(combinations(range(len(margins)), 2))
    for first, second in pairs:
        a, b = scores[:, first], scores[:, second]
        tests = [stats.pearsonr(abs(a), b), stats.pearsonr(a, abs(b)), stats.pearsonr(abs(a), abs(b))]
        if min(test.pvalue for test in tests) < _CHANCE_OF_MISFIT / (len(tests) * len(pairs)):
            return f"{margins[first].name} and {margins[second].name} are tied in another way"
    return ""


def find_dependence(points: np.ndarray, margins: Sequence[Margin]) -> str:
    """Says which factors of a sample vary together by more than chance, or returns ""."""
    count, factors = points.shape
    if factors < 2 or count < factors + 10:
        return ""
    ranks = stats.rankdata(points, axis=0)
    quarters = np.minimum(4 * ranks // (count + 1), 3).astype(int)
    for first, second in combinations(range(factors), 2):
        table = pd.crosstab(quarters[:, first], quarters[:, second]).to_numpy()
        test = stats.chi2_contingency(table, correction=False)
        if test.pvalue < _CHANCE / factors**2 and test.statistic > 0.01 * count:
            return f"{margins[first].name} and {margins[second].name} vary together"
    # Shares that add up to 1 are tied as a set, though no two of them need be.
    centred = ranks - ranks.mean(axis=0)
    for number, margin in enumerate(margins):
        column = centred[:, number]
        others = np.delete(centred, number, axis=1)
        residuals = column - others @ np.linalg.lstsq(others, column)[0]
        explained = 1 - (residuals @ residuals) / (column @ column) if column.any() else 0
        if explained > 0.01 and stats.beta.sf(explained, (factors - 1) / 2, (count - factors) / 2) < _CHANCE / factors:
            return f"{margin.name} varies with the other factors"
    return ""
