"""`sweep verify`."""

from pathlib import Path

from sweep.store.files.folder import Folder
from sweep.study.stored.replay import verify


def verify_runs(path: Path, count: int, reference: str) -> int:
    repeated, found = verify(Folder(path), count, reference)
    print(f"Repeated {repeated:,} of the runs" + (":" if found else ": all gave the same outputs."))
    for finding in found:
        print(f"  {finding}")
    return 1 if found else 0
