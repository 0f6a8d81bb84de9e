"""What a reader of the results should be told, each thing once."""

import shlex

import numpy as np

from sweep.engine.outcome import FAILED_FOLDER, FOLDER
from sweep.store.files.manifest import Manifest
from sweep.store.names import parameter_names, taken_names
from sweep.store.runs.layout import Layout
from sweep.store.runs.ledger import FAILED, Ledger
from sweep.store.runs.output_shapes import HUGE

_MOST_NAMES = 8
_MOST_WARNINGS = 20


def cautions(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> list[str]:
    found = [*manifest.checks.findings.values()]
    if renamed := [f"{old!r} as {new!r}" for old, new in (parameter_names(ledger.plan) | ledger.renamed).items()]:
        more = f" and {len(renamed) - _MOST_NAMES:,} more" * (len(renamed) > _MOST_NAMES)
        found.append(
            f"stored {', '.join(renamed[:_MOST_NAMES])}{more}, since the name is taken or NetCDF cannot hold it"
        )
    return found + _rounded_integers(ledger, status) + _warnings_of_runs(ledger, status)


def _rounded_integers(ledger: Ledger, status: np.ndarray) -> list[str]:
    if not any(HUGE in column.attrs for entry in ledger.entries for column in entry.columns.values()):
        return []
    layout = Layout(ledger.entries, status, taken_names(ledger.plan))
    return [
        f"output {name!r} has integers beyond 2⁵³, which are rounded as floats: {exact!r} has them exactly, as text"
        for name, exact in layout.exact.items()
    ]


def _warnings_of_runs(ledger: Ledger, status: np.ndarray) -> list[str]:
    alike: dict[str, list[tuple[np.ndarray, str]]] = {}
    for note in ledger.notes:
        if note.kind not in (FOLDER, FAILED_FOLDER):
            runs = np.asarray(note.runs)
            if len(runs := runs[status[runs] <= FAILED]):
                alike.setdefault(note.kind, []).append((runs, note.text))
    counted = []
    for notes in alike.values():
        runs = np.unique(np.concatenate([runs for runs, _ in notes]))
        text = min(notes, key=lambda note: note[0].min())[1]
        where = shlex.join(ledger.plan.describe(int(runs[0])))
        if status.size == 1:
            message = text
        elif len(runs) == 1:
            message = f"the run at {where} warned: {text}" if where else f"one run warned: {text}"
        elif where:
            message = f"{len(runs):,} of the runs warned, first at {where}: {text}"
        else:
            message = f"{len(runs):,} of the runs warned: {text}"
        counted.append((-len(runs), message))
    return [text for _, text in sorted(counted)[:_MOST_WARNINGS]]
