"""Which columns of a table name the samples and their populations."""

import numpy as np

from sweep.formats.genotypes.calls import NO_NAME, are_sexes
from sweep.formats.genotypes.layout import setting
from sweep.formats.genotypes.tabular import titles
from sweep.formats.genotypes.tabular.alleles import Kind
from sweep.formats.genotypes.tabular.table import STATED, Roles, Table

_MOST_LEADING = 50  # columns in which names are looked for


def stated_roles(table: Table) -> Roles:
    """Returns the roles that the layout states: the samples', the populations' and those to ignore."""
    roles = Roles(table.stated("id"), table.stated("population"))
    roles.ignore(table.stated_ignored(), STATED)
    return roles


def find_samples(table: Table, roles: Roles) -> None:
    """Fills in the samples' column of `roles`.

    It is the one headed as the samples' that tells most of them apart; without one, the first that can name them.
    """
    if roles.sample is not None:
        return
    first_locus = table.stated("first_locus")
    free = [column for column in range(table.width) if column != roles.population and column not in roles.ignored]
    free = [column for column in free if not table.is_empty[column] and column != first_locus]
    ends = dict.fromkeys(free[:_MOST_LEADING] + free[-_MOST_LEADING:])
    headed = [column for column in ends if titles.names_samples(table.titles[column])]
    leading = [column for column in free[:3] if first_locus is None or column < first_locus]
    unheaded = [column for column in leading if _can_name_samples(table, column)]
    if headed:
        roles.sample = max(headed, key=lambda column: _count_different(table, column))
    if unheaded and (roles.sample is None or not _tells_apart(table, roles.sample)):
        roles.sample = unheaded[0]
        named = [column for column in unheaded if table.kind_counts[Kind.OTHER, column] == len(table.body)]
        if _holds_row_numbers(table, unheaded[0]) and named and _count_different(table, named[0]) == len(table.body):
            roles.sample = named[0]
    if free and _holds_row_numbers(table, free[0]):
        roles.ignore(free[:1], "row numbers")
    elif free and not table.titles[free[0]] and headed:
        roles.ignore(free[:1], "row names")


def _count_different(table: Table, column: int) -> int:
    return len(np.unique(table.codes[:, column]))


def _tells_apart(table: Table, column: int) -> bool:
    """Tells whether a column's values could be names. Each may be there twice, and a few more often."""
    return 2.5 * _count_different(table, column) > len(table.body)


def _can_name_samples(table: Table, column: int) -> bool:
    title, counts = table.titles[column], table.kind_counts[:, column]
    if titles.is_no_locus(title) or not _tells_apart(table, column):
        return False
    if counts[Kind.OTHER] > len(table.body) / 2:
        return True
    # Numbers could be a locus's. They are names only in the first column, where nearly all of them differ.
    following = table.titles[column + 1 : column + 2]
    is_paired = bool(following) and titles.are_usual_pair(title, following[0])
    codes = table.codes[:, column]
    runs = 1 + int(np.count_nonzero(codes[1:] != codes[:-1]))
    all_differ = _count_different(table, column) >= 0.9 * runs
    is_first = all(titles.names_populations(before) for before in table.titles[:column])
    like_the_next = counts[Kind.CALL] > 0 and table.kind_counts[Kind.CALL, column + 1 : column + 2].any()
    return is_first and all_differ and not is_paired and not (like_the_next and "/" in table.body.words[codes[0]])


def _holds_row_numbers(table: Table, column: int) -> bool:
    first = 0 if table.body.words[table.codes[0, column]] == "0" else 1
    return all(cell == str(number) for number, cell in enumerate(table.body.column(column), start=first))


def find_populations(table: Table, roles: Roles) -> None:
    """Fills in the populations' column of `roles`, and names in a note any other that could be it.

    It goes by the header; else it is the second column, as in STRUCTURE and GenAlEx.
    """
    if roles.population is not None:
        return
    free = np.setdiff1d(np.flatnonzero(~table.is_empty), roles.loci).tolist()
    free = [column for column in free if column != roles.sample and roles.ignored.get(column) != STATED]
    headed = [column for column in free if titles.names_populations(table.titles[column])]
    places = [column for column in free if titles.names_places(table.titles[column]) and _can_group(table, column)]
    others = [column for column in free if column not in headed + places and _may_hold_groups(table, column)]
    for column in headed:
        if not _can_group(table, column):
            name = table.name(column)
            roles.ignored[column] = "differs for every sample"
            roles.grouping_notes.append(
                f"column {name} differs for every sample, so it is not taken for the populations: "
                f"{setting('population', name)} takes it"
            )
    headed = [column for column in headed if _can_group(table, column)]
    sites = [column for column in places if titles.key(table.titles[column]) == "site"]
    second = [column for column in places + others if roles.sample is not None and column == roles.sample + 1]
    if second and places and second[0] not in places and not titles.names_times(table.titles[second[0]]):
        second = []
    places = _different_groupings(table, places)
    chosen = headed or sites or second or places
    if chosen is places and len(places) > 1:
        roles.grouping_refusal = f"{table.file} can be read with " + ", or with ".join(
            _grouping(table, column) for column in places
        )
    elif chosen:
        roles.population = chosen[0]
        roles.ignored.pop(chosen[0], None)
        rivals = _different_groupings(table, [chosen[0], *(headed if headed else places)])[1:]
        _note_choice(table, roles, chosen[0], rivals, is_headed=chosen[0] not in others)
    elif others := [column for column in others if _count_different(table, column) > 1]:
        options = ", or ".join(_grouping(table, column) for column in others[:3])
        roles.grouping_notes.append(f"all samples are pooled, as no column is headed pop, but there could be {options}")


def _note_choice(table: Table, roles: Roles, chosen: int, rivals: list[int], is_headed: bool) -> None:
    name = table.name(chosen)
    if rivals:
        options = ", or ".join(_grouping(table, column) for column in rivals[:3])
        roles.grouping_notes.append(f"the populations are those of column {name}, but there could be {options}")
    elif not is_headed and table.titles[chosen] and _count_different(table, chosen) > 1:
        roles.grouping_notes.append(
            f"column {name} is taken for the populations: {setting('population', name)} confirms that, "
            f"and {setting('ignore', name)} pools the samples"
        )


def _grouping(table: Table, column: int) -> str:
    count, name = _count_different(table, column), table.name(column)
    return f"{count:,} population{'' if count == 1 else 's'} from column {name} ({setting('population', name)})"


def _can_group(table: Table, column: int) -> bool:
    labels = table.body.column(column)
    return len(set(labels)) < len(labels) or len(labels) == 1


def _may_hold_groups(table: Table, column: int) -> bool:
    """Tells whether a column has a few labels that each recur, and that are not sexes."""
    if titles.describes_samples(table.titles[column]):
        return False
    labels = [label for label in table.body.column(column) if label not in NO_NAME]
    is_filled = 2 * len(labels) > len(table.body)
    return is_filled and 2 * len(set(labels)) <= len(labels) and not are_sexes(set(labels))


def _different_groupings(table: Table, columns: list[int]) -> list[int]:
    """Returns the columns without those that group the samples just as an earlier one does."""
    seen: dict[bytes, int] = {}
    for column in columns:
        _, first_rows, groups = np.unique(table.codes[:, column], return_index=True, return_inverse=True)
        seen.setdefault(first_rows[groups].tobytes(), column)
    return list(seen.values())
