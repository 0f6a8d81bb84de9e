"""Runs of a trivial function per second on 2 workers: sweep, which stores them, beside five peers, which do not.

Needs the `bench` extra. The Dask peers get a cluster that is running already; sweep's time includes starting its own.
"""

import logging
import statistics
import tempfile
import time
from itertools import product

import ema_workbench
import joblib
import numpy as np
import xyzpy
from distributed import Client
from joblib.externals import loky
from workloads import trivial, trivial_random

import sweep

WORKERS = 2
ROUNDS = 3
A = np.arange(1000.0).tolist()


def with_sweep(b):
    with tempfile.TemporaryDirectory() as out:
        return sweep.run(trivial, sweep.grid(a=A, b=b), out=out, workers=WORKERS, progress=False).y.size


def with_sweep_and_generators(b):
    with tempfile.TemporaryDirectory() as out:
        options = {"replicates": len(b), "out": out, "workers": WORKERS, "progress": False}
        return sweep.run(trivial_random, sweep.grid(a=A), **options).y.size


def run_batch(b):
    # As an array: Dask takes far longer to send a list of dicts.
    return np.array([trivial(a, b)["y"] for a in map(float, range(1000))])


def with_dask_batches(b):
    return sum(map(len, client.gather(client.map(run_batch, b, pure=False))))


def with_dask_tasks(b):
    return len(client.gather(client.map(trivial, *zip(*product(A, b), strict=True), pure=False)))


def with_joblib(b):
    return len(joblib.Parallel(WORKERS)(joblib.delayed(trivial)(*point) for point in product(A, b)))


def only_y(a, b):
    return trivial(a, b)["y"]


def with_xyzpy(b):
    # Its default pool, but not the very one that joblib uses, which cannot be shared.
    with loky.ProcessPoolExecutor(WORKERS) as pool:
        return xyzpy.Runner(only_y, "y").run_combos({"a": A, "b": b}, executor=pool, verbosity=0).y.size


def with_ema(b):
    model = ema_workbench.Model("trivial", function=trivial)
    model.uncertainties = [ema_workbench.RealParameter(name, 0, 1) for name in "ab"]
    model.outcomes = [ema_workbench.ScalarOutcome("y")]
    with ema_workbench.MultiprocessingEvaluator(model, n_processes=WORKERS) as evaluator:
        return len(evaluator.perform_experiments(len(A) * len(b), log_progress=True)[1]["y"])


# Each with the thousands of runs that it can do in some seconds.
CONTENDERS = {
    "sweep, stored": (with_sweep, 1000),
    "sweep, stored, a generator for each run": (with_sweep_and_generators, 1000),
    "Dask, batched by hand in thousands": (with_dask_batches, 1000),
    "joblib": (with_joblib, 300),
    "EMA Workbench": (with_ema, 10),
    "xyzpy": (with_xyzpy, 10),
    "Dask, a task for each run": (with_dask_tasks, 3),
}

if __name__ == "__main__":
    rates = {name: [] for name in CONTENDERS}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=WORKERS, threads_per_worker=1, silence_logs=logging.ERROR, **options) as client:
        for _ in range(ROUNDS):
            for name, (contender, thousands) in CONTENDERS.items():
                started = time.perf_counter()
                runs = contender(np.arange(float(thousands)).tolist())
                rates[name].append(runs / (time.perf_counter() - started))
                assert runs == 1000 * thousands
    ours = statistics.median(rates["sweep, stored"])
    print(f"{f'median of {ROUNDS}':42}{'runs':>10}{'runs/s':>10}{'sweep is faster by':>20}")
    for name, own in rates.items():
        rate = statistics.median(own)
        print(f"{name:42}{1000 * CONTENDERS[name][1]:>10,}{rate:>10,.0f}{ours / rate:>20,.1f}")
