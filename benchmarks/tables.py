"""The peak memory of reading a table, over the size of its file, beside pandas' own reader. The data are simulated.

python benchmarks/tables.py [MEGABYTES]    (Linux)
"""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from random import Random

random = Random(0)
ROWS: dict[str, Callable[[int], list[object]]] = {
    "years, sites and catches": lambda row: [1950 + row % 70, f"site {row % 300}", round(random.uniform(0, 9999), 2)],
    "distinct names and numbers": lambda row: [f"é{row}", random.random()],
    "200 columns of one digit": lambda _: random.choices(range(3), k=200),
    "one column of numbers": lambda _: [round(random.uniform(0, 99), 2)],
}
# Run in a new process, which prints how far the reading raised its peak memory, and the CPU time.
MEASURE = """
import re, sys, time, openpyxl, pandas
from pathlib import Path
from sweep.formats.tables.reader import read_table

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

reader, path = sys.argv[1:]
pandas.DataFrame({"a": ["b"]})
before, started = peak(), time.process_time()
of_pandas = pandas.read_csv if path.endswith(".csv") else pandas.read_excel
(read_table if reader == "sweep" else of_pandas)(path)
print(peak() - before, time.process_time() - started)
"""


def write_text(path: Path, make_row: Callable[[int], list[object]], size: float) -> None:
    with path.open("w", encoding="utf-8") as file:
        written = file.write(",".join(f"column{number}" for number in range(len(make_row(0)))) + "\n")
        row = 0
        while written < size:
            written += file.write(",".join(map(str, make_row(row))) + "\n")
            row += 1


def write_workbook(path: Path, size: float) -> int:
    """Returns its unpacked size."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["year", "site", "catch"])
    for row in range(int(size / 150)):
        sheet.append(ROWS["years, sites and catches"](row))
    book.save(path)
    return sum(part.file_size for part in zipfile.ZipFile(path).infolist())


def report(name: str, path: Path, size: int) -> None:
    results = []
    for reader in ("sweep", "pandas"):
        ended = subprocess.run([sys.executable, "-c", MEASURE, reader, path], capture_output=True, check=True)
        memory, seconds = map(float, ended.stdout.split())
        results.append(f"{reader} {memory / size:.1f} × in {seconds:.1f} CPU s")
    print(f"{name}, {size / 1e6:.0f} MB: {', '.join(results)}", flush=True)


def main() -> None:
    size = 1e6 * float(sys.argv[1] if len(sys.argv) > 1 else 10)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, make_row in ROWS.items():
            write_text(path, make_row, size)
            report(name, path, path.stat().st_size)
        path = Path(folder, "table.xlsx")
        unpacked = write_workbook(path, size)
        report(f"a workbook of {path.stat().st_size / 1e6:.1f} MB, unpacked", path, unpacked)


if __name__ == "__main__":
    main()
