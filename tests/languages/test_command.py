import datetime
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.engine.outputs.flatten import Labelled, OutputError
from sweep.languages.command.results import read_results
from tests.support import assert_refused, needs, run_here

QUICK = ["--workers", 0, "--no-report", "--no-verify"]


def error_of(command, **options):
    with warnings.catch_warnings(action="ignore"):
        return json.loads(run_here(command, **options).errors)[0]["message"]


def test_values_are_arguments_and_never_code(write):
    hostile = "a b; touch $HOME/x `id` '\" {N} {{ N }} é"
    write(
        "echo.py",
        "import json, sys\nprint(json.dumps({'seen': sys.argv[1:], 'control': open('c.txt', 'rb').read().hex()}))",
    )
    Path("c.txt").write_bytes(b"\xe9 {{ text }}\r\n{{N:6.2f}}|{{ ages }} {x}\r\n")
    run = [sys.executable, "-S", "echo.py", "{text}", "N={N}", "{ages}", "-a={ages}", "{r}", "{{N}}", "${N}"]
    command = sweep.command(run, parameters={"N": 1000, "ages": [1, 2], "r": 0.1}, templates="c.txt")
    ds = run_here(command, fixed={"text": hostile, "r": 0.1 + 0.2})
    assert ds.seen.values.tolist() == [hostile, "N=1000", "1", "2", "-a=1,2", "0.30000000000000004", "{N}", "${N}"]
    assert bytes.fromhex(ds.control.item()) == b"\xe9 " + hostile.encode() + b"\r\n1000.00|1 2 {x}\r\n"
    script = sweep.command(["sh", "-c", "echo {x}"])
    assert run_here(script, fixed={"x": 2.5}).value == 2.5
    assert "read by a shell as code" in error_of(script, fixed={"x": "1; true"})


@pytest.mark.parametrize(
    ("script", "phrases"),
    [
        ("echo y > out.csv; echo 1 >> out.csv; echo singular >&2; exit 3", ["exit status 3", "stderr: singular"]),
        ("echo no licence >&2", ["wrote no out.csv", "stale", "stderr: no licence"]),
        ("echo Error 5 on line 2", ["wrote no out.csv", "stdout: Error 5"]),
        ("kill -SEGV $$", ["SIGSEGV"]),
        ("echo y > out.csv", ["no values"]),
    ],
)
def test_a_run_fails_with_the_end_of_its_stderr(write, script, phrases):
    write("out.csv", "y\n99\n")
    message = error_of(sweep.command(["sh", "-c", script], files=["out.csv"], outputs="out.csv"))
    assert [phrase for phrase in phrases if phrase not in message] == []


