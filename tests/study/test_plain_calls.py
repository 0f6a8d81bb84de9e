"""A run gives what a plain call gives, and the user is told where it does not."""

import decimal
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.engine.outcome import Column
from sweep.study.verification.plain.leaves import Leaves
from tests.support import assert_refused, complaints, needs, run_here

QUICK = ["--workers", 0, "--no-report", "--out", "out", "--seed", 1]


def cautions(ds):
    return " ".join(json.loads(ds.attrs.get("warnings", "[]")))


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return run_here(*arguments, **options)


@pytest.fixture
def library(write, tmp_path):
    """An installed library with a private setting, which nothing sends to the workers."""
    write("site-packages/hidden.py", "_state = {'scale': 1}\ndef scale(): return _state['scale']")
    sys.path.insert(0, str(tmp_path / "site-packages"))
    yield __import__("hidden")
    del sys.modules["hidden"]


def test_a_setting_that_workers_lack_is_shown_by_a_plain_call(library):
    def model(a=1.0, history=[], *, rng):  # noqa: B006
        history.append(a)
        print("from the model")
        noise = rng.spawn(1)[0].random() + rng.random() + np.random.random()
        return {"noise": noise, "fit": {"y": a * library.scale() * len(history)}}

    library._state["scale"] = 3
    np.random.seed(5)
    said = cautions(quietly(model, sweep.grid(a=[2.0]), workers=1, verify=2))
    assert "a plain call in this process gives another value of fit_y than" in said
    assert "fit_y is 2, and 6 in a plain call" in said
    assert "workers=0" in said
    assert model.__defaults__[1] == []
    assert np.random.random() == np.random.RandomState(5).random()


def test_a_common_setting_reaches_the_workers(write):
    def third():
        return len(str(decimal.Decimal(1) / 3))

    with decimal.localcontext(prec=50):
        assert run_here(third, workers=1).value.item() == 52


@pytest.mark.slow
def test_a_function_that_leaves_traces_is_not_called_in_the_callers_process(write):
    seen = []

    def remembers(a=1):
        seen.append(a)
        return a

    assert cautions(run_here(remembers, workers=1, verify=1)) == ""
    assert seen == []


@pytest.mark.parametrize(
    ("result", "name", "stored", "differs"),
    [
        ({"y": [1, 2]}, "y", [1, 2], False),
        ({"y": [1, 2]}, "y", [2, 1], True),
        ({"y": 1.5}, "y", np.nan, True),
        ({"x": 2, "y": 1}, "y", 2, True),
        ([{"n": 1}, {"n": None}, {"n": 3}], "n", [1, np.nan, 3], False),
        ({"table": pd.DataFrame({"a": [1.0], "b": [4.0]})}, "table", [[1, 4]], False),
        ({"table": pd.DataFrame({"a": [1.0], "b": [4.0]})}, "table", [[1, 5]], True),
        ({"wait": np.timedelta64(2, "h")}, "wait", 2, True),
        ({"wait": np.timedelta64(2, "h")}, "wait", 7200, False),
        ("north", "value", "south", True),
        ({"y": object()}, "y", 1, False),
    ],
)
def test_what_counts_as_a_difference(result, name, stored, differs):
    assert bool(Leaves(result).difference(name, Column(np.array([stored])), same_processor=True)) == differs


SCRIPTED = """
    import dataclasses, datetime, enum, random
    from pathlib import Path
    import numpy as np
    import sweep
    print("loading")

    class Rule(enum.Enum):
        SLOW, FAST = 1, 2

    @dataclasses.dataclass
    class Stock:
        K: float = 10.0
        r: float = 0.1

    def half(x): return x / 2
    def third(x): return x / 3

    @sweep.model(files=["inputs"])
    def simulate(data: Path, share=1.0, rule=Rule.SLOW, stock=Stock(), harvest=half, day=datetime.date(2020, 1, 1),
                 name="a", weights=np.ones(2), seed=None, *, rng, workdir):
        draws = rng.random() + rng.spawn(1)[0].random() + np.random.random() + random.random()
        files = float(data.read_text()) + float(Path("inputs/k.txt").read_text())
        y = draws + files + rule.value + harvest(stock.K) + day.day + len(name) + float((weights * 2).sum())
        return y + 100 * isinstance(share, int)
"""


