"""How long an R process spends between runs of 1 ms, against the time inside them. Needs Rscript.

Each run reports when it began and ended, so start-up plays no part. `mclapply` has next to no gaps.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import sweep

MODEL = """
busy <- function(a = 0) {
  began <- unclass(Sys.time())
  repeat if ((ended <- unclass(Sys.time())) - began >= 0.001) break
  list(began = began, ended = ended, process = Sys.getpid() + 0)
}
"""
LONG_GAP_SECONDS = 0.001  # as between batches, or when R loses its processor

if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 40_000
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.R").write_text(MODEL)
        design = sweep.grid(a=range(runs))
        results = sweep.run(f"{scratch}/model.R:busy", design, workers=2, verify=False, progress=False)
    gaps_by_process = []
    for process in np.unique(results.process):
        in_process = results.isel(a=results.process == process).sortby("began")
        gaps_by_process.append(in_process.began.values[1:] - in_process.ended.values[:-1])
    gaps = np.concatenate(gaps_by_process)
    inside = float((results.ended - results.began).sum())
    is_long = gaps > LONG_GAP_SECONDS
    print(f"Median gap between runs: {1e6 * np.median(gaps):.0f} µs")
    print(f"Gaps over 1 ms: {is_long.sum():,}, which take {gaps[is_long].sum() / inside:.1%} of the time inside runs")
    print(f"Share of R's time that is inside runs: {inside / (inside + gaps.sum()):.3f}")
