"""`sweep.optimize` through the engine: its arguments, and the guarantees of rounds."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.support import LOGGED_MODEL, take_calls

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
HERE = {"workers": 0, "progress": False, "verify": False, "seed": 1}


def hill(x, a=0.5, b=0.5):
    return {"height": -((x - a) ** 2), "gap": a - b, "series": np.zeros(3)}


@pytest.fixture
def study(write):
    write("model.py", LOGGED_MODEL)
    table = '[optimize]\nranges = { r = [0, 1] }\nmaximize = "y"\nlimits = { y = { max = 4 } }'
    write("study.toml", f'model = "model.py:simulate"\nseed = 1\n{table}')
    return "study.toml"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maximize": None}, "give an output to maximize or to minimize"),
        ({"minimize": "height"}, "height is an objective twice"),
        ({"minimize": ["p", "q", "r"]}, "there are 4 objectives"),
        ({"maximize": "heigth"}, "no run gives 'heigth'"),
        ({"maximize": "series"}, "series is not a single number"),
        ({"maximize": "x"}, "would need the name x twice"),
        ({"limits": {"gap": 0.05}}, "give max, min or both"),
        ({"limits": {"gap": {"maximum": 1}}}, "'maximum' has no meaning here"),
        ({"limits": {"gap": {"min": 1, "max": 0}}}, "is not below max"),
        ({"statistic": {"gap": "sd"}}, "is no objective and has no limit"),
        ({"statistic": {"height": 10}}, "give a quantile"),
        ({"uncertain": {"x": (0, 1)}}, "x is in ranges too"),
        ({"uncertain": "nowhere"}, "holds no finished calibration"),
        ({"ranges": {"x": {"distribution": "normal", "mean": 0, "sd": 1}}}, "move it to uncertain"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(sweep.InputError, match=re.escape(message)):
        sweep.optimize(hill, **({"ranges": {"x": (0, 1)}, "maximize": "height"} | arguments), **HERE)


@pytest.mark.slow
def test_a_larger_budget_reuses_the_search_and_workers_change_nothing(study):
    smaller = sweep.optimize(study, runs=100, out="out", **HERE)
    assert take_calls() == 100
    larger = sweep.optimize(study, runs=200, out="out", **HERE)
    assert take_calls() <= 200 - smaller.search_runs
    assert sweep.optimize(study, runs=200, out="out", **HERE).identical(larger)
    assert take_calls() == 0
    assert sweep.optimize(study, runs=200, **(HERE | {"workers": 2})).identical(larger)
    with sweep.open("out") as runs:
        last = (runs.sample_round == runs.sample_round.max()).values
        assert (runs.r[last] == larger.r).all()
        assert runs.y[last].mean() == pytest.approx(larger.y.item())


@pytest.mark.slow
def test_a_posterior_is_drawn_by_rows():
    values = np.random.default_rng(0).uniform(0.2, 0.4, 500)
    posterior = xr.Dataset({"a": ("draw", values), "b": ("draw", values)})
    best = sweep.optimize(
        hill, {"x": (0, 1)}, maximize="height", limits={"gap": {"max": 0.01}}, uncertain=posterior, runs=600, **HERE
    )
    assert best.x == pytest.approx(0.3, abs=0.03)
    assert best.height == pytest.approx(-values.var(), rel=0.5)
    assert best.gap == 0


@pytest.mark.slow
def test_each_setting_keeps_out_of_what_is_excluded(tmp_path):
    options = {"across": sweep.grid(a=[0.2, 0.8]), "exclude": lambda x: x > 0.6, "out": tmp_path / "out"}
    best = sweep.optimize(hill, {"x": (0, 1)}, maximize="height", runs=80, **options, **HERE)
    assert best.x.values == pytest.approx([0.2, 0.6], abs=0.005)
    with sweep.open(tmp_path / "out") as runs:
        assert runs.x.max() <= 0.6


@pytest.mark.slow
def test_the_command_ends_with_the_decision(study, cli):
    ended = cli("run", study, "--workers", 0, "--no-verify", "--out", "out", "--runs", 100)
    assert ended.code == 0
    assert "The best decision found is r = 0.3" in ended.out
    assert "The best decision found" in Path("out/report.html").read_text("utf-8")