@pytest.mark.parametrize("file", ["study.py", pytest.param("my model.py", marks=pytest.mark.slow)])
def test_a_python_script_repeats_the_run(write, cli, file):
    write(file, SCRIPTED)
    write("catch.txt", "7")
    write("inputs/k.txt", "11")
    values = ["data=catch.txt", "share=1,0.5", "rule=FAST", "stock.K=30", "harvest=third", "day=2021-02-03"]
    values += ['name=it\'s\n"$x"', "weights=[1.5,2]"]
    assert cli("run", f"{file}:simulate", *values, "--replicates", 2, "--no-verify", *QUICK).code == 0
    script = cli("replay", "out", "share=1", "replicate=1", "--script").out
    assert "sweep." not in script.replace(str(Path.cwd()), "")
    write("elsewhere/again.py", script)
    printed = subprocess.check_output([sys.executable, "again.py"], cwd="elsewhere", text=True)
    assert float(printed.split()[-1]) == sweep.open("out").value.sel(share=1, replicate=1).item()


def test_an_r_script_gives_the_seed_of_a_failed_run(write, cli):
    needs("Rscript")
    write("m.R", 'f <- function(p = 0.5, seed = NULL) { u <- runif(1); if (u < p) stop("u is ", u, " at ", seed); u }')
    ended = cli("run", "m.R:f", "--replicates", 8, *QUICK)
    assert "plain" not in ended.err
    failure = cli("replay", "out").err.split("u is ")[-1].strip()
    write("again.R", cli("replay", "out", "--script").out)
    assert failure in subprocess.run(["Rscript", "again.R"], capture_output=True, text=True).stderr


def test_r_is_checked_under_a_plain_rscript(write, cli):
    needs("Rscript")
    write("m.R", "f <- function(a = 2) list(same = a, depth = sys.nframe())")
    ended = cli("run", "m.R:f", *QUICK)
    assert "a plain call under a plain Rscript gives another value of depth than" in ended.err


def test_a_shell_script_repeats_the_run_of_a_program(write, cli):
    write("e.toml", '[command]\nrun = ["echo", "{seed}"]')
    assert cli("run", "e.toml", "--replicates", 2, "--no-verify", *QUICK).code == 0
    write("again.sh", cli("replay", "out", "replicate=1", "--script").out)
    assert int(subprocess.check_output(["sh", "again.sh"])) == sweep.open("out").value[1]


def test_runs_from_before_a_new_parameter_are_not_relabelled_unsaid(write):
    write("m.py", "def f(r=1.0): return {'y': 10 * r}")
    run_here("m.py:f", out="out")
    write("m.py", "def f(r=1.0, harvest=5.0): return {'y': 10 * r - harvest}")
    design = sweep.grid(harvest=[0.0, 5.0])
    said = cautions(quietly("m.py:f", design, out="out", keep_old=True, verify=1))
    assert "before the model had harvest are filed under its default, harvest=5.0" in said
    assert "at harvest=5.0: y was 10, then 5" in said
    assert cautions(quietly("m.py:f", design, out="out")) == said


def test_a_run_made_with_a_float_does_not_stand_for_an_int_that_differs(write, cli):
    write("m.py", "def f(n: int | float = 2): return isinstance(n, int) or n != 1")
    assert cli("run", "m.py:f", f"n={','.join(f'{n}.0' for n in range(40))}", "--no-verify", *QUICK).code == 0
    as_ints = f"n={','.join(map(str, range(40)))}"
    assert_refused(cli("run", "m.py:f", as_ints, *QUICK), "at n=1: ", "was an int for the stored run and is a float")
    assert "nothing shows" in cli("run", "m.py:f", as_ints, "--no-verify", *QUICK).err


@pytest.mark.slow
@pytest.mark.parametrize(("body", "is_told"), [("return np.full_like(K, K / 4)", True), ("return K", False)])
def test_an_int_typed_for_a_float_is_mentioned_only_if_that_matters(write, cli, body, is_told):
    write("m.py", f"import numpy as np\ndef f(K=100.0): {body}")
    ended = cli("run", "m.py:f", "K=50", *QUICK)
    assert ("K was passed as an int" in ended.err and "was 12, then 12.5" in ended.err) == is_told
    assert bool(ended.err) == is_told


