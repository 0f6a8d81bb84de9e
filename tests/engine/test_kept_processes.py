"""The rounds of a question share their child processes."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.processes import is_gone
from tests.support import needs, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sweep.SweepWarning")]

PYTHON = """
    import os

    def line(x=0.0, *, rng, checkpoint):
        with open("processes.log", "a") as log:
            print(os.getpid(), file=log)
        return {"y": x + 0.1 * rng.normal()}
"""
R = """
    line <- function(x = 0) {
      cat(Sys.getpid(), "\\n", file = "processes.log", append = TRUE)
      list(y = x + 0.1 * rnorm(1))
    }
"""


@pytest.mark.parametrize(("name", "text"), [("m.py", PYTHON), ("m.R", R)], ids=["Python", "R"])
def test_one_process_serves_all_rounds_and_gives_the_same_numbers(write, name, text):
    if name == "m.R":
        needs("Rscript")
    write(name, text)

    def runs_of_search(workers):
        options = {"runs": 120, "seed": 1, "progress": False, "verify": False, "workers": workers}
        sweep.solve(f"{name}:line", {"x": (0.0, 1.0)}, output="y", target=0.5, out=f"out{workers}", **options)
        return sweep.open(f"out{workers}")

    kept = runs_of_search(workers=1)
    (process,) = set(Path("processes.log").read_text().split())
    wait_until(lambda: is_gone(int(process)))
    assert kept.sample_round.max() > 2
    np.testing.assert_array_equal(kept.y, runs_of_search(workers=0).y)
