"""Analysis beside the libraries that do the same job, and the report of a million runs. Times are CPU seconds."""

import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from SALib.analyze import sobol
from SALib.sample import morris

import sweep
from sweep.report.page import write_report

FACTORS = {f"x{number}": (0, 1) for number in range(8)}
PROBLEM = {"num_vars": len(FACTORS), "names": list(FACTORS), "bounds": list(FACTORS.values())}
RNG = np.random.default_rng(0)


def seconds(job):
    started = time.process_time()
    job()
    return time.process_time() - started


def simulated(n, **sizes):
    """Noisy values on a Sobol design, labelled as a sweep would label them."""
    (axis,) = sweep.sobol(FACTORS, n).axes
    coords = {name: ("sample", values) for name, values in {**axis.columns, **axis.labels}.items()}
    mean = xr.DataArray(sum(x * weight for weight, x in enumerate(axis.columns.values())), coords, "sample")
    return mean + xr.DataArray(RNG.normal(size=(len(axis), *sizes.values())), dims=["sample", *sizes])


def with_xarray(runs):
    return runs.mean("replicate"), runs.std("replicate", ddof=1), runs.quantile([0.025, 0.5, 0.975], "replicate")


def report(n):
    y = simulated(n, replicate=4)
    ds = xr.Dataset({"y": y, "status": xr.zeros_like(y, np.int8)})
    with tempfile.TemporaryDirectory() as folder:
        taken = seconds(lambda: write_report(ds, Path(folder)))
        size = Path(folder, "report.html").stat().st_size
    return f"{f'report of {y.size:,} runs':40}{taken:7.2f} s{size / 1000:7.0f} kB"


if __name__ == "__main__":
    series = simulated(1024, year=100)
    runs = xr.DataArray(RNG.normal(size=(50_000, 100)), dims=["point", "replicate"])
    runs[0, 0] = np.nan  # one failed run
    sweep.sensitivity(series.isel(year=0)), sweep.summarize(runs[:2]), sweep.morris(FACTORS, 2)  # imports
    jobs = {
        "Sobol indices along 100 years; SALib": (
            lambda: sweep.sensitivity(series),
            lambda: [sobol.analyze(PROBLEM, y, calc_second_order=False) for y in series.values.T.copy()],
        ),
        "20 of 200 Morris trajectories; SALib": (
            lambda: sweep.morris(FACTORS, 20, candidates=200),
            lambda: morris.sample(PROBLEM, 200, optimal_trajectories=20),
        ),
        "summary of 5 million runs; xarray": (lambda: sweep.summarize(runs), lambda: with_xarray(runs)),
    }
    for name, pair in jobs.items():
        ours, theirs = map(seconds, pair)
        print(f"{name:40}{ours:7.2f} s against {theirs:6.2f} s{theirs / ours:7.0f} ×")
    report(32)  # to warm up
    print(report(32), report(2**15), sep="\n")
