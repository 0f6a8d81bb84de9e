"""`sweep crossing`."""

from pathlib import Path

from sweep.cli.printing import print_table
from sweep.cli.stored_results import MOST_ROWS, open_outputs, write_table
from sweep.introspection.signature.conversion import parse
from sweep.report.tables import table_of


def show_crossing(path: Path, output: str, along: str, target: float, statistic: str, csv: Path | None) -> None:
    from sweep.analysis.thresholds.crossing import crossing
    from sweep.report.answers.solution import solution_table

    dataset = open_outputs(path, [output])
    found = crossing(
        dataset[output].assign_coords(status=dataset["status"].variable), along, target, statistic=parse(statistic)
    )
    heading, table = solution_table(found)
    if csv is not None:
        return write_table([table.rename(columns={"from": f"{along}_low", "to": f"{along}_high"})], csv)
    print(heading)
    return print_table(table_of(table), MOST_ROWS, ": --csv FILE writes them all")
