"""Combines the coverage of all processes, and prints the share of statements that ran in each folder of the package."""

from collections import Counter
from pathlib import Path

import coverage

PACKAGE = Path("sweep")
TEMPLATES = PACKAGE / "cli" / "templates"  # only copies of these are run

measurement = coverage.Coverage()
measurement.combine(strict=True)
measurement.save()

statements: Counter[str] = Counter()
missed: Counter[str] = Counter()
for path in sorted(PACKAGE.rglob("*.py")):
    if path.is_relative_to(TEMPLATES):
        continue
    _, statement_lines, _, missed_lines, _ = measurement.analysis2(str(path.resolve()))
    folder = "/".join(path.parent.parts[:2])
    statements[folder] += len(statement_lines)
    missed[folder] += len(missed_lines)

rows = [(folder, statements[folder], missed[folder]) for folder in sorted(statements)]
rows.append(("total", statements.total(), missed.total()))
print(f"{'Folder':<22}{'Statements':>11}{'Missed':>8}{'Covered':>9}")
for name, n_statements, n_missed in rows:
    if n_statements:
        print(f"{name:<22}{n_statements:>11}{n_missed:>8}{1 - n_missed / n_statements:>9.1%}")
print("numba kernels cannot be traced and are left out. For each line: .venv/newest/bin/coverage report --show-missing")
