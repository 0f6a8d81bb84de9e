"""SPiCT's own data file: a row for each observation, with `time_start`, `time_end`, `fleet` and `obs`.

As the head of such a file explains, fleet 1 is the catch, 999 is effort and the others are indices. An index is timed
at the middle of its interval, and only its positive values are used.
"""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.reader import header_and_body, name_key, typed_table
from sweep.formats.tables.sheets import Sheet
from sweep.models.shared.cells import numbers
from sweep.models.shared.stock_tables.years import Caution, Yearly, spans

_COLUMNS = ["time_start", "time_end", "fleet", "obs"]
_CATCH, _EFFORT = 1, 999
_A_FEW_DAYS = 0.01  # of a year, for times that were rounded


def is_spict_file(sheet: Sheet) -> bool:
    """Tells whether a row near the top of the sheet has the four column names of SPiCT's file."""
    return any({name_key(str(cell)) for cell in row.cells}.issuperset(_COLUMNS) for row in sheet.rows[:30])


def read_spict_file(sheet: Sheet, file: str) -> Yearly:
    """Returns a column for the catch, and two for each index: its values and their times."""
    header, body = header_and_body(sheet, _COLUMNS, file)
    table = typed_table(header, body, sheet.delimiter, file, [*_COLUMNS, "stdevfac"]).reset_index(drop=True)
    for name in ("time_start", "time_end"):
        table[name] = numbers(table, name, file, "a time such as 1991.5", lambda time: time.between(0, 10_000))
    table["fleet"] = numbers(table, "fleet", file, "from 1 to 999", lambda fleet: fleet.isin(range(1, 1000)))
    table["obs"] = numbers(table, "obs", file, "or empty", lambda obs: obs.isna() | obs.notna())

    columns = {"catch": _yearly_catch(table[table["fleet"] == _CATCH], file)}
    reading = dict.fromkeys(table, "not used: not known to this model")
    reading |= dict.fromkeys(["time_start", "time_end"], "the time of each row")
    reading |= {"fleet": "names the series of each row; 1 is the catch", "obs": "the values of those series"}
    if (table["fleet"] == _EFFORT).any():
        reading[f"fleet {_EFFORT}"] = "not used: effort"
    of_indices = table[~table["fleet"].isin([_CATCH, _EFFORT]) & (table["obs"] > 0)]
    for fleet, rows in of_indices.groupby("fleet"):
        times = (rows["time_start"] + rows["time_end"]) / 2
        years = pd.Index(np.floor(times).astype(int))
        if years.has_duplicates:
            raise InputError(
                f"{file}: fleet {fleet:g} has several values in {spans(years[years.duplicated()])}: "
                "the model takes one a year, so give each season a fleet number of its own"
            )
        columns[f"index{fleet:g}"] = rows["obs"].set_axis(years)
        columns[f"time_index{fleet:g}"] = times.set_axis(years)

    cautions = []
    if "stdevfac" in table:
        reading["stdevfac"] = "not used: relative weights, which are not standard errors"
        if (table.groupby("fleet")["stdevfac"].nunique() > 1).any():
            cautions.append(Caution("", "stdevfac is not used: to weigh an index's years, give its errors in se_data."))
    return Yearly(file, pd.DataFrame(columns).sort_index().rename_axis(None), reading, cautions)


def _yearly_catch(rows: pd.DataFrame, file: str) -> pd.Series:
    """The catches of a year's seasons are added up, if together they cover it exactly."""
    if rows.empty:
        raise InputError(f"{file} has no catch: give it in rows of fleet {_CATCH}")
    rows = rows.sort_values("time_start")
    catches = {}
    for year, seasons in rows.groupby(np.floor(rows["time_start"]).astype(int)):
        starts = np.append(seasons["time_start"], year + 1)
        ends = np.append(year, seasons["time_end"])
        if np.abs(starts - ends).max() > _A_FEW_DAYS:
            raise InputError(f"{file}: the catches of {year} must cover {year} to {year + 1} with no gap or overlap")
        catches[year] = seasons["obs"].sum(skipna=False)
    return pd.Series(catches, dtype=float)
