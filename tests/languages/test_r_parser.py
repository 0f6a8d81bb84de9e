"""A program whose output is read by an R function."""

import json

import numpy as np
import pytest

import sweep
from tests.support import needs, run_here

PARSER = """
    scale <- scan("scale.txt", quiet = TRUE)
    answer <- function(folder, n, stdout) {
      list(x = scale * read.csv(file.path(folder, "out.csv"))$x, twice = 2 * n, said = trimws(stdout), u = runif(1))
    }
"""


@pytest.fixture(autouse=True)
def study(write):
    needs("Rscript", "sh")
    write("R/parse.R", PARSER)
    write("R/scale.txt", "10\n")


@pytest.mark.slow
def test_it_gets_the_folder_and_values_and_counts_as_code(write):
    def run():
        program = ["sh", "-c", 'printf "x\\n$0\\n" > out.csv; echo done', "{n}"]
        return run_here(sweep.command(program, outputs="R/parse.R:answer"), sweep.grid(n=[1, 2]), seed=1, out="out")

    ds = run()
    assert (ds.x.values.tolist(), ds.said.values.tolist()) == ([10, 20], ["done", "done"])
    assert ds.twice.values.tolist() == [2, 4]
    assert len(np.unique(ds.u)) == 2
    write("R/parse.R", PARSER.replace("scale *", "2 * scale *"))
    with pytest.raises(sweep.InputError, match=r"parse\.R"):
        run()


@pytest.mark.slow
def test_an_output_among_the_inputs_is_not_taken_for_the_runs_own(write):
    write("out.csv", "x\n7\n")
    write("lazy.R", 'lazy <- function(folder) read.csv("out.csv")')
    program = ["sh", "-c", 'if [ $0 = 1 ]; then printf "x\\n1\\n" > out.csv; fi', "{n}"]
    model = sweep.command(program, files="out.csv", outputs="lazy.R:lazy")
    ds = run_here(model, sweep.grid(n=[1, 2]), workers=1)
    np.testing.assert_equal(ds.x.values.ravel(), [1, np.nan])
    assert "stale" in json.loads(ds.errors)[0]["message"]
