"""What one run can say about a table's rows. How tables are laid out is decided by the store, which sees all runs."""

from dataclasses import dataclass
from typing import Literal

# A first column of one of these names gives its name to the dimension of a table from R or a program.
TIME_NAMES = frozenset(
    {"t", "time", "times", "year", "yr", "month", "week", "day", "date", "step", "tick", "cycle", "gen", "generation"}
    | {"age"}
)
# A column of numbers with one of these names says which row this is, rather than what was measured.
_KEY_NAMES = TIME_NAMES | {
    *("years", "ages", "hour", "season", "quarter", "period", "timestep", "time_step", "iteration"),
    *("age_class", "age_group", "size_class", "length_class", "stage", "cohort"),
    *("site", "patch", "deme", "area", "fleet", "species", "sex", "group", "locus"),
}


@dataclass(frozen=True)
class Rows:
    """Marks an output as a column of a table, whose rows lie along its first dimension."""

    # What the labels of that dimension are, if it has any: mere row numbers, row names, or the first column.
    labels: Literal["numbers", "names", "column"] = "numbers"
    is_frame: bool = True  # a list of records is not: it stays a list when it has one item
    if_alone: str = ""  # why the run fails unless other runs show that these are the columns of a table


def may_be_key(column_name: str, kind: str) -> bool:
    """Checks whether a column may identify rows. `kind` is that of its numpy type."""
    if kind in "OUM":
        return column_name != "warning"
    return kind in "iuf" and column_name.lower().replace(".", "_").replace(" ", "_") in _KEY_NAMES
