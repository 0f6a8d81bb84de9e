"""Clusters that someone else started: real `dask scheduler` and `dask worker` processes on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client, Event, LocalCluster

import sweep
from tests.support import assert_refused, wait_until

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
TLS = ["--tls-ca-file", "tls/cert.pem", "--tls-cert", "tls/cert.pem", "--tls-key", "tls/key.pem"]
MAKE_CERTIFICATE = Path(__file__).parents[3] / "deploy/make-certificate.sh"


@pytest.fixture
def start(spawn):
    def start(kind, *words, **options):
        words = [*words, *QUIET, "--scheduler-file", "scheduler.json"]
        words += ["--port", 0] if kind == "scheduler" else ["--nthreads", 1, "--no-nanny"]
        process = spawn("-m", f"distributed.cli.dask_{kind}", *words, stderr=subprocess.DEVNULL, **options)
        wait_until(Path("scheduler.json").exists)
        return process

    return start


def test_a_client_of_the_users_own_is_used_and_left_clean(project):
    expected = project.local_results()
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster, Client(cluster) as client:
        xr.testing.assert_equal(sweep.run(project.file, client=client), expected)
        plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
        assert not any("sweep" in name for names in plugins.values() for name in names)
        assert client.submit(abs, -1).result() == 1


@pytest.mark.slow
def test_workers_join_and_leave_a_tls_cluster_without_the_users_files(project, start, spawn, cli):
    shutil.copytree("project", "kept")
    for folder in ("tls", "other"):
        subprocess.run([MAKE_CERTIFICATE, folder], check=True, capture_output=True)
    start("scheduler", *TLS, "--protocol", "tls")
    first = start("worker", *TLS, "--protocol", "tls")
    client = spawn(*project.command, "--scheduler", "scheduler.json", *TLS)
    wait_until(project.workers_seen)
    command = ["run", project.file, "--scheduler", "scheduler.json"]
    assert_refused(cli(*command), "needs certificates")
    assert_refused(cli(*command, *(word.replace("tls/", "other/") for word in TLS)), "check the certificates")
    shutil.rmtree("project")
    first.kill()
    second = start("worker", *TLS, "--protocol", "tls")
    wait_until(lambda: second.pid in project.workers_seen())
    second.terminate()
    start("worker", *TLS, "--protocol", "tls")
    project.release()
    assert client.wait() == 0, client.stderr.read()
    os.rename("kept", "project")
    xr.testing.assert_equal(sweep.open("out"), project.local_results())


@pytest.mark.slow
def test_no_workers_other_versions_and_a_lost_scheduler_are_diagnosed(project, start, spawn, cli, write):
    scheduler = start("scheduler")
    command = [*project.command[2:], "--scheduler", "scheduler.json"]
    ended = cli(*command, "--wait", 1)
    assert ended.code == 1
    assert "no worker has been connected" in ended.err

    write("old/numba-0.1.dist-info/METADATA", "Name: numba\nVersion: 0.1\n")
    odd = start("worker", env=os.environ | {"PYTHONPATH": os.pathsep.join(["old", *sys.path])})
    for _ in ("as it joins", "before the start"):
        ended = cli(*command)
        assert ended.code == 1
        assert "has numba 0.1 (here: " in ended.err
    assert not project.workers_seen()
    odd.terminate()
    odd.wait()

    start("worker")
    client = spawn("-m", "sweep", *command)
    wait_until(lambda: list(Path("out/shards").glob("*.shard")))
    scheduler.kill()
    error = client.communicate(timeout=120)[1]
    assert client.returncode == 1
    assert "lost contact" in error
    assert "Traceback" not in error
    assert set(sweep.open("out").status.values.ravel()) == {0, 3}


@pytest.mark.slow
def test_an_adaptive_cluster_is_woken_and_a_worker_that_is_busy_with_other_work_is_passed_over(project):
    expected = project.local_results()
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
        adaptive = cluster.adapt(minimum=0, maximum=1, wait_count=1000)
        xr.testing.assert_equal(sweep.run(project.file, client=client, verify=False), expected)
        adaptive.stop()
        other_work = client.submit(lambda: Event("never").wait(), workers=list(client.nthreads()))
        cluster.scale(2)
        xr.testing.assert_equal(sweep.run(project.file, client=client, verify=False), expected)
        assert not other_work.done()
        Event("never").set()


@pytest.mark.slow
def test_a_frozen_worker_does_not_hold_up_a_sweep(project, start, spawn):
    start("scheduler", env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "1h"})
    frozen, _ = start("worker"), start("worker")
    impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "10s"}
    client = spawn(*project.command, "--scheduler", "scheduler.json", "--no-verify", env=impatient)
    wait_until(lambda: len(project.workers_seen()) == 2)
    frozen.send_signal(signal.SIGSTOP)
    project.release()
    assert client.wait(180) == 0, client.stderr.read()
    xr.testing.assert_equal(sweep.open("out"), project.local_results())


@pytest.mark.slow
def test_a_worker_that_the_scheduler_cannot_reach_is_diagnosed(project, start, spawn, cli, monkeypatch, free_port):
    monkeypatch.setattr("sweep.engine.scheduling.connection._ROLL_CALL_SECONDS", 1)
    monkeypatch.setattr("sweep.engine.scheduling.worker_health.LEAST_PATIENCE_SECONDS", 5)
    monkeypatch.setattr("sweep.engine.scheduling.pool._CLOSING_SECONDS", 1)
    start("scheduler")
    with socket.socket() as deaf, Client(scheduler_file="scheduler.json", set_as_default=False) as client:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        words = f"--listen-address tcp://127.0.0.1:{free_port} --contact-address {address} --no-nanny".split()
        spawn("-m", "dask", "worker", client.scheduler.address, *words, *QUIET[2:], stderr=subprocess.DEVNULL)
        wait_until(client.nthreads)
        ended = cli(*project.command[2:], "--scheduler", "scheduler.json", "--wait", 1)
    assert ended.code == 1
    assert address in ended.err


@pytest.mark.slow
def test_a_client_that_is_stuck_reconnecting_ends_the_sweep(project, monkeypatch):
    """Dask is left so when its greeting from the scheduler comes with other messages."""
    monkeypatch.setattr("sweep.engine.scheduling.worker_health.LEAST_PATIENCE_SECONDS", 2)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
        cut = threading.Thread(
            target=lambda: wait_until(project.workers_seen) and setattr(client, "status", "connecting")
        )
        cut.start()
        with pytest.raises(sweep.SweepError, match="lost contact"):
            sweep.run(project.file, client=client, wait=2)
        cut.join()
        client.status = "running"


def test_an_unreachable_scheduler_is_diagnosed(project, cli, monkeypatch):
    monkeypatch.setattr("sweep.engine.clusters.existing.CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert_refused(cli("run", project.file, "--scheduler", address), "cannot reach", address)
    assert_refused(cli("run", project.file, "--scheduler", "gone.json"), "not a scheduler file")
