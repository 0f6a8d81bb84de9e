"""Runs that save their state, and go on from it after a kill."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.design.plan import Plan
from sweep.engine.checkpoints import Checkpoints, ProgressWatch
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Limits, Supervisor
from sweep.engine.work import Work
from tests.support import needs, run_here

slow = pytest.mark.slow

# A random walk that is ended after each step for as long as the file `unlucky` exists.
WALK = """
    import os, pickle, signal

    def walk(drift=0.0, steps=5, *, rng, checkpoint):
        saved = checkpoint / "state"
        step, position = 0, 0.0
        if saved.exists():
            step, position, rng = pickle.loads(saved.read_bytes())
        while step < steps:
            step, position = step + 1, position + drift + rng.normal()
            saved.write_bytes(pickle.dumps((step, position, rng)))
            if os.path.exists("unlucky"):
                os.kill(os.getpid(), signal.SIGKILL)
        return position
"""
# Returns how many earlier tries it knows of. While the file `stop` exists, it acts as if Ctrl-C were pressed.
COUNTER = """
    import os
    from pathlib import Path

    def count(r=0, data=Path("data.txt"), *, checkpoint):
        tries = len(list(checkpoint.iterdir()))
        (checkpoint / f"try-{tries}").touch()
        if os.path.exists("stop"):
            raise KeyboardInterrupt
        if r < 0:
            raise ValueError(f"after {tries} tries")
        return tries
"""
R_WALK = """
    walk <- function(steps = 5, checkpoint) {
      saved <- file.path(checkpoint, "state.rds")
      state <- if (file.exists(saved)) readRDS(saved) else list(step = 0, position = 0, seed = .Random.seed)
      assign(".Random.seed", state$seed, globalenv())
      while (state$step < steps) {
        state <- list(step = state$step + 1, position = state$position + rnorm(1), seed = .Random.seed)
        saveRDS(state, saved)
        if (file.exists("unlucky")) tools::pskill(Sys.getpid(), tools::SIGKILL)
      }
      state$position
    }
