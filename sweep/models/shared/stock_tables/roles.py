"""Which of the columns beside the catch are indices, from their names and their values."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.catches import parts_of
from sweep.models.shared.stock_tables.index_errors import owner_of
from sweep.models.shared.stock_tables.names import Kind, kind_of, listed, says
from sweep.models.shared.stock_tables.timing import holds_times
from sweep.models.shared.stock_tables.years import Caution, Yearly


def other_roles(yearly: Yearly, catch: pd.Series, used: tuple[str, ...]) -> dict[str, Kind]:
    """Returns the kind of each column besides those `used` as the catch. Its values may overrule its name."""
    others = yearly.table[
        [name for name, values in yearly.table.items() if name not in used and not holds_times(values)]
    ]
    kinds = {name: Kind.INDEX if name in yearly.indices else kind_of(name) for name in others}
    kinds |= dict.fromkeys(parts_of(catch, others.drop(columns=list(yearly.indices), errors="ignore")), Kind.CATCH)
    if all(name in yearly.catch_table and kind_of(yearly.written_name(name)) is not Kind.CATCH for name in used):
        # Only its table shows that the catch is one, and so shows the same of the series beside it.
        vague = (Kind.UNKNOWN, Kind.UNCLEAR, Kind.NOMINAL, Kind.MAYBE_CATCH)
        kinds |= {name: Kind.CATCH for name in yearly.catch_table if kinds.get(name) in vague}
    named = [name for name in kinds if kinds[name] is Kind.INDEX and name not in yearly.indices]
    for name, kind in kinds.items():
        is_odd = kind is Kind.UNKNOWN and (_follows(others[name], catch) or _counts_rows(others[name]))
        # HI may be Hawaii, and SE the south-east.
        is_odd |= kind in (Kind.SPREAD, Kind.ERROR, Kind.NOMINAL) and bool(named) and not _has_subject(name, kinds)
        if kind is Kind.MAYBE_CATCH or is_odd or (name in named and _may_describe_another(name, named)):
            kinds[name] = Kind.UNCLEAR
    if Kind.INDEX not in kinds.values():
        kinds |= {name: Kind.INDEX for name, kind in kinds.items() if kind is Kind.NOMINAL}
    return kinds


def _has_subject(name: str, columns: dict[str, Kind]) -> bool:
    """Whether the column that it would describe is there."""
    others = [other for other, kind in columns.items() if kind not in (Kind.SPREAD, Kind.ERROR, Kind.NOMINAL)]
    if subject := names.subject(name) - names.CATCH:
        return any(subject <= set(names.parts(other)) for other in others)
    return not says(name, names.INDEX) or any(not names.subject(other) for other in others if says(other, names.INDEX))


def _may_describe_another(name: str, indices: list[str]) -> bool:
    """Beside cpue, cpue_x may be any statistic of it, and a biomass may come from an earlier assessment."""
    words, others = set(names.parts(name)), [set(names.parts(other)) for other in indices if other != name]
    extends = any(other < words and not all(len(x) == 1 and x.isdigit() for x in words - other) for other in others)
    return extends or (bool(others) and words <= names.ESTIMATES | names.UNITS | names.TOTAL)


def _follows(column: pd.Series, catch: pd.Series) -> bool:
    """As a fleet's share of the catch does, or the catch in another unit."""
    both = np.log(pd.concat([column, catch], axis=1).where(lambda values: values > 0).dropna().to_numpy())
    if len(both) < 5 or not np.ptp(both, axis=0).all():
        return False
    share, correlation = np.exp(both[:, 0] - both[:, 1]), np.corrcoef(both.T)[0, 1]
    is_part = share.max() <= 1 and np.median(share) > 0.02
    return bool(correlation > 0.995 or (is_part and (correlation > 0.8 or says(str(column.name), names.GEARS))))


def _counts_rows(column: pd.Series) -> bool:
    return column.count() > 5 and bool((column.dropna().diff().iloc[1:] == 1).all())


