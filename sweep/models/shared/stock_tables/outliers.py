"""Cells that lie far from their neighbours: a code for a missing value, or a slip of the decimal mark."""

import re

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.models.shared.stock_tables.years import Caution

_CODE = re.compile(r"9{2,}(\.9+)?")
_NEIGHBOURS, _MOST_NAMED = 3, 5
_FAR, _FAR_FOR_A_CODE, _NEW_UNIT, _NOISE_SDS = 4, 1.5, 300, 4


def outliers(series: pd.Series, file: str, *, is_catch: bool = False, low: bool = True) -> list[Caution]:
    """Refuses a code such as 999, and names any other value far above or, if `low`, below its neighbours."""
    logs = np.log(series[series > 0])
    is_code = series[logs.index].map(lambda value: bool(_CODE.fullmatch(f"{value:.10g}"))).astype(bool)
    sound = logs[~is_code]
    if len(sound) < 4:
        return []
    noise = 1.48 * sound.diff().abs().median() / 2**0.5  # a robust sd, from the steps between years
    # A fishery's first small catches jump about, and weigh nothing in the fit.
    negligible = sound.quantile(0.9) - np.log(10) if is_catch else -np.inf
    outlying = []
    for year, value in logs.items():
        least, most = _expected(sound, year)
        distance = max(value - most, least - value if low or is_code[year] else 0)
        if distance <= max(_NOISE_SDS * noise, np.log(_FAR_FOR_A_CODE if is_code[year] else _FAR)):
            continue
        is_plateau = ((sound.drop(year, errors="ignore").loc[year - 2 : year + 2] - value).abs() < 0.5).sum() > 1
        if max(value, most) < negligible or is_plateau:
            continue
        usual = float(f"{np.exp(most if value > most else least):.2g}")
        cell = f"{series.name} = {series[year]:g} in {year}, where the nearest years suggest {usual:g}"
        if is_code[year] and distance > np.log(_FAR):
            raise InputError(
                f"{file}: {cell}, looks like a code for a missing value: "
                f"empty the cell or give an estimate, or write {series[year] + 0.001:.10g} if it is real"
            )
        outlying.append(cell)
    steps = sound.diff().abs().where(np.maximum(sound, sound.shift()) > negligible, 0)
    if not outlying and steps.max() > np.log(_NEW_UNIT if is_catch else _NEW_UNIT / 10):
        year = steps.idxmax()
        outlying.append(f"{series.name} jumps from {np.exp(sound.shift()[year]):g} to {series[year]:g} in {year}")
    if not outlying:
        return []
    named = "; ".join(outlying[:_MOST_NAMED])
    if len(outlying) > _MOST_NAMED:
        named += "; and others"
    return [Caution("outlier", f"Outlying, but fitted as given: {named}.")]


def _expected(logs: pd.Series, year: int) -> tuple[float, float]:
    """Returns the range between the years before and after, which a fishery that starts or closes stays within."""
    before, after = logs[logs.index < year].to_numpy()[::-1], logs[logs.index > year].to_numpy()
    sides = [side[:_NEIGHBOURS] for side in (before, after) if side.size]
    levels = [float(np.median(side)) for side in sides]
    if len(sides) == 1:  # at an end, the trend may go on
        levels.append(2 * sides[0][0] - sides[0][1])
    return min(levels), max(levels)