def test_a_function_reads_the_results_but_not_stale_ones(write):
    write("Report.sso", "99")
    write("parse.py", "def read(folder, x): return {'y': x * float((folder / 'Report.sso').read_text())}")
    command = sweep.command(
        ["sh", "-c", "[ {x} = 3 ] || echo 5 > Report.sso"], files="Report.sso", outputs="parse.py:read"
    )
    with pytest.warns(sweep.SweepWarning, match="did not write Report.sso"):
        np.testing.assert_equal(run_here(command, sweep.grid(x=[2, 3]), workers=1).y.values, [10, np.nan])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"1.5\n", {"value": 1.5}),
        (b"[1] 42\n", {"value": 42}),
        (b"# ms\n1 2\n3 4\n", {"value": [[1, 2], [3, 4]]}),
        (b'{"a": {"b": 1}}', {"a": {"b": 1}}),
        (b"F_ST = 1.0D-02\nok: TRUE\nNe = NA", {"F_ST": 0.01, "ok": True, "Ne": np.nan}),
        (b'\xef\xbb\xbf"","a","id"\r\n"1",-Inf,"007"\r\n', {"a": -np.inf, "id": "007"}),
        ("a;b é\n1,5;2\n".encode("cp1252"), {"a": 1.5, "b é": 2}),
        ("a\tb\n1\t\n".encode("utf-16"), {"a": 1, "b": np.nan}),
        (b'"a" "b"\n"1" 3 4\n', {"a": 3, "b": 4}),
        (b"  a    b\n  1  2.5\n  3    4\n", {"a": [1, 3], "b": [2.5, 4]}),
        (b"a,b\n1,2,\n", {"a": 1, "b": 2}),
        (b"Starting up\na,b,c\n1,2,3\n", {"a": 1, "b": 2, "c": 3}),
        (b"Title,,\na,b,c\n1,2,3\n4,5,6", {"a": [1, 4], "b": [2, 5], "c": [3, 6]}),
        (b"Results\na,b\n1,2\n3,4\n", {"a": [1, 3], "b": [2, 4]}),
        (b"Results\na,b\n1,2\n", {"a": 1, "b": 2}),
        (b"Run 3, seed 7\n\na\tb\tc\n1.500\t2\t3\nNote: simulated\n", {"a": 1.5, "b": 2, "c": 3}),
        (b"sep=;\na;b\n1,5;2\n", {"a": 1.5, "b": 2}),
        (b"sep=|\na|b\n1.500|2\n", {"a": 1.5, "b": 2}),
        (b'a,b\n"1,234.5","12,345,678"\n2.5,"1,000"\n', {"a": [1234.5, 2.5], "b": [12_345_678, 1000]}),
        (b"a;b\n1.234,5;12.345\n2,5;1.000\n", {"a": [1234.5, 2.5], "b": [12_345, 1000]}),
        (b"a\tb\n1 234\t0.5\n999\t-\n", {"a": [1234, 999], "b": [0.5, np.nan]}),
        (b"Stock model\n a b\n 1 2\n 3 4\n", {"a": [1, 3], "b": [2, 4]}),
        (
            b"Run 1, of 2\n  a  b\n (t) (kg)\n --- ---\n 1.500-0.250\n 0.5148-130 1.0D+03",
            {"a": [1.5, 5.148e-131], "b": [-0.25, 1e3]},
        ),
        (b"Stock model\n risk = -0.1000+101\n N = 1,234.5\n", {"risk": -1e100, "N": 1234.5}),
        (b"id,chromosome\n9007199254740993,X\nNA,1\n", {"id": [2**53 + 1, np.nan], "chromosome": ["X", "1"]}),
        (b"Title\nyear,N\n", {"year": [], "N": []}),
        (b"kind,state\ncod,fine\n", {"kind": "cod", "state": "fine"}),
    ],
)
def test_what_programs_write(content, expected):
    found = read_results(content, "out")
    np.testing.assert_equal(
        {name: value.values.tolist() if isinstance(value, Labelled) else value for name, value in found.items()},
        expected,
    )


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"1 2\na b c\n1 2 3\n",
        b"a b\n1 2\nError: diverged at once\n",
        b"risk = ********\n",
        b"***** 2.5\n1.5 2.5\n",
        b"a\tb\n1,234\t1\n",
        b"a,b\n1,2\n3\n",
        b"a\n*****\n",
        b"a\n1.5\n1.#INF",
        b"{oops",
        b"a = 1\na = 2",
    ],
)
def test_what_is_not_a_result(content):
    with pytest.raises(OutputError):
        read_results(content, "out")


def test_a_table_may_have_no_rows_in_some_runs_but_a_message_is_no_table():
    script = 'case {n} in 3) echo Out of memory;; *) echo year,N; seq -f "%g,7" {n};; esac'
    with pytest.warns(sweep.SweepWarning, match="holds no values, only 'Out of memory'"):
        ds = run_here(sweep.command(["sh", "-c", script]), sweep.grid(n=[0, 1, 2, 3]))
    assert ds.status.values.tolist() == [0, 0, 0, 1]
    np.testing.assert_equal(ds.N.sel(year=1).values, [np.nan, 7, 7, np.nan])


STUDY = """
    [command]
    run = ["sh", "grow.sh", "{n}", "{seed}"]
    parameters = { n = 1, K = 5 }
    templates = ["control.txt"]
    outputs = "out.csv"
    keep = ["*.csv"]
"""


@pytest.fixture
def study(write):
    write(
        "study/grow.sh",
        'echo size,seed > out.csv; for i in $(seq $1); do echo "$(cat control.txt),$2" >> out.csv; done',
    )
    write("study/control.txt", "{{ K }}")
    write("study/experiment.toml", STUDY)


