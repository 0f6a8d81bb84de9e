"""The R package in r/, whose own tests, examples and vignette run under R CMD check."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep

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
