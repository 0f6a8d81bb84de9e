"""Real `sweep run` processes, ended at seeded moments."""

import contextlib
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import sweep
from tests.support import LOGGED_MODEL, run_here, take_calls, wait_until

PAUSE, WORKERS = 0.01, 2


def command(replicates):
    words = f"run logged.py:simulate r=1,2 pause={PAUSE} --replicates {replicates} --seed 1 --out out --no-report"
    return ["-m", "sweep", *words.split(), "--no-verify", "--workers", WORKERS]


def undisturbed(replicates):
    """The same streams, without the waiting."""
    Path("quick.py").write_text(Path("logged.py").read_text().replace("time.sleep(pause)", ""))
    return run_here("quick.py:simulate", sweep.grid(r=[1, 2]), fixed={"pause": PAUSE}, replicates=replicates, seed=1)


def done():
    return int((sweep.open("out").status == 0).sum()) if list(Path("out/shards").glob("*.plan")) else 0


def calls():
    return len(Path("calls.log").read_text().splitlines()) if Path("calls.log").exists() else 0


def end(process, number):
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    error = process.communicate(timeout=60)[1]
    wait_until(lambda: not any(own.is_running() and own.status() != psutil.STATUS_ZOMBIE for own in family), 10)
    return error


@pytest.mark.parametrize(
    "number", [signal.SIGKILL, *(pytest.param(own, marks=pytest.mark.slow) for own in (signal.SIGINT, signal.SIGTERM))]
)
def test_the_same_command_finishes_an_ended_sweep(write, spawn, number):
    write("logged.py", LOGGED_MODEL)
    process = spawn(*command(200))
    wait_until(lambda: calls() > 150)
    error = end(process, number)
    if number != signal.SIGKILL:
        assert process.returncode == 130
        assert error.splitlines()[-1].startswith("Interrupted")
        assert "Traceback" not in error
    kept = done()
    assert 0 < kept < 400
    take_calls()
    assert spawn(*command(200)).wait() == 0
    assert take_calls() == 400 - kept
    xr.testing.assert_equal(sweep.open("out"), undisturbed(200))


@pytest.mark.slow
def test_kills_at_many_moments(write, spawn):
    write("logged.py", LOGGED_MODEL)
    rng, kept = np.random.default_rng(7), 0
    for attempt in range(15):
        process = spawn(*command(50_000))  # more than can be done meanwhile
        if attempt % 3 == 0:  # during start-up
            time.sleep(rng.uniform(0, 2))
        else:
            wait_until(calls)
            time.sleep(rng.uniform(0, 6 if attempt == 1 else 1.5))
        end(process, rng.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGINT]))
        before, kept = kept, done()
        assert kept >= before
        assert (take_calls() - (kept - before)) * PAUSE / WORKERS < 5  # seconds of work lost
    replicates = kept + 100  # the first point's runs come first, so this takes in nearly all that were kept
    reusable = int((sweep.open("out").status[:, :replicates] == 0).sum())
    write("logged.py", LOGGED_MODEL.replace("time.sleep(pause)", ""))
    assert spawn(*command(replicates), "--keep-old").wait() == 0
    assert take_calls() == 2 * replicates - reusable
    xr.testing.assert_equal(sweep.open("out").drop_vars("code_version"), undisturbed(replicates))


DIE_IN_A_WRITE = """
import os, signal, sys
from sweep.cli.main import main

countdown = int(sys.argv.pop(1))
sync = os.fsync

def sync_or_die(descriptor):
    global countdown
    countdown -= 1
    if countdown == 0:
        if not os.path.isdir(descriptor):
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)
    sync(descriptor)

os.fsync = sync_or_die
main()
"""


@pytest.mark.slow
def test_a_kill_in_the_middle_of_every_write(write, spawn, cli):
    write("logged.py", LOGGED_MODEL)
    write("dying.py", DIE_IN_A_WRITE)
    expected = run_here("logged.py:simulate", replicates=30, seed=1)
    for step in range(1, 100):
        words = f"run logged.py:simulate --replicates 30 --seed 1 --workers 0 --no-report --out out{step}".split()
        if spawn("dying.py", step, *words).wait() == 0:
            break
        assert cli(*words).code == 0
        xr.testing.assert_equal(xr.load_dataset(f"out{step}/results.nc"), expected)
        assert not list(Path(f"out{step}").rglob("*unfinished"))
    assert step > 10  # the manifest, the plan, shards, results.nc and its state, each before and after its rename


def test_a_request_to_stop_is_not_lost_where_a_library_swallows_it(write):
    def swallows(i=0):
        if i == 0:
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
        return i

    with pytest.raises(KeyboardInterrupt):
        run_here(swallows, sweep.grid(i=range(500)), out="out")
    assert 0 < done() < 500
    assert run_here(lambda: 1).value == 1