def test_an_experiment_resumes_replays_and_refuses_changes(study, write, cli):
    assert cli("run", "study", "n=1,2", "--replicates", 2, *QUICK).code == 0
    ds = sweep.open("results/study")
    np.testing.assert_equal(ds["size"][:, 0].values, [[5, np.nan], [5, 5]])
    assert len(np.unique(ds["seed"][..., 0])) == 4
    assert sweep.files("results/study", n=1, replicate=0)[0].name == "out.csv"
    assert f"{ds['seed'][1, 1, 0].item():.0f}" in cli("replay", "results/study", "n=2", "replicate=1").out
    assert "; 2 run now" in cli("run", "study", "n=1,2,3", "--replicates", 2, *QUICK).out
    write("study/control.txt", "1{{ K }}")
    write("study/experiment.toml", STUDY.replace('"{n}"', '"1{n}"'))
    assert_refused(cli("run", "study", *QUICK), "the command", "control.txt")


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ('["sh", "grow.sh", "{n}", "{seed}"]', '"sh grow.sh"', "command.run"),
        ('"sh"', '"no-such-program"', "there is no program no-such-program"),
        ('["control.txt"]', '["gone.txt"]', "there is no"),
        ('["control.txt"]', '["code.txt"]', "line 2: {{ K.__class__() }} is not a parameter's name"),
        ("[command]", 'model = "usher"\n[command]', "keep one"),
        ('"{seed}"', '"{sed}"', "sed: sh needs a value"),
        ("keep", "kepe", "did you mean 'keep'"),
    ],
)
def test_a_bad_command_is_refused_in_one_line(study, write, cli, old, new, phrase):
    write("study/code.txt", "\n{{ K.__class__() }}")
    write("study/experiment.toml", STUDY.replace(old, new))
    assert_refused(cli("run", "study", *QUICK), phrase)


@pytest.mark.slow
def test_jags_gives_the_conjugate_posterior(write):
    needs("jags")
    write("model.bug", "model { p ~ dbeta(1, 1)\n y ~ dbin(p, 20) }")
    write("data.R", "y <- {{ y }}\n")
    write("inits.R", '.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- {{ seed }}\n')
    steps = ["model in model.bug", "data in data.R", "compile", "parameters in inits.R", "initialize", "monitor p"]
    write("fit.cmd", "\n".join([*steps, "update 4000", "coda *", "exit", ""]))
    command = sweep.command(
        ["jags", "fit.cmd"],
        files="model.bug",
        templates=["data.R", "inits.R"],
        outputs=lambda: np.loadtxt("CODAchain1.txt")[:, 1].mean(),
    )
    with warnings.catch_warnings(action="error", category=sweep.SweepWarning):
        ds = sweep.run(command, sweep.grid(y=[2, 15]), replicates=3, seed=1, progress=False, verify=2)
    np.testing.assert_allclose(ds.value.mean("replicate"), (ds.y + 1) / 22, atol=0.004)


@pytest.mark.slow
def test_mspms_gives_wattersons_number_of_segregating_sites():
    def sites(stdout):
        return np.mean([int(line.split()[1]) for line in stdout.splitlines() if line.startswith("segsites")])

    mspms = Path(sys.executable).with_name("mspms")
    command = sweep.command([mspms, "5", "1000", "-t", "{theta}", "-seeds", "{seed}", "1", "2"], outputs=sites)
    ds = sweep.run(command, sweep.grid(theta=[1, 5]), seed=1, progress=False, verify=1)
    np.testing.assert_allclose(ds.value, ds.theta * (1 + 1 / 2 + 1 / 3 + 1 / 4), rtol=0.1)
    assert "warnings" not in ds.attrs


@pytest.mark.slow
def test_the_template_runs(cli):
    cli("init", "mine", "--template", "command")
    assert cli("run", "mine", "--replicates", 2, "--no-progress").err == ""
    assert sweep.open("results/mine")["size"].sel(harvest=0, year=50).mean() == pytest.approx(1000, rel=0.25)


def test_flags_gaps_dates_and_whole_floats_are_written_as_programs_read_them(write):
    write("echo.py", "import json, sys\nprint(json.dumps({'seen': ' '.join(sys.argv[1:])}))")
    command = sweep.command([sys.executable, "-S", "echo.py", "{on}", "{off}", "{gap}", "{count}", "{day}"])
    fixed = {"on": True, "off": False, "gap": None, "count": 2e6, "day": datetime.date(2020, 3, 1)}
    assert run_here(command, fixed=fixed).seen.item() == "true false NA 2000000 2020-03-01"
