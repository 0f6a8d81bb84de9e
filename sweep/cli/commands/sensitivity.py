"""`sweep sensitivity`."""

import sys
import textwrap
from pathlib import Path
from typing import Any

from sweep.cli.printing import print_table
from sweep.cli.stored_results import ALL_ROWS, MOST_ROWS, by_dimensions, open_outputs, write_table
from sweep.errors import InputError
from sweep.report.tables import table_of


def show_sensitivity(path: Path, outputs: list[str], csv: Path | None, method: str | None = None) -> None:
    """Prints the indices of `method`, by default the design's, or writes them to `csv`."""
    from sweep.analysis.indices import indices_by_output, sensitivity_table
    from sweep.analysis.sensitivity.layout import method_of
    from sweep.report.tables import tables_of_indices

    dataset = open_outputs(path, outputs)
    frame = sensitivity_table(dataset, indices_by_output(dataset, method=method))
    if csv is not None:
        write_table([frame], csv)
        return
    for rows, most in by_dimensions(dataset, frame):
        for table in tables_of_indices(rows, method or str(method_of(dataset)), most * rows["output"].nunique()):
            if table.folded_as:
                print(table.folded_as)
            print_table(table)
            print()
    print(ALL_ROWS)


def show_emulated(path: Path, outputs: list[str], csv: Path | None, method: str = "emulator") -> None:
    """Prints Sobol indices or Shapley effects from an emulator of each output, or writes them to `csv`."""
    from sweep.analysis.indices import indices_by_output, sensitivity_table
    from sweep.analysis.runs import numeric_outputs
    from sweep.report.answers.emulation import emulator_tables
    from sweep.report.answers.shapley import how_to_read

    dataset = open_outputs(path, outputs)
    indices: dict[str, Any] = {}
    names = list(numeric_outputs(dataset))
    for number, name in enumerate(names, 1):
        if sys.stderr.isatty():
            print(f"Emulating {name} ({number} of {len(names)})", file=sys.stderr)
        indices |= indices_by_output(dataset[[name, "status"]], method=method)
    if not indices:
        raise InputError("there is no numeric output: see `sweep status` for runs that failed")
    if csv is not None:
        write_table([sensitivity_table(dataset, indices)], csv)
        return
    indices = dict(sorted(indices.items(), key=lambda item: item[1]["Q2"].ndim))
    for heading, table in emulator_tables(sensitivity_table(dataset, indices)):
        print(heading)
        print_table(table_of(table), MOST_ROWS, ": --csv FILE writes them all")
        print()
    if method == "shapley":
        print(textwrap.fill(how_to_read(dataset), 110))
