"""A full temporary folder stops the sweep, and is no run's failure."""

import errno
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

import sweep
from sweep.store.runs.ledger import PENDING
from tests.support import needs, run_here

# Each leaves 2 MB in the temporary folder if x is 2, and gives no sign that a write was cut short.
MODELS = {
    "Python": 'model = "m.py:f"',
    "R": 'model = "m.R:f"',
    "program": '[command]\nrun = ["sh", "m.sh", "{x}"]\noutputs = "out"',
}
FILES = {
    "m.py": "def f(x, workdir):\n    (workdir / 'big').write_bytes(bytes(2_000_000 if x == 2 else 1))\n    return x",
    "m.R": "f <- function(x) { if (x == 2) writeBin(raw(2e6), tempfile()); rep(x, 5000) }",
    "m.sh": "echo $1 > out; [ $1 = 2 ] && head -c 2000000 /dev/zero > big 2> /dev/null; exit 0",
}


@pytest.fixture
def small_disk(tmp_path, monkeypatch):
    needs("mount", root=True)
    disk = tmp_path / "small"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk], check=True)
    monkeypatch.setenv("TMPDIR", str(disk))
    monkeypatch.setattr(tempfile, "tempdir", str(disk))
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_run_that_cleans_up_after_a_full_disk_still_stops_the_sweep(write):
    def simulate(x=0):
        if os.path.exists("full"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return x

    full = write("full", "")
    with pytest.raises(sweep.SweepError, match=r"a disk was full for the run at x=1 .* TMPDIR"):
        run_here(simulate, sweep.grid(x=[1]), out="out")
    full.unlink()
    assert run_here(simulate, sweep.grid(x=[1]), out="out").value == 1


@pytest.mark.slow
@pytest.mark.parametrize("language", MODELS)
def test_runs_stay_pending_until_there_is_room(write, cli, small_disk, language):
    if language == "R":
        needs("Rscript")
    for name, text in FILES.items():
        write(name, text)
    write("study.toml", MODELS[language])
    command = ["run", "study.toml", "--out", "out", "--no-report", "--no-verify"]
    assert cli(*command, "x=1").code == 0
    stopped = cli(*command, "x=1,2")
    assert stopped.code == 1
    assert f"the temporary folder {small_disk} is full" in stopped.err
    with sweep.open("out") as results:
        assert results.status.values.tolist() == [0, PENDING]
    assert not Path("out/failed").exists()

    subprocess.run(["mount", "-o", "remount,size=10m", small_disk], check=True)
    assert "2 ok; 1 run now" in cli(*command, "x=1,2").out
