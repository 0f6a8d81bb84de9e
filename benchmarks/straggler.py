"""The share of a queue's allocated core time that is spent in runs, when one long run starts last.

The queue is the tests' stand-in, which starts real workers at once. Runs sleep, so that two cores can play eight.
"""

import os
import sys
import tempfile
import threading
import time
from contextlib import chdir
from pathlib import Path

import sweep

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.stand_in_queue import Queue

CORES = 8
USUAL_RUNS = 96
USUAL_SECONDS = 10
STRAGGLER_SECONDS = 150
CLUSTER = """
kind = "slurm"
host = "127.0.0.1"
jobs = {jobs}
[job]
cores = {cores}
memory = "4GB"
walltime = "01:00:00"
worker_extra_args = ["--host", "127.0.0.1"]
"""


def sleep(label=0):
    started = time.time()
    time.sleep(STRAGGLER_SECONDS if label == USUAL_RUNS else USUAL_SECONDS)
    return {"seconds": time.time() - started}


def watch(queue, lives, finished):
    """Notes when each job is first and last seen running."""
    while not finished.wait(0.1):
        now = time.monotonic()
        for number in queue.running():
            first_seen, _ = lives.get(number, (now, now))
            lives[number] = first_seen, now


def measure(cores_per_job):
    """Returns the jobs submitted, the busy share, and what that would be if all jobs were held to the end."""
    queue = Queue(Path.cwd())
    queue.install()
    os.environ["PATH"] = f"{queue.folder}:{os.environ['PATH']}"
    Path("cluster.toml").write_text(CLUSTER.format(jobs=CORES // cores_per_job, cores=cores_per_job))
    lives = {}
    finished = threading.Event()
    watcher = threading.Thread(target=watch, args=(queue, lives, finished))
    watcher.start()
    try:
        design = sweep.grid(label=range(USUAL_RUNS + 1))
        runs = sweep.run(sleep, design, cluster="cluster.toml", verify=False, progress=False)
    finally:
        finished.set()
        watcher.join()
    busy = float(runs.seconds.sum()) / cores_per_job
    end = max(last for _, last in lives.values())
    allocated = sum(last - first for first, last in lives.values())
    held_to_the_end = sum(end - first for first, _ in lives.values())
    return queue.submitted(), busy / allocated, busy / held_to_the_end


if __name__ == "__main__":
    print(f"{'cores a job':>12}{'jobs':>6}{'busy':>8}{'if held to the end':>20}")
    for cores_per_job in map(int, sys.argv[1:] or (1, 2, 4)):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            jobs, busy, if_held = measure(cores_per_job)
        print(f"{cores_per_job:>12}{jobs:>6}{busy:>8.0%}{if_held:>20.0%}", flush=True)
