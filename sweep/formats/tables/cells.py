"""Numbers, truth values and dates as they are written in English, French, Spanish and Italian."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

MISSING = {"", "na", "n/a", "nan", "#n/a", "#n/d", "#na", "<na>", "null", "\\n"}
# These could be names, so they are missing only among numbers or dates.
MISSING_AMONG_NUMBERS = MISSING | {"-", "--", "–", "—", ".", "..", "?", "nd", "n.d.", "n/d", "n.a.", "nc", "s/d", "nat"}
TRUTH = dict.fromkeys(["true", "vrai", "verdadero", "vero"], True) | dict.fromkeys(["false", "faux", "falso"], False)

_GROUPING_SPACE = "[ \xa0\u202f\u2009'’]"
_NUMBER = {
    mark: re.compile(
        rf"(?P<sign>[-+−]?)(?=[{mark}]?\d)(?P<whole>[1-9]\d{{0,2}}(?:(?:{_GROUPING_SPACE}|[{other}])\d{{3}})+|\d*)"
        rf"(?P<fraction>[{mark}]\d*)?(?P<exponent>[eE][-+]?\d{{1,3}})?(?P<percent>[ \xa0\u202f]?%)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Can be read in one way only, and by `float`.
PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.(\d\d?|\d{4,}))?", re.ASCII)
_INFINITE = {"inf": float("inf"), "+inf": float("inf"), "-inf": -float("inf")}

_MONTH_NAMES = [
    "january janvier enero gennaio",
    "february fevrier febrero febbraio",
    "march mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juin junio giugno",
    "july juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october octobre octubre ottobre",
    "november novembre noviembre",
    "december decembre diciembre dicembre",
]
_TIME = r"(?:[ t]+(?P<time>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[ap]m)?z?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(pattern + _TIME)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<first>\d\d?)([-/])(?P<second>\d\d?)\2" + _YEAR,
        r"(?P<first>\d\d?)\.(?P<second>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d?)(?:er|st|nd|rd|th)?(?: de |[-/ ]?)(?P<month>[a-z]{3,})\.?(?: de |,? |[-/]?)" + _YEAR,
        r"(?P<month>[a-z]{3,})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]


def fold(text: str) -> str:
    """Returns the text without accents or letter case, for comparing names."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).casefold()


def parse_number(text: str, mark: str) -> int | float | None:
    """Returns the number written with this decimal mark, or None. The other mark and spaces may group thousands."""
    parts = _NUMBER[mark].fullmatch(text)
    if parts is None or len(text) > 400:
        return _INFINITE.get(text.lower())
    sign, whole, fraction, exponent, percent = parts.groups("")
    if not whole.isdigit():
        whole = re.sub(r"\D", "", whole)
    if sign in ("-", "−"):
        whole = f"-{whole}"
    if not (fraction or exponent or percent):
        return int(whole)
    written = f"{whole}.{fraction[1:]}{exponent}"
    return float(Decimal(written).scaleb(-2) if percent else written)


def is_number(cell: Any) -> bool:
    """Tells whether a cell is a workbook's number, or text that is a number with either decimal mark."""
    return not isinstance(cell, str) or any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Returns the decimal marks that some cell proves: 0,5 and 1.234,5 do, and 1,234 does not."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                marks.update(fitting)
    return marks


@lru_cache(maxsize=8192)
def parse_date(text: str, day_first: bool) -> datetime | None:
    """Returns the date and time in the text, or None. `day_first` settles the order in dates such as 03/04/2020."""
    parts = _date_parts(fold(text))
    if parts is None:
        return None
    if "first" in parts:
        parts["day"] = parts["first"] if day_first else parts["second"]
        parts["month"] = parts["second"] if day_first else parts["first"]
    written = f"{parts['year']} {_month(parts['month'])} {parts['day']}"
    layout = "%Y %m %d" if len(parts["year"]) == 4 else "%y %m %d"
    if time := parts["time"]:
        written += f" {time}{parts['half'] or ''}"
        layout += " %I:%M" if parts["half"] else " %H:%M"
        if time.count(":") == 2:
            layout += ":%S"
        if "." in time:
            layout += ".%f"
        if parts["half"]:
            layout += "%p"
    try:
        return datetime.strptime(written, layout)
    except ValueError:
        return None


def _date_parts(text: str) -> dict[str, Any] | None:
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            return match.groupdict()
    return None


def _month(text: str) -> str:
    """Returns the number of the one month whose name starts so, or else the text as it is."""
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(text) for name in names.split())]
    return str(months[0]) if len(months) == 1 else text


def as_label(cell: Any) -> str:
    """Returns a cell as a name. A workbook holds the name 12 as the number 12.0."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def padded(titles: list[str], width: int) -> list[str]:
    """Returns the titles with an empty one for each further column, up to `width`. A longer list stays whole."""
    return titles + [""] * (width - len(titles))
