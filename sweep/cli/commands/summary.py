"""`sweep summary`."""

from pathlib import Path

from sweep.cli.printing import print_table
from sweep.cli.stored_results import ALL_ROWS, MOST_ROWS, by_dimensions, open_outputs, write_table


def show_summary(path: Path, outputs: list[str], csv: Path | None) -> None:
    """Prints the first rows of each output's statistics over replicates, or writes all rows to `csv`."""
    import pandas as pd

    from sweep.analysis.summary import summary_parts
    from sweep.report.tables import table_of

    dataset = open_outputs(path, outputs)
    if csv is not None:
        write_table(summary_parts(dataset), csv)
        return
    frame = pd.concat(summary_parts(dataset, MOST_ROWS), ignore_index=True)
    if dataset.sizes.get("replicate", 1) == 1:
        frame = frame.loc[:, :"mean"].rename(columns={"mean": "value"})
    for rows, most in by_dimensions(dataset, frame):
        rows_per_output = max(most // rows["output"].nunique(), 4)
        shown = rows.groupby("output", sort=False).head(rows_per_output)
        note = "These are the first rows." if len(shown) < len(rows) else ""
        print_table(table_of(shown.dropna(axis=1, how="all"), note))
        print()
    print(ALL_ROWS)
