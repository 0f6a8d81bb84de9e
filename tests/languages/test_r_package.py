"""The R package in r/, whose own tests, examples and vignette run under R CMD check."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.study.request.request import request_for
from sweep.study.request.validation import check
from sweep.study.verification.provenance import origin_of

PACKAGE = Path(__file__).parents[2] / "r"
SUGGESTED = "stopifnot(requireNamespace('testthat'), requireNamespace('rmarkdown'), rmarkdown::pandoc_available())"

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


@pytest.mark.slow
def test_the_check_finds_nothing_but_the_licence(tmp_path):
    if subprocess.run(["Rscript", "-e", SUGGESTED], capture_output=True, check=False).returncode:
        pytest.skip("needs testthat, rmarkdown and pandoc")
    command = shutil.which("sweep", path=Path(sys.executable).parent)
    assert command
    profile = tmp_path / "profile.R"  # the check would otherwise ask CRAN for its list of packages
    (tmp_path / "src/contrib").mkdir(parents=True)
    (tmp_path / "src/contrib/PACKAGES").touch()
    profile.write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    variables = os.environ | {"SWEEP_COMMAND": command, "R_PROFILE_USER": str(profile)}

    def r_cmd(*words):
        done = subprocess.run(["R", "CMD", *words], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    r_cmd("build", PACKAGE)  # which knits the vignette, so the check need not do it again
    (archive,) = tmp_path.glob("sweepr_*.tar.gz")
    printed = r_cmd("check", "--no-manual", "--no-vignettes", archive)

    assert re.findall(r"\* checking (.*) \.\.\..*WARNING", printed) == ["DESCRIPTION meta-information"], printed
    assert "Non-standard license specification" in printed
    assert "Status: 1 WARNING\n" in printed, printed
    assert "FAIL 0 | WARN 0 | SKIP 0" in (tmp_path / "sweepr.Rcheck/tests/testthat.Rout").read_text()
    assert "a change to spread" in (tmp_path / "sweepr.Rcheck/sweepr/doc/power.html").read_text()


@pytest.mark.slow
def test_a_saved_function_runs_on_a_worker_without_the_files_or_the_package(write, monkeypatch, tmp_path):
    write("project/k.txt", "3\n")
    write(
        "project/save.R",
        f"""
        package <- new.env()
        for (file in dir("{PACKAGE.as_posix()}/R", full.names = TRUE)) sys.source(file, package)
        setClass("Stock", representation(size = "numeric"))
        setGeneric("grow", function(stock) standardGeneric("grow"))
        setMethod("grow", "Stock", function(stock) stock@size * K)
        Account <- setRefClass("Account", fields = list(x = "numeric"), methods = list(twice = function() 2 * x))
        attach(list(attached = 7))
        K <- 5
        f <- function() grow(new("Stock", size = 11)) * scan("k.txt", quiet = TRUE) * attached * Account(x = 1)$twice()
        digests <- package$dependencies_of(f, "f")$digests
        stopifnot(f() == 2310, identical(package$dependencies_of(f, "f")$digests, digests))
        package$describe_sweep(list(name = "f", fun = f), NULL, NULL, NULL, NULL, ".")
        """,
    )
    monkeypatch.chdir("project")
    saving = subprocess.run(["Rscript", "save.R"], capture_output=True, text=True, check=False)
    assert saving.returncode == 0, saving.stderr
    study = check(request_for("saved/objects.rds:f"))
    parcel = pack(study.work(origin_of(study, None)), study.model.sources, with_files=True)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("project")

    with closing(Supervisor(parcel, Limits())) as supervisor:
        outcome = supervisor.run(range(1), 0)

    assert outcome.failures == []
    assert outcome.blocks[0].columns["value"].values.tolist() == [11 * 5 * 3 * 7 * 2]


def test_replies_of_one_length_keep_their_own_names_and_warnings(tmp_path):
    (tmp_path / "model.R").write_text(
        """
        f <- function(a = 0) {
          if (a %% 50 == 7) warning("seven")
          if (a %% 3 == 0) list(x = a, y = a / 7) else list(y = a / 7, x = a)
        }
        """
    )
    with pytest.warns(sweep.SweepWarning, match="6 of the runs warned"):
        ds = sweep.run(f"{tmp_path}/model.R:f", sweep.grid(a=range(300)), workers=0, verify=False)
    np.testing.assert_array_equal(ds.x, ds.a)
    np.testing.assert_array_equal(ds.y, ds.a / 7)
