"""Rounds keep the engine's guarantees."""

import signal
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.engine.clusters import local
from sweep.study.verification.spot_checks import SpotChecker
from tests.support import LOGGED_MODEL, assert_refused, run_here, take_calls, wait_until

HERE = {"workers": 0, "progress": False, "verify": False}
TABLES = {
    "calibrate": "[calibrate]\npriors = { r = [0, 1] }\nobserved = { y = 4.0 }\nruns = 500",
    "solve": '[solve]\nrange = { r = [0, 1] }\noutput = "y"\ntarget = 4.0\nruns = 150',
}


@pytest.fixture(params=TABLES)
def ask(request, write):
    write("model.py", LOGGED_MODEL)
    write("study.toml", f'model = "model.py:simulate"\nseed = 3\n{TABLES[request.param]}')
    return lambda **options: getattr(sweep, request.param)("study.toml", **options)


@pytest.mark.slow
def test_a_larger_budget_reuses_every_run_and_gives_the_fresh_answer(ask):
    ask(runs=230, out="out", **HERE)
    assert take_calls() == 230
    larger = ask(runs=450, out="out", **HERE)
    assert take_calls() == 220
    assert ask(runs=450, out="out", **HERE).identical(larger)
    assert take_calls() == 0
    assert ask(runs=450, **HERE).identical(larger)
    assert (
        ask(runs=450, across=sweep.grid(K=[20, 10]), out="out", **HERE)
        .r.sel(K=10, drop=True)
        .variable.equals(larger.r.variable)
    )


@pytest.mark.slow
def test_the_command_ends_with_the_answer_and_its_figures(ask, cli):
    assert "first round" in cli("run", "study.toml", "--dry-run", "--runs", 300).out
    ended = cli("run", "study.toml", "--workers", 0, "--no-verify", "--out", "out", "--runs", 300)
    assert (ended.code, ended.err) == (0, "")
    assert "300 ok; 300 run now" in ended.out
    assert " 0.3" in ended.out or " 0.4" in ended.out
    figures = {own.stem for own in Path("out/figures").glob("*.png")}
    assert figures in ({"Priors-and-posteriors", "Predictions-and-data"}, {"The-runs-and-the-crossing"})
    assert "Read with care" not in Path("out/report.html").read_text()
    assert_refused(cli("run", "model.py:simulate", "--runs", 50), "give --replicates")


def test_an_answer_does_not_outlive_its_question(ask):
    ask(runs=100, out="out", **HERE)
    assert Path("out/answer.nc").exists()
    run_here("model.py:simulate", sweep.grid(r=[0.1]), seed=3, out="out")
    assert not Path("out/answer.nc").exists()


def test_a_changed_model_is_refused_and_nothing_is_lost(ask, write):
    ask(runs=100, out="out", **HERE)
    write("model.py", LOGGED_MODEL.replace("r * K", "r * K * 2"))
    with pytest.raises(sweep.InputError, match="before a change"):
        ask(runs=200, out="out", **HERE)
    assert Path("out/answer.nc").exists()
    assert sweep.open("out").status.size == 100


def test_a_default_seed_gives_way_to_each_runs_own(write):
    def model(n: int, seed=42):
        return {"y": n + seed / 2**31}

    sweep.solve(model, {"n": (1, 3)}, output="y", target=2.4, runs=40, out="out", **HERE)
    assert len(set(sweep.open("out").y.values.ravel())) == 40


def test_the_crossing_command(cli, write):
    run_here(lambda x, k: {"y": k * x}, sweep.grid(x=range(8), k=[1, 2]), out="out")
    ended = cli("crossing", "out", "y", "--along", "x", "--target", 5)
    assert [line.split()[:2] for line in ended.out.splitlines()[2:]] == [["1", "5"], ["2", "2.5"]]


@pytest.mark.slow
def test_workers_give_the_same_answer_on_one_cluster_with_one_spot_check(ask, monkeypatch):
    calls = []
    for owner, name in ((local, "local"), (SpotChecker, "check")):
        real = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *given, real=real, name=name, **more: calls.append(name) or real(*given, **more)
        )
    on_workers = ask(workers=2, progress=False)
    assert calls == ["local", "check"]
    assert on_workers.identical(ask(**HERE))


@pytest.mark.slow
def test_the_answer_is_the_same_after_a_kill(ask, spawn):
    slow, log = {"fixed": {"pause": 0.01}, "runs": 450}, Path("calls.log")
    process = spawn(
        "-m", "sweep", "run", "study.toml", "pause=0.01", "--runs", 450, "--workers", 0, "--no-verify", "--out", "out"
    )
    wait_until(lambda: log.exists() and len(log.read_text().splitlines()) > 260)
    process.send_signal(signal.SIGKILL)
    process.wait()
    take_calls()
    resumed = ask(out="out", **slow, **HERE)
    assert 0 < take_calls() < 300
    xr.testing.assert_identical(resumed, ask(**slow, **HERE))
