from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.formats.configuration.experiment import bundled
from sweep.study.request.request import request_for
from sweep.study.request.validation import check
from tests.support import assert_refused


def test_the_template_runs_and_settles_where_theory_says(cli):
    assert "sweep run mine/experiment.toml" in cli("init", "mine").out
    ended = cli("run", "mine", "noise=0", "years=400", "--replicates", 1, "--workers", 0, "--no-report")
    assert (ended.code, ended.err) == (0, "")
    assert "Mean catch" in ended.out
    final = sweep.open("results/mine")["size"].sel(harvest=0.1, r=0.4, year=399)
    np.testing.assert_allclose(final, 1000 * (1 + np.log(0.9) / 0.4))


@pytest.mark.parametrize("name", bundled())
def test_a_copy_of_a_bundled_experiment_stands_alone(cli, name):
    assert cli("init", name, "copy").code == 0
    study = check(request_for("copy"))
    for path in [*(file.path for _, file in study.plan.files), Path(study.request.attrs["analysis"])]:
        assert path.resolve().is_relative_to(Path("copy").resolve()) or "models" in path.parts


def test_an_edited_copy_is_run_in_place_of_the_bundled_one_and_never_overwritten(cli):
    cli("init", "eel-segregation")
    file = Path("eel-segregation/experiment.toml")
    file.write_text(file.read_text().replace("years = 3000", "years = 30"))
    assert_refused(cli("init", "eel-segregation"), "exists already")
    assert request_for("eel-segregation").fixed["years"] == 30


def test_a_misspelt_name_is_pointed_out(cli):
    assert "sweep init eel-segregation" in cli("init", "eel-segragation").out
