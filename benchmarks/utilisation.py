"""The share of the time in which 2 workers are inside the model, by the clock readings of the runs themselves."""

import time

import numpy as np
from workloads import spin

import sweep

WORKERS = 2
COSTS = np.geomspace(0.001, 0.1, 20)
DESIGNS = {
    "10 ms each": sweep.grid(label=range(4000)),
    "1 to 100 ms, dearest last": sweep.grid(seconds=COSTS, label=range(90)),
    "1 to 100 ms, dearest first": sweep.grid(seconds=COSTS[::-1], label=range(90)),
    "1 to 100 ms, mixed": sweep.grid(label=range(90), seconds=COSTS),
    "10 ms to 1 s, dearest last": sweep.grid(seconds=10 * COSTS, label=range(9)),
}

if __name__ == "__main__":
    sweep.run(spin, progress=False)  # imports
    print(f"{'busy':30}{'first to last run':>20}{'whole call':>12}")
    for name, design in DESIGNS.items():
        called = time.perf_counter()
        ds = sweep.run(spin, design, workers=WORKERS, progress=False)
        whole = time.perf_counter() - called
        busy = float((ds.ended - ds.started).sum()) / WORKERS
        print(f"{name:30}{busy / float(ds.ended.max() - ds.started.min()):>20.1%}{busy / whole:>12.1%}")