"""


@pytest.fixture
def interrupt(write):
    """Leaves a checkpoint of one try in the folder `out`."""
    write("m.py", COUNTER)
    write("data.txt", "1")

    def interrupt(**options):
        stop = write("stop", "")
        with pytest.raises(KeyboardInterrupt):
            run_here("m.py:count", out="out", **options)
        stop.unlink()
        Path("out/results.nc").unlink()  # as after a kill. With it, a change would be refused.

    return interrupt


def test_a_checkpoint_follows_its_run_into_a_larger_design_and_goes_when_that_is_stored(interrupt):
    interrupt(fixed={"r": 2})
    assert run_here("m.py:count", sweep.grid(r=[1, 2, 3]), out="out").value.values.tolist() == [0, 1, 0]
    assert not Path("out/checkpoints").exists()


@pytest.mark.filterwarnings("ignore:the checkpoints in")
@pytest.mark.parametrize("change", ["code", "input", "seed", "overwrite", "redo"])
def test_a_checkpoint_does_not_survive_a_change(interrupt, write, change):
    interrupt(seed=1)
    if change == "code":
        write("m.py", COUNTER.replace("return tries", "return 2 * tries"))
    if change == "input":
        write("data.txt", "2")
    seed = 2 if change == "seed" else 1
    assert (
        run_here("m.py:count", out="out", seed=seed, overwrite=change == "overwrite", redo=change == "redo").value == 0
    )
    assert not Path("out/checkpoints").exists()


def test_a_redo_that_was_stopped_goes_on_from_its_own_checkpoint(interrupt):
    interrupt()
    interrupt(redo=True)
    assert run_here("m.py:count", out="out", redo=True).value == 1


def test_undoing_an_edit_brings_the_checkpoint_back(interrupt, write):
    interrupt()
    interrupt()
    write("m.py", COUNTER.replace("return tries", "return 2 * tries"))
    with pytest.warns(sweep.SweepWarning, match="made with other code"):
        interrupt()
    write("m.py", COUNTER)
    assert run_here("m.py:count", out="out").value == 2


def test_a_failed_run_keeps_its_checkpoint_but_a_replay_starts_anew(interrupt, cli):
    with pytest.warns(sweep.SweepWarning, match="after 0 tries"):
        run_here("m.py:count", fixed={"r": -1}, out="out")
    assert "after 0 tries" in cli("replay", "out").err
    with pytest.warns(sweep.SweepWarning, match="after 1 tries"):
        run_here("m.py:count", fixed={"r": -1}, out="out", retry_failed=True)


def test_a_checkpoint_with_a_default_is_an_ordinary_parameter():
    assert run_here(lambda checkpoint=None: checkpoint is None).value


def test_two_tries_never_write_in_one_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.engine.checkpoints._SECONDS_TO_DIE", 0)
    checkpoints = Checkpoints(tmp_path, Plan((), {}, {}, False, 1))
    with checkpoints.claimed(0) as cut_off:
        (cut_off / "state").write_text("1")
        with checkpoints.claimed(0) as successor:
            (cut_off / "state").write_text("late")
            checkpoints.remove([0])
            assert (successor / "state").read_text() == "1"
    with checkpoints.claimed(0) as third:
        assert third == successor


def test_saving_the_same_state_again_is_no_advance(tmp_path):
    checkpoints = Checkpoints(tmp_path, Plan((), {}, {}, False, 1))
    watch = ProgressWatch(checkpoints)
    advances = [watch.has_advanced(0)]
    for state in "aaba":
        with checkpoints.claimed(0) as checkpoint:
            (checkpoint / "state").write_text(state)
        advances.append(watch.has_advanced(0))
    assert advances == [False, True, False, True, False]


def test_a_worker_that_cannot_see_the_results_folder_refuses(tmp_path):
    plan = Plan((), {}, {}, False, 1)
    work = Work(lambda checkpoint: 1, {}, plan, 0, False, takes_checkpoint=True, checkpoint_folder=tmp_path / "absent")
    supervisor = Supervisor(pack(work, {}, with_files=True), Limits())
    try:
        with pytest.raises(sweep.InputError, match="a disk that all workers share"):
            supervisor.run(range(1), 0)
    finally:
        supervisor.close()


@slow
@pytest.mark.parametrize(("name", "text", "steps"), [("m.py", WALK, 5), ("m.R", R_WALK, 10)], ids=["Python", "R"])
def test_a_run_that_is_killed_at_every_step_gives_the_numbers_of_one_that_is_not(write, cli, name, text, steps):
    if name == "m.R":
        needs("Rscript")
    write(name, text)
    command = ["run", f"{name}:walk", f"steps={steps}", "--seed", 1, "--no-report", "--out"]
    undisturbed = cli(*command, "calm")
    assert (undisturbed.code, undisturbed.err) == (0, "")
    unlucky = write("unlucky", "")
    killed = cli(*command, "killed", "--no-verify")
    assert killed.code == 0
    assert "state of its random generator" in killed.err
    expected = sweep.open("calm").value.item()
    assert sweep.open("killed").value.item() == expected

    unlucky.unlink()
    script = write(f"again{Path(name).suffix}", cli("replay", "killed", "--script").out)
    printed = subprocess.check_output(["Rscript" if name == "m.R" else sys.executable, script], text=True)
    assert np.isclose(float(printed.split()[-1]), expected)


@slow
def test_a_killed_program_goes_on_only_while_it_advances(write, cli):
    needs("sh")
    write("steps.sh", 'echo x >> "$1/steps"; n=$(wc -l < "$1/steps"); [ $n -lt $2 ] && kill -9 $$; echo $n')
    write("stuck.sh", 'echo x > "$1/steps"; kill -9 $$')
    write("study.toml", '[command]\nrun = ["sh", "steps.sh", "{checkpoint}", "{n}"]\n[grid]\nn = [1, 7]')
    assert sweep.run("study.toml", out="out", workers=1, progress=False, verify=False).value.values.tolist() == [1, 7]
    script = cli("replay", "out", "n=1", "--script").out
    assert subprocess.check_output(["sh", "-c", script], text=True).strip() == "1"
    with pytest.warns(sweep.SweepWarning, match="added nothing to its checkpoint"):
        run_here(sweep.command(["sh", "stuck.sh", "{checkpoint}"]))