IN_A_SCRIPT = """
    import logging, multiprocessing, sys
    logging.basicConfig()
    import sweep

    def square(x):
        return x * x

    def model(a=1.0):
        with multiprocessing.Pool(1) as pool:
            return a * sum(pool.map(square, [1, 2]))

    if __name__ == "__main__":
        multiprocessing.set_start_method(sys.argv[1])
        print(sweep.run(model, sweep.grid(a=[1.0, 2.0]), workers=1, progress=False, verify=False).value.values)
"""


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_a_script_can_use_a_pool_and_logging(write, spawn, method):
    out, err = spawn(write("script.py", IN_A_SCRIPT), method).communicate(timeout=200)
    assert (out, complaints(err)) == ("[ 5. 10.]\n", [])


@pytest.mark.slow
def test_a_value_that_each_import_makes_anew_need_not_be_sent(write, cli):
    text = """
        import os, threading
        class Simulator:
            def __init__(self):
                self.lock, self.handle = threading.Lock(), os.urandom(8)
        SIMULATOR = Simulator()
        def f(a=1): return a + len(SIMULATOR.handle)
    """
    write("m.py", text)
    assert run_here("m.py:f", workers=1).value.item() == 9


def test_a_module_that_is_loaded_under_a_random_name_is_no_change(write):
    write("translated.py", "K = 3")
    text = """
        import importlib.util, uuid
        def load():
            spec = importlib.util.spec_from_file_location(f"m{uuid.uuid1().hex}", "translated.py")
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            return module
        MODELS = [load()]
        def f(a=1): return a * MODELS[0].K
    """
    write("m.py", text)
    assert run_here("m.py:f", out="out").value == 3
    assert run_here("m.py:f", fixed={"a": 2}, out="out").value == 6
    write("translated.py", "K = 40")
    with pytest.raises(sweep.InputError, match=r"translated\.K"):
        run_here("m.py:f", out="out")


def test_r_text_that_quotes_the_call_is_no_difference(write):
    needs("Rscript")
    write("n.R", "f <- function(counts) list(name = deparse(substitute(counts))[1], total = sum(counts))")
    ds = run_here("n.R:f", fixed={"counts": [[20, 10], [15, 30]]}, verify=1)
    assert ds.total == 75
    assert not cautions(ds)


def test_other_r_text_that_differs_in_a_plain_call_is_reported(write):
    needs("Rscript")
    write("m.R", "f <- function(x = 1) list(depth = paste('frame', sys.nframe()))")
    assert "plain Rscript gives another value of depth" in cautions(quietly("m.R:f", fixed={"x": 2}, verify=1))


def test_the_result_of_a_scipy_test_is_compared_with_a_plain_call():
    from scipy import stats

    result = stats.ttest_ind([1.0, 2.0, 4.0], [2.0, 5.0, 7.0])
    leaves = Leaves({"test": result})
    assert not leaves.difference("test", Column(np.array([[result.statistic, result.pvalue]]), ("dim",)), True)
    assert leaves.difference("test", Column(np.array([[result.statistic, 0.5]]), ("dim",)), True)


def test_a_part_that_cannot_be_read_leaves_the_others_to_be_compared():
    class Odd:
        dtype = "float"

    leaves = Leaves({"odd": Odd(), "y": 2.0})
    assert not leaves.difference("odd", Column(np.array([3.0]), ()), True)
    assert leaves.difference("y", Column(np.array([3.0]), ()), True) == "3, and 2 in a plain call"


@pytest.mark.parametrize("model", ["m.py:f", "m.R:f"])
def test_a_real_eigenvalue_of_complex_type_is_stored(write, model):
    if model.startswith("m.R"):
        needs("Rscript")
    # Of this Leslie matrix, whose other eigenvalues are complex, it solves x³ = x / 2 + 1 / 2.
    write(
        "m.py",
        """
        import numpy as np
        def f(s=0.5):
            return {"growth": np.linalg.eigvals([[0, 1, 2], [s, 0, 0], [0, s, 0]]).max(), "other": 7}
        """,
    )
    write(
        "m.R",
        """
        f <- function(s = 0.5) {
          list(growth = eigen(rbind(c(0, 1, 2), c(s, 0, 0), c(0, s, 0)))$values[1], other = 7)
        }
        """,
    )
    ds = run_here(model, verify=1)
    assert ds.growth.item() == pytest.approx(1, abs=1e-12)
    assert not cautions(ds)
