"""Workers that cannot see the client's files."""

import shutil
from contextlib import closing

import pytest

from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.study.request.request import request_for
from sweep.study.request.validation import check
from sweep.study.verification.provenance import origin_of
from tests.support import needs

PYTHON = """
    import subprocess, sweep
    from pathlib import Path
    HERE = Path(__file__).parent

    def lacking(script=Path("main.sh")):
        return float(subprocess.run(["sh", script], capture_output=True, check=True).stdout)

    @sweep.model(files=["part.sh", "k.txt"])
    def f(script=Path("main.sh"), inputs=Path("inputs")):
        k = float((HERE / "k.txt").read_text()) * float(open("k.txt").read())
        return lacking(script) * k + len([*inputs.iterdir()])
"""


@pytest.fixture
def outcome_without_the_files(write, monkeypatch, tmp_path):
    for name, text in {
        "m.py": PYTHON,
        "main.sh": '. "$(dirname "$0")/part.sh"',
        "part.sh": "echo 2",
        "k.txt": "3\n",
        "inputs/one": "",
        "m.R": 'source("R/k.R")\nf <- function() K * scan("k.txt", quiet = TRUE)',
        "R/k.R": "K <- 5",
        "run.sh": "#!/bin/sh\ncat k.txt",
        "c.toml": '[command]\nrun = ["./run.sh"]\nfiles = ["k.txt"]',
    }.items():
        write(f"project/{name}", text).chmod(0o755)
    monkeypatch.chdir("project")

    def outcome(target):
        study = check(request_for(target))
        parcel = pack(study.work(origin_of(study, None)), study.model.sources, with_files=True)
        monkeypatch.chdir(tmp_path)
        shutil.rmtree("project")
        with closing(Supervisor(parcel, Limits())) as supervisor:
            return supervisor.run(range(1), 0)

    return outcome


@pytest.mark.parametrize(("target", "expected"), [("m.py:f", 19), ("m.R:f", 15), ("c.toml", 3)])
def test_all_that_a_model_needs_is_sent(outcome_without_the_files, target, expected):
    needs(*["Rscript"] * (".R" in target))
    outcome = outcome_without_the_files(target)
    assert outcome.failures == []
    assert outcome.blocks[0].columns["value"].values.tolist() == [expected]


def test_a_file_that_was_not_sent_is_explained(outcome_without_the_files):
    (failure,) = outcome_without_the_files("m.py:lacking").failures
    assert "part.sh" in failure.messages[0]
    assert "@sweep.model(files=[...])" in failure.messages[0]
