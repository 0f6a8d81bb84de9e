"""`sweep crossing`."""

from pathlib import Path

from sweep.cli.printing import print_table
from sweep.cli.stored_results import MOST_ROWS, open_outputs, write_table
from sweep.introspection.signature.conversion import parse
from sweep.report.tables import table_of


def show_crossing(path: Path, output: str, along: str, target: float, statistic: str, csv: Path | None) -> None:
    """Prints the value of `along` at which an output meets the target, or writes it to `csv`."""
    from sweep.analysis.thresholds.crossing import crossing
    from sweep.report.answers.solution import solution_table

    dataset = open_outputs(path, [output])
    values = dataset[output].assign_coords(status=dataset["status"].variable)
    solution = crossing(values, along, target, statistic=parse(statistic))
    heading, table = solution_table(solution)
    if csv is not None:
        write_table([table.rename(columns={"from": f"{along}_low", "to": f"{along}_high"})], csv)
        return
    print(heading)
    print_table(table_of(table), MOST_ROWS, ": --csv FILE writes them all")
