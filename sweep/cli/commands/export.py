"""`sweep export`."""

import re
from pathlib import Path

from sweep.analysis.export import Tables
from sweep.errors import InputError, suggest
from sweep.formats.tables.export import write_csv, write_parquet
from sweep.store.netcdf.results import open_results

_WRITERS = {".csv": write_csv, ".parquet": write_parquet}


def export_runs(folder: Path, target: Path, outputs: list[str]) -> None:
    if not (write := _WRITERS.get(target.suffix.lower())):
        raise InputError(f"{target}: give a name that ends in .csv or .parquet")
    ds = open_results(folder)
    for name in outputs:
        if name not in ds.data_vars:
            raise InputError(f"{name} is not an output in {folder}: {suggest(name, map(str, ds.data_vars))}")
    tables, taken = Tables(ds[[*dict.fromkeys([*outputs, "status"])]] if outputs else ds), set[str]()
    for dims, names in tables.outputs.items():
        # A dimension that only says whose it is leaves the naming to its output.
        words = [str(names[0])] if len(names) == 1 and dims else [re.sub("_index$", "", str(dim)) for dim in dims]
        stem = "_".join([target.stem, *(re.sub(r"\W+", "_", word)[:50] for word in words)])
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        path = target.with_name(stem + target.suffix)
        print(
            f"Wrote {write(tables.parts(dims), path):,} rows to {path}" + f": {', '.join(map(str, names))}" * bool(dims)
        )
