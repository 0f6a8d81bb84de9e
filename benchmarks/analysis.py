"""Analysis beside the libraries that do the same job, and the report of a million runs. Times are CPU seconds."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from SALib.analyze import sobol
from SALib.sample import morris

import sweep
from sweep.report.page import build as page

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.report.browser import Browser
from tests.report.results import result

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


def sampled(n):
    y = simulated(n)
    return xr.Dataset({"y": y, "status": xr.zeros_like(y, np.int8)})


def page_seconds(browser):
    """CPU time of the page's main thread so far, once all that it changed is painted."""
    browser.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
    metrics = browser.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return next(own["value"] for own in metrics if own["name"] == "ThreadTime")


def report(name, ds, folder, browser, change):
    """`change` works a control, and is timed five times."""
    taken, explorer = seconds(lambda: page.write_report(ds, folder)), seconds(lambda: page.explorer_of(ds, 500_000, []))
    browser.driver.switch_to.new_window("tab")
    browser.driver.execute_cdp_cmd("Performance.enable", {})
    browser.open(folder / "report.html")
    browser.run("document.getElementById('explore').scrollIntoView()")
    times = [page_seconds(browser)]
    for step in range(5):
        change(step)
        times.append(page_seconds(browser))
    size, thinned = (folder / "report.html").stat().st_size / 1e6, browser.text("notes").partition(". ")[0]
    print(
        f"{name:42}{size:6.1f}{taken:9.2f}{explorer:10.2f}{times[0]:9.2f}{np.median(np.diff(times)):10.2f}  {thinned}"
    )


def reports(folder, browser):
    def slide(axis):
        return lambda _: browser.press(f"at {axis}", "\ue012")

    def log_scale(_):
        browser.press("log y", " ")

    def brush(step):
        browser.run("arguments[0].value = arguments[1]", browser.control("from"), 10 + step)
        browser.press("narrow", "\n")

    small = result(a=range(10))
    page.write_report(small.isel(a=[0]), folder)  # to warm up all but the explorer
    print(f"\nThe explorer of ten runs, with its imports: {seconds(lambda: page.explorer_of(small, 0, [])):.2f} s")
    print(f"{'report of':42}{'MB':>6}{'written':>9}{'explorer':>10}{'opens':>9}{'responds':>10}")
    tens = dict.fromkeys("abc", range(10))
    report("10 runs", small, folder, browser, log_scale)
    report("1,000 points × 1,000 replicates", result(**tens, replicate=range(1000)), folder, browser, slide("c"))
    report("a grid of 100 × 100 × 100", result(**dict.fromkeys("abc", range(100))), folder, browser, slide("c"))
    report("a grid of 1,000 × 1,000", result(a=range(1000), b=range(1000)), folder, browser, log_scale)
    report("a Sobol sample of 1.3 million, 8 factors", sampled(2**17), folder, browser, brush)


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
    with tempfile.TemporaryDirectory() as folder:
        browser = Browser(folder)
        try:
            reports(Path(folder), browser)
        finally:
            browser.driver.quit()
