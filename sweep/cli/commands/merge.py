"""`sweep merge`."""

import sys
from collections.abc import Callable
from pathlib import Path

from sweep.cli.commands.status import show_errors
from sweep.cli.printing import ignoring_closed_pipe
from sweep.store.files.folder import Folder
from sweep.study.merging.merge import merge_folders


def merge_and_show(paths: list[Path], out: Path, conclude: Callable[[Path], None]) -> int:
    """Merges the folders, prints how it went, and returns the exit status. `conclude` is given the results file."""
    target = Folder(out)
    try:
        merged = merge_folders(paths, target)
    except KeyboardInterrupt:
        print("Interrupted. No run is lost: the same command merges again.", file=sys.stderr)
        return 130
    tally = merged.counts
    counts = ", ".join(f"{count:,} {name}" for name, count in tally.counts.items() if count)
    with ignoring_closed_pipe():
        print(f"Folders merged: {merged.folders:,}. Runs: {counts}")
        if tally.code_versions:
            print(tally.code_versions)
    conclude(target.results)
    show_errors(tally.errors[:3], out, tracebacks=False)
    return 1 if tally.errors or tally.counts["pending"] else 0
