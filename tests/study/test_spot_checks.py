import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.engine.outcome import Column
from sweep.study.verification.comparison import differences
from tests.support import assert_refused, run_here

IMPORTS = "import os, random, subprocess, time, numpy as np, sweep\n"


def findings(text, write, **options):
    """What the terminal was told, which must be what the dataset records."""
    write("m.py", IMPORTS + text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        ds = run_here("m.py:f", **{"design": sweep.grid(i=range(6)), "verify": 4, "out": "out"} | options)
    said = [
        str(own.message)
        for own in caught
        if own.category is sweep.SweepWarning and "runs failed" not in str(own.message)
    ]
    assert said == json.loads(ds.attrs.get("warnings", "[]"))
    return " ".join(said)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def f(i=0): return {'x': i, 'y': np.random.default_rng().random()}", "not seeded, at m.py, line 2"),
        ("G = random.Random(1)\ndef f(i=0): return {'x': i, 'y': G.random()}", "share the generator G"),
        ("N = np.ones(1)\ndef f(i=0):\n    N[0] += i + 1\n    return {'x': i, 'y': N[0]}", "A run changes N"),
        pytest.param("def f(i=0): return {'x': i, 'y': time.time_ns()}", "clock", marks=pytest.mark.slow),
        pytest.param(
            "def f(i=0, seed=None, *, rng): return {'x': i, 'y': random.Random(seed).random()}",
            '@sweep.model(seed="seed")',
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_difference_names_the_output_and_the_cause(write, text, cause):
    said = findings(text, write)
    assert "another value of y (" in said
    assert cause in said
    assert findings(text, write, design=sweep.grid(i=range(7))).count("not repeatable") == 1  # and it resumes


def test_a_file_that_workers_share_is_reported_even_if_no_run_is_repeated(write, monkeypatch):
    monkeypatch.setattr("sweep.study.verification.spot_checks.DEAREST_RUN_SECONDS", 0.001)
    monkeypatch.setattr("sweep.study.verification.spot_checks.SHARE", 0)
    text = """def f(i=0):
    open("in.txt", "w").write(str(i))
    os.makedirs(f"started/{os.getpid()}", exist_ok=True)
    while len(os.listdir("started")) < 2: time.sleep(0.01)
    subprocess.run("sleep 0.01; cp in.txt out.txt", shell=True)
    return open("out.txt").read()"""
    said = findings(text, write, workers=2, verify=True)
    assert all(phrase in said for phrase in ("in.txt", "`workdir`", "nothing was checked", "`sweep verify DIR`"))


def test_no_alarm_for_a_cache_a_timing_or_a_generator_that_the_model_seeds(write):
    text = """CACHE = {}
@sweep.model(volatile=["seconds"])
def f(i=0, *, rng):
    np.random.seed(rng.integers(2**31))
    return {"y": CACHE.setdefault(i, i) + np.random.random(), "seconds": time.time_ns()}"""
    assert findings(text, write, replicates=2) == ""


def test_identical_replicates_are_reported(write):
    text = "def f(i=0):\n    np.random.seed(1)\n    return np.random.random(2) + i"
    assert "all identical" in findings(text, write, replicates=3)


HIDDEN_INPUTS = """
    import os, fishlib
    def f(x=1): return {"y": x * fishlib.rate() * float(os.environ["KK"]) * float(open("k.txt").read())}
"""


@pytest.fixture
def study(write, cli, monkeypatch):
    write("site-packages/fishlib.py", "def rate(): return 2")
    write("site-packages/fishlib-1.0.dist-info/METADATA", "Name: fishlib\nVersion: 1.0")
    write("k.txt", "2")
    write(
        "m.py",
        HIDDEN_INPUTS,
    )
    monkeypatch.setenv("KK", "2")
    sys.path.append(str(Path("site-packages").absolute()))

    def study(*words):
        sys.modules.pop("fishlib", None)
        return cli("run", "m.py:f", "--out", "out", "--workers", 0, "--no-report", *words)

    assert study("x=1,2").err == ""
    yield study
    sys.modules.pop("fishlib", None)


def test_a_change_that_no_fingerprint_sees_is_refused(study, monkeypatch, cli):
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    monkeypatch.setenv("KK", "3")
    assert_refused(study("x=1,2,3"), "what the model gives for y", "was 16, then 24", "environment's KK", "--keep-old")
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before
    ended = cli("verify", "out", "--runs", 100)
    assert (ended.code, "Repeated 2 of the runs" in ended.out) == (1, True)
    assert "0 run now" in study("x=1,2", "--no-verify").out
    assert "1 run now" in study("x=1,2,3", "--keep-old").out
    assert "0 run now" in study("x=1,2,3").out
    assert "what the model gives" in sweep.open("out").kept_across_changes


def test_a_file_opened_by_name_is_watched_without_repeating_a_run(study, write):
    write("k.txt", "3")
    assert_refused(study("x=1,2,3", "--no-verify"), "k.txt, which the model opens by name")


@pytest.mark.slow
def test_an_upgraded_library_is_recorded_and_refused_only_if_it_matters(study, write, cli):
    write("site-packages/fishlib-1.0.dist-info/METADATA", "Name: fishlib\nVersion: 1.1")
    assert study("x=1,2").code == 0
    assert json.loads(sweep.open("out").versions)["fishlib"] == "1.0"
    assert study("x=1,2,3").code == 0
    ds = sweep.open("out")
    assert (json.loads(ds.versions)["fishlib"], json.loads(ds.earlier_versions)[0]["fishlib"]) == ("1.1", "1.0")
    assert cli("verify", "out").code == 0
    write("site-packages/fishlib.py", "def rate(): return 2.5")
    write("site-packages/fishlib-1.0.dist-info/METADATA", "Name: fishlib\nVersion: 2.0")
    assert_refused(study("x=1,2,3"), "fishlib 1.1 → 2.0")


@pytest.mark.slow
def test_a_model_that_never_was_repeatable_resumes_though_nothing_recorded_that(write):
    text = "def f(i=0): return {'y': np.random.default_rng().random(), 'rare': np.random.default_rng().random() < 0.3}"
    assert findings(text, write, verify=False) == ""
    assert "not repeatable" in findings(text, write)


@pytest.mark.parametrize(
    ("old", "new", "same_processor", "differs"),
    [
        ([1.0, np.nan, np.inf, 1e-17], [1 + 1e-12, np.nan, np.inf, -1e-16], True, False),
        ([1.0], [1 + 1e-8], True, True),
        ([1.0], [1 + 1e-8], False, False),
        ([1.0], [1.0001], False, True),
        ([1e-30], [2e-30], True, True),
        ([1.0], [np.nan], False, True),
        ([10**15], [10**15 + 1], False, True),
        (["a"], ["b"], True, True),
    ],
)
def test_rounding_is_no_difference(old, new, same_processor, differs):
    first, second = ({"y": Column(np.array([own]), ("t",))} for own in (old, new))
    assert bool(differences(0, first, second, same_processor)) == differs


@pytest.mark.parametrize(("low_digits", "is_identical"), [("int(rng.integers(1000))", False), ("7", True)])
def test_replicates_of_huge_integers_are_compared_by_all_their_digits(write, low_digits, is_identical):
    text = f"def f(i=0, *, rng): return 10**30 + {low_digits}"
    assert ("all identical" in findings(text, write, replicates=3, seed=1)) == is_identical
