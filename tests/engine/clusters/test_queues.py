"""Jobs that end at awkward moments, and queues that are busy or hold jobs."""

import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

import sweep
from tests.support import complaints, wait_until

slow = pytest.mark.slow

MODEL = """
    import os, signal, time
    from pathlib import Path

    def simulate(x=0.0, pause=0.0, fatal=-1):
        with open("started.log", "a") as log:
            log.write(f"{x}\\n")
        if x == fatal:
            os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(x if x > 100 else pause)
        return 2 * x
"""
WAITING_MODEL = """
    import time
    from pathlib import Path

    def simulate(x=0):
        Path(f"started-{x}").touch()
        while not Path(f"end-{x}").exists():
            time.sleep(0.05)
        return 2 * x
"""
BUSY = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"


@pytest.fixture
def command(write, queue):
    def command(*words, kind="slurm", jobs=1, cores=1, walltime="00:10:00", flags=()):
        write("m.py", MODEL)
        text = f'kind = "{kind}"\nhost = "127.0.0.1"\njobs = {jobs}\n[job]\ncores = {cores}\nmemory = "2GB"\n'
        write("cluster.toml", f'{text}walltime = "{walltime}"\nworker_extra_args = {["--host", "127.0.0.1", *flags]}')
        return ["run", "m.py:simulate", *words, "--cluster", "cluster.toml", "--out", "out", "--no-report"]

    return command


def xs(count):
    return "x=" + ",".join(map(str, range(count)))


def finish(client, seconds=180):
    error = client.communicate(timeout=seconds)[1]
    assert "Traceback" not in error
    return complaints(error)


@slow
def test_a_job_that_ends_while_it_holds_a_finished_batch_is_replaced(command, spawn, queue, write):
    write(
        "dying.py",
        """
        import os
        def dask_setup(worker):
            if worker.name == "sweep-0":
                worker.handlers["get_data"] = lambda *_, **__: os._exit(1)
        """,
    )
    client = spawn("-m", "sweep", *command(xs(3), flags=["--preload", "dying.py"]))
    assert (finish(client), client.returncode, queue.submitted()) == ([], 0, 2)
    assert sweep.open("out").value.values.tolist() == [0, 2, 4]


@slow
def test_a_run_longer_than_the_walltime_is_reported_at_once_and_costs_few_jobs(command, spawn):
    client = spawn("-m", "sweep", *command("x=1,2,1000", "--no-verify", walltime="00:00:20"))
    (warning,) = finish(client)
    assert "reached its walltime" in warning
    results = sweep.open("out")
    assert results.status.values.tolist() == [0, 0, 1]
    assert "walltime" in results.errors
    assert Path("started.log").read_text().split().count("1000.0") <= 3


@slow
def test_a_job_is_retired_rather_than_given_a_run_that_it_cannot_finish(command, spawn):
    client = spawn("-m", "sweep", *command(xs(4), "pause=7", "--no-verify", walltime="00:00:28"))
    finish(client)
    assert client.returncode == 0
    assert any("scheduler-remove-worker" in log.read_text() for log in Path("sweep-logs").iterdir())


@slow
def test_a_run_that_brings_its_worker_down_is_found_and_its_neighbours_are_not_blamed(command, spawn):
    client = spawn("-m", "sweep", *command(xs(60), "fatal=41", "pause=0.05", cores=3))
    finish(client, 400)
    results = sweep.open("out")
    assert results.x[results.status != 0].values.tolist() == [41]
    assert "lost with its worker" in results.errors


@slow
def test_a_busy_queue_is_quoted_and_asked_again_at_the_start_and_later(command, spawn, queue):
    queue.set(refusal=BUSY)
    client = spawn("-m", "sweep", *command(xs(3), "pause=1"))
    wait_until(lambda: queue.refusals() >= 2)
    queue.set()
    wait_until(Path("started.log").exists)
    queue.set(refusal=BUSY)
    before = queue.refusals()
    queue.cancel("1", signal.SIGKILL)
    wait_until(lambda: queue.refusals() >= before + 4)
    queue.set()
    assert (finish(client), client.returncode) == ([f"warning: the queue refused a job: {BUSY}. Trying again"], 0)


