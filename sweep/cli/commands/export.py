"""`sweep export`."""

from pathlib import Path

from sweep.analysis.export import Tables
from sweep.errors import InputError, suggest
from sweep.formats.tables.export import long_table_stem, write_csv, write_parquet
from sweep.store.netcdf.results import open_results

_WRITERS = {".csv": write_csv, ".parquet": write_parquet}


def export_runs(folder: Path, target: Path, outputs: list[str]) -> None:
    """Writes a row for each run to `target`, and beside it a long table for each set of the outputs' dimensions."""
    write = _WRITERS.get(target.suffix.lower())
    if write is None:
        raise InputError(f"{target}: give a name that ends in .csv or .parquet")
    dataset = open_results(folder)
    for name in outputs:
        if name not in dataset.data_vars:
            raise InputError(f"{name} is not an output in {folder}: {suggest(name, map(str, dataset.data_vars))}")
    if outputs:
        dataset = dataset[list(dict.fromkeys([*outputs, "status"]))]
    tables = Tables(dataset)
    taken: set[str] = set()
    for dims, names in tables.outputs.items():
        stem = long_table_stem(target.stem, dims, names)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        path = target.with_name(stem + target.suffix)
        rows = write(tables.parts(dims), path)
        message = f"Wrote {rows:,} rows to {path}"
        if dims:
            message += f": {', '.join(map(str, names))}"
        print(message)
