"""A table of sampled eels, checked and put in one form."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.reader import name_key, read_table
from sweep.models.shared.cells import meanings, numbers, place, require_columns
from sweep.models.shared.table_reading import describe_columns

SEXES = ("female", "male")
_COLUMNS = ("length", "sex", "stage", "site", "date", "month", "weight", "count")
_SEX_WORDS = {
    "female": "f female females femelle hembra femmina",
    "male": "m male males macho maschio",
    "": "u i ? - na nd undifferentiated undetermined unknown indifferencie indetermine indeterminado indifferenziato",
}
_STAGE_WORDS = {
    "yellow": "y yellow jaune amarilla gialla",
    "silver": "s silver argente argentee plateada argentina",
    "": "? - na nd unknown",
}
# Durif, Dufour and Elie (2005): I and FII grow, FIII is about to silver, and FIV, FV and MII migrate.
_DURIF_WORDS = {"I": "i", "FII": "fii f2", "FIII": "fiii f3", "FIV": "fiv f4", "FV": "fv f5", "MII": "mii m2"}
_DURIF_STAGES = {"I": "yellow", "FII": "yellow", "FIV": "silver", "FV": "silver", "MII": "silver"}
_DURIF_SEXES = dict.fromkeys(["FII", "FIII", "FIV", "FV"], "female") | {"MII": "male"}
_SILVER_MALES_ONLY = "MII without yellow males"
_MILLIMETRES = {"mm": 1, "cm": 10}
_LONGEST_EEL = (150, 2500)  # mm: outside this, a site's lengths are in another unit


def read_samples(
    path: Path, months: Sequence[int], length_unit: str, weighted: bool | None, FIII: str = "yellow"
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Returns the eels to fit, and the numbers left out by reason. `month` is 0 at a site without dates.

    The table's `attrs["reading"]` says what each column of the file was taken for.
    """
    if not months or len(set(months)) < len(months):
        raise InputError(f"months = {list(months)}: give one or more different months, as 1 to 12")
    file = path.name
    table = read_table(path, _COLUMNS, text=["sex", "stage", "site"]).reset_index(drop=True)
    require_columns(table, ["length", "stage"], file)
    sex, stage = _sex_and_stage(table, FIII, file)
    length = numbers(table, "length", file, "above 0", lambda x: x.isna() | (x > 0))
    eels = pd.DataFrame(
        {
            "site": _sites(table, file),
            "sex": sex,
            "stage": stage,
            "length": (length * _MILLIMETRES[length_unit]).round(6),
            "month": _months(table, file),
            "weight": _weights(table, length, weighted, file),
            "count": _counts(table, file),
        }
    )
    _check_unit(eels, length_unit, file)
    eels, left_out = _select(eels, months, file)
    eels = eels.assign(silver=eels["stage"] == "silver", month=eels["month"].fillna(0).astype(int))
    eels.attrs["reading"] = _reading(table, weighted, file)
    return eels, left_out


def _select(eels: pd.DataFrame, months: Sequence[int], file: str) -> tuple[pd.DataFrame, dict[str, int]]:
    """Returns the eels that can be fitted, and counts each of the others under the first reason that applies."""
    dated = eels["month"].notna().groupby(eels["site"]).transform("any")
    reasons = {
        "not sexed": eels["sex"] == "",
        "no stage or length": (eels["stage"] == "") | eels["length"].isna(),
        "no date": dated & eels["month"].isna(),
        "other months": dated & ~eels["month"].isin(months),
    }
    unmatched = eels["sex"] == _SILVER_MALES_ONLY
    if unmatched.any():
        reasons[_SILVER_MALES_ONLY] = unmatched
    kept = eels["count"] > 0
    left_out = {}
    for reason, applies in reasons.items():
        left_out[reason] = int(eels["count"][kept & applies].sum())
        kept &= ~applies
    if not kept.any():
        counts = ", ".join(f"{reason}: {count}" for reason, count in left_out.items() if count)
        raise InputError(f"{file} has no eel to fit ({counts}): it needs sexed eels caught in months {list(months)}")
    return eels[kept], left_out


def _reading(table: pd.DataFrame, weighted: bool | None, file: str) -> str:
    why_unused = {}
    if weighted is False:
        why_unused["weight"] = "weighted is false"
    if "month" in table:
        why_unused["date"] = "month is given"
    return describe_columns(table, file, set(_COLUMNS) - set(why_unused), why_unused)


