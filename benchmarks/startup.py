"""From command to prompt: a ten-run sweep beside starting Dask, and the main job with and without compiled kernels."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 5
DASK = (
    "import time, distributed; client = distributed.Client(n_workers=2, threads_per_worker=1, host='127.0.0.1', "
    "dashboard_address='127.0.0.1:0', worker_dashboard_address='127.0.0.1:0'); print(time.time()); client.close()"
)
SWEEP = ["-m", "sweep", "run", "--overwrite", "--workers", "2", "--no-progress"]
TEN_RUNS = [*SWEEP, f"{Path(__file__).with_name('workloads.py').resolve()}:trivial", "a=0,1,2,3,4,5,6,7,8,9"]
COMMANDS = {
    "starting 2 Dask workers": ["-c", DASK],
    "sweep --help": ["-m", "sweep", "--help"],
    "ten runs, --no-report": [*TEN_RUNS, "--no-report"],
    "ten runs and their report": TEN_RUNS,
}


def seconds(words, **environment):
    started = time.time()
    ended = subprocess.run([sys.executable, *words], env=os.environ | environment, capture_output=True, check=True)
    return (float(ended.stdout) if DASK in words else time.time()) - started  # Dask's stopping is not counted


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        rounds = [[seconds(words) for words in COMMANDS.values()] for _ in range(ROUNDS)]
        medians = [statistics.median(own) for own in zip(*rounds, strict=True)]
        for name, median in zip(COMMANDS, medians, strict=True):
            print(f"{name:40}{median:6.2f} s{median / medians[0]:7.2f} × Dask")
        if "--quick" not in sys.argv:
            for name in ("eel-segregation, compiling its kernels", "eel-segregation"):
                print(f"{name:40}{seconds([*SWEEP, 'eel-segregation'], NUMBA_CACHE_DIR=scratch):6.1f} s")
