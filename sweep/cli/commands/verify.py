"""`sweep verify`."""

from pathlib import Path

from sweep.store.files.folder import Folder
from sweep.study.stored.replay import verify


def verify_runs(path: Path, count: int, reference: str) -> int:
    """Repeats `count` stored runs, prints how they differ, and returns the exit status."""
    repeated, differences = verify(Folder(path), count, reference)
    if not differences:
        print(f"Repeated {repeated:,} of the runs: all gave the same outputs.")
        return 0
    print(f"Repeated {repeated:,} of the runs:")
    for difference in differences:
        print(f"  {difference}")
    print("To replace runs, name them to `sweep run` with --redo: the folder's others are kept.")
    return 1