def _sex_and_stage(table: pd.DataFrame, FIII: str, file: str) -> tuple[pd.Series, pd.Series]:
    """Reads each eel's sex and stage. Durif's stages other than I give the sex too."""
    words = dict(_STAGE_WORDS)
    for code, spellings in _DURIF_WORDS.items():  # also as SFII and F-II
        words[code] = " ".join(f"{word} s{word} {word[0]}_{word[1:]}" for word in spellings.split())
    written = meanings(table, "stage", words, file, f"yellow, silver or one of Durif's {', '.join(_DURIF_WORDS)}")
    stage = written.replace(_DURIF_STAGES | {"FIII": FIII})
    implied = written.map(lambda code: _DURIF_SEXES.get(code, ""))
    if "sex" not in table and (implied != "").any():
        sex = implied
    else:
        require_columns(table, _COLUMNS[:3], file)
        sex = meanings(table, "sex", _SEX_WORDS, file, "female, male or undifferentiated")
    wrong = (sex != "") & (implied != "") & (sex != implied)
    if wrong.any():
        raise InputError(f"{place(file, 'stage', table['stage'], wrong)}, but the eel is {sex[wrong].iloc[0]}")
    sex = sex.where(sex != "", implied)
    # Durif has no stage for yellow males. Without them every male is silver, whatever its length.
    if (written == "MII").any() and not ((sex == "male") & (stage == "yellow")).any():
        sex = sex.where(sex != "male", _SILVER_MALES_ONLY)
    return sex, stage


def sample_warnings(left_out: dict[str, int]) -> list[str]:
    """Returns the warnings that the numbers left out by `read_samples` call for."""
    if not left_out.get(_SILVER_MALES_ONLY):
        return []
    return [
        "Males are left out: all are MII, as Durif's stages have no yellow male. "
        "To fit them, give the sex of the eels of stage I in a column sex."
    ]


def _sites(table: pd.DataFrame, file: str) -> Any:
    if "site" not in table or table["site"].isna().all():
        return "all"
    sites = table["site"]
    if sites.isna().any():
        raise InputError(f"{place(file, 'site', sites, sites.isna())}: name the site on every row")
    spellings: dict[str, str] = {}
    for site in sites.unique():
        other = spellings.setdefault(name_key(site), site)
        if other != site:
            raise InputError(f"{file} has sites {other!r} and {site!r}: spell them alike, or tell them apart")
    return sites


def _months(table: pd.DataFrame, file: str) -> Any:
    if "month" in table:
        return numbers(table, "month", file, "1 to 12", lambda x: x.isna() | x.isin(range(1, 13)))
    if "date" not in table:
        return np.nan
    dates = table["date"]
    wrong = dates.notna() & ~dates.map(lambda cell: hasattr(cell, "month"))
    if wrong.any():
        # One stray cell leaves the whole column as text, so name that cell.
        stray = wrong & pd.to_datetime(dates.astype(str), errors="coerce", format="mixed").isna()
        raise InputError(f"{place(file, 'date', dates, stray if stray.any() else wrong)}: write it as year-month-day")
    return dates.map(lambda cell: np.nan if pd.isna(cell) else cell.month).astype(float)


def _counts(table: pd.DataFrame, file: str) -> Any:
    if "count" not in table:
        return 1
    return numbers(table, "count", file, "whole and 0 or more", lambda x: (x >= 0) & (x % 1 == 0)).astype(int)


def _weights(table: pd.DataFrame, length: pd.Series, weighted: bool | None, file: str) -> Any:
    if weighted and "weight" not in table:
        raise InputError(f"{file} has no column 'weight': add it, or leave out weighted=true")
    if weighted is False or "weight" not in table:
        return 1.0
    needed = "above 0 (if it is body mass, set weighted=false)"
    weight = numbers(table, "weight", file, needed, lambda x: x > 0)
    varied = weight.nunique() > 5 and length.nunique() > 5
    if weighted is None and varied and weight.rank().corr(length.rank()) > 0.5:
        raise InputError(
            f"{file}: column 'weight' rises with length, like body mass: set weighted=false to ignore it, "
            "or weighted=true if it is the weight of each observation"
        )
    return weight


def _check_unit(eels: pd.DataFrame, length_unit: str, file: str) -> None:
    for site, longest in eels.groupby("site")["length"].max().dropna().items():
        if not _LONGEST_EEL[0] <= longest <= _LONGEST_EEL[1]:
            where = "" if site == "all" else f" of {site}"
            raise InputError(
                f"{file}: the longest eel{where} would be {longest:g} mm: "
                f"give every length in {length_unit}, or set length_unit to the file's unit, mm or cm"
            )