def test_a_queue_that_goes_on_refusing_ends_the_sweep_in_its_own_words(command, cli, queue):
    queue.set(refusal=BUSY)
    ended = cli(*command("--wait", 0.5))
    assert ended.code == 1
    assert BUSY in ended.err.splitlines()[-1]
    assert "`python`" not in ended.err


@pytest.mark.parametrize(
    ("kind", "line", "details", "reason"),
    [
        (
            "sge",
            "{} 0.55 sweep me Eqw 01/02/2026 10:00:00 1",
            "error reason    1:  can't chdir to /gone",
            "can't chdir",
        ),
        pytest.param("slurm", "{} PD launch failed requeued held", "", "launch failed requeued held", marks=slow),
    ],
    ids=["sge", "slurm"],
)
@pytest.mark.slow
def test_a_held_job_is_explained_not_awaited_for_ever_and_cancelled(command, cli, queue, kind, line, details, reason):
    queue.set(held=line, details=details)
    ended = cli(*command("--wait", 0.5, kind=kind))
    assert ended.code == 1
    warning, error = ended.err.splitlines()
    assert "will not start by itself" in warning
    assert reason in warning
    assert reason in error
    assert not queue.held()


@slow
def test_status_says_why_jobs_wait_and_a_killed_client_leaves_no_key_and_no_job(command, spawn, cli, queue):
    queue.set(held="{} PD Priority")
    client = spawn("-m", "sweep", *command(xs(2), jobs=3))
    wait_until(lambda: "waiting for workers\njobs: 2 queued (Priority)" in cli("status", "out").out)
    assert list(Path().glob(".sweep-tls-*/key.pem"))
    client.kill()
    wait_until(lambda: not list(Path().glob(".sweep-tls-*")) and not queue.held())


@slow
def test_jobs_are_asked_for_as_there_is_work_and_given_back_while_a_straggler_runs(command, spawn, queue, write):
    words = command(xs(3), "--no-verify", jobs=5)
    write("m.py", WAITING_MODEL)
    client = spawn("-m", "sweep", *words)
    wait_until(lambda: len(list(Path().glob("started-*"))) == 3)
    write("end-0", "")
    write("end-1", "")
    wait_until(lambda: len(queue.running()) == 1)
    write("end-2", "")
    assert (finish(client), client.returncode, queue.submitted()) == ([], 0, 3)
    assert sweep.open("out").value.values.tolist() == [0, 2, 4]


def test_keys_whose_owner_is_dead_are_deleted_and_others_are_not(command, cli, queue, write):
    with subprocess.Popen(["true"]) as dead:
        host = socket.gethostname()
    owners = {"dead": f"{host} {dead.pid}", "alive": f"{host} {psutil.Process().pid}", "far": f"other {dead.pid}"}
    for name, owner in owners.items():
        write(f".sweep-tls-{name}/owner", owner)
    queue.set(refusal="sbatch: error: invalid partition specified: nowhere")
    assert "invalid partition" in cli(*command()).err
    assert sorted(path.name for path in Path().glob(".sweep-tls-*")) == [".sweep-tls-alive", ".sweep-tls-far"]


@slow
def test_a_run_with_a_checkpoint_outlasts_the_walltime(command, spawn, queue, write):
    words = command("--no-verify", "--cores-per-run", 2, cores=2, walltime="00:00:12")
    write(
        "m.py",
        """
        import time

        def simulate(*, checkpoint):
            while (steps := len(list(checkpoint.iterdir()))) < 26:
                time.sleep(1)
                (checkpoint / str(steps)).touch()
            return steps
        """,
    )
    client = spawn("-m", "sweep", *words)
    assert (finish(client, 400), client.returncode) == ([], 0)
    assert sweep.open("out").value == 26
    assert queue.submitted() >= 3