def index_columns(yearly: Yearly, kinds: dict[str, Kind], has_errors: bool) -> tuple[tuple[str, ...], list[Caution]]:
    """Returns the columns to fit as indices, with any cautions. Asks the user if it is not clear.

    Columns of unknown name are indices only in a table that holds nothing else.

    has_errors: it is settled whether columns of standard errors are used.
    """
    file = yearly.file
    named, unknown = ([name for name in kinds if kinds[name] is kind] for kind in (Kind.INDEX, Kind.UNKNOWN))
    errors = [name for name in kinds if kinds[name] is Kind.ERROR and not says(name, names.CATCH)]
    owners = {name: owner_of(name, named or unknown, list(kinds)) for name in errors}
    likely = listed(named or unknown or ["survey"])
    advice = f"list the indices, as in indices={likely}"
    for name, owner in owners.items():
        if owner and not has_errors:
            raise InputError(
                f"{file}: {name!r} does not look like an index, but like the error of {owner!r}: "
                f"set index_se=true to weigh the years by it, or indices={likely} to leave it out"
            )
    doubts = [name for name in kinds if kinds[name] is Kind.UNCLEAR]
    doubts += [name for name in errors if not owners[name] and (says(name, names.INDEX) or names.subject(name))]
    others = [name for name in kinds if kinds[name] is Kind.OTHER and not says(name, names.DISCARDS | names.YEAR)]
    has_limits = Kind.SPREAD in kinds.values() and len(named + unknown) > 1
    if Kind.CATCH in kinds.values() or has_limits or (named and others):
        doubts += unknown
    elif named:
        doubts += [name for name in unknown if not _has_years_of_its_own(name, yearly.table)]
    if doubts:
        without = [name for name in kinds if name in named + unknown and name not in doubts]
        with_them = [name for name in kinds if name in without + doubts]
        raise InputError(
            f"{file}: it is not clear whether {', '.join(map(repr, doubts))} should be fitted: "
            f"set indices={listed(without)} if not, or indices={listed(with_them)} if so"
        )
    if others and not named:
        none = "" if unknown else ", or indices=[] for none. Catch over effort must have a column of its own"
        raise InputError(f"{file}: {others[0]!r} does not look like an index: {advice}{none}")
    sentence = f"Taken for indices, though their names do not say so: {', '.join(unknown)}. To confirm, set indices."
    cautions = [Caution("indices presumed", sentence)] if unknown else []
    return tuple(name for name in kinds if name in named + unknown), cautions


def _has_years_of_its_own(name: str, table: pd.DataFrame) -> bool:
    """As another survey has, where a count, a limit or an effort goes with the years of what it describes."""
    filled = table.notna()
    years, others = filled[name], filled.drop(columns=name)
    return all((years != other).sum() > (years | other).sum() / 4 for _, other in others.items())


def role_cautions(table: pd.DataFrame, used: tuple[str, ...], indices: tuple[str, ...]) -> Iterator[Caution]:
    """Warns of removals that the catch leaves out, weights that are not used, and an index that is there twice."""
    catch = table[list(used)].sum(axis=1, min_count=1)
    for name in table.columns.difference([*used, *indices], sort=False):
        discards = says(name, names.DISCARDS) and all(says(column, names.LANDINGS) for column in used)
        if name.startswith("stdevfac") and table[name].nunique() > 1:
            yield Caution("", f"{name} is not used: to weigh an index's years, give its errors in se_data.")
        larger = kind_of(name) is Kind.CATCH and (table[name] > 1.05 * catch.fillna(0)).any()
        if (discards and table[name].sum() > 0) or larger:
            yield Caution("", f"The catch is {' + '.join(used)}, and leaves out {name}: see catch_column.")
    for pair in combinations(indices, 2):
        steps = np.log(table[list(pair)].where(lambda values: values > 0).dropna()).diff().dropna()
        if len(steps) > 7 and steps.std().min() > 0.02 and steps.corr().iloc[0, 1] > 0.98:
            sentence = f"{' and '.join(pair)} move as one, so the same data may count twice: list one in indices."
            yield Caution("repeated index", sentence)
