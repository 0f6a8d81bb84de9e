"""A real one-node SLURM, in a network namespace of its own so that nothing listens outside."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
import xarray as xr

import sweep
from tests.support import run_here, wait_until

pytestmark = pytest.mark.slow

CONFIGURATION = """
    ClusterName=test
    SlurmctldHost=localhost(127.0.0.1)
    SlurmUser=root
    AuthType=auth/munge
    AuthInfo=socket={folder}/munge.sock
    CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
    ProctrackType=proctrack/linuxproc
    TaskPlugin=task/none
    MpiDefault=none
    SelectType=select/cons_tres
    SelectTypeParameters=CR_Core
    SlurmdParameters=config_overrides
    ReturnToService=2
    KillWait=5
    StateSaveLocation={folder}/state
    SlurmdSpoolDir={folder}/spool
    SlurmctldPidFile={folder}/slurmctld.pid
    SlurmdPidFile={folder}/slurmd.pid
    JobCompType=jobcomp/filetxt
    JobCompLoc={folder}/ended.txt
    NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
    PartitionName=debug Nodes=localhost Default=YES MaxTime=INFINITE State=UP
"""
CLUSTER = 'kind = "slurm"\njobs = 2\nhost = "127.0.0.1"\n[job]\ncores = 1\nmemory = "2GB"\nwalltime = "00:01:00"\n'


class Slurm:
    def __init__(self, stack, folder):
        self._stack, self.folder, self._prefix = stack, folder, []
        holder = self.start("unshare", "--net", "sleep", "infinity")
        wait_until(lambda: psutil.Process(holder.pid).name() == "sleep")
        self._prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        # SLURM's name look-up fails with only the one address.
        self.call("sh", "-c", "ip link set lo up && ip addr add 127.0.0.2/8 dev lo")

    def start(self, *words, output=subprocess.DEVNULL):
        process = subprocess.Popen([*self._prefix, *map(str, words)], stdout=output, stderr=output, text=True)
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        return process

    def call(self, *words):
        return subprocess.run([*self._prefix, *map(str, words)], capture_output=True, text=True, check=False).stdout

    def jobs(self):
        return self.call("squeue", "-h", "-t", "pending,running", "-o", "%i").split()

    def endings(self):
        path = self.folder / "ended.txt"
        return path.read_text() if path.exists() else ""

    def sweep(self, *words):
        return self.start(sys.executable, *words, output=subprocess.PIPE)


@pytest.fixture
def slurm(write, needs, monkeypatch, tmp_path_factory):
    needs("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
    folder = tmp_path_factory.mktemp("slurm")
    monkeypatch.setenv("SLURM_CONF", str(write("slurm.conf", CONFIGURATION.format(folder=folder))))
    (folder / "key").write_bytes(os.urandom(1024))
    (folder / "key").chmod(0o400)
    with ExitStack() as stack:
        slurm = Slurm(stack, folder)
        files = {"key-file": "key", "socket": "munge.sock", "pid-file": "munge.pid", "seed-file": "seed"}
        slurm.start("munged", "-F", "--force", *(f"--{flag}={folder / name}" for flag, name in files.items()))
        wait_until((folder / "munge.sock").exists)
        slurm.start("slurmctld", "-D", "-c")
        slurm.start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: "idle" in slurm.call("sinfo", "-h"))
        yield slurm
        slurm.call("scancel", "--partition=debug")
        wait_until(lambda: not slurm.call("squeue", "-h"))


def test_a_sweep_outlasts_a_cancelled_job_and_walltimes(slurm, project, write):
    client = slurm.sweep(*project.command, "--cluster", write("slurm.toml", CLUSTER))
    wait_until(lambda: len(project.workers_seen()) == 2)
    assert "--tls-key" in psutil.Process(project.workers_seen()[0]).cmdline()
    slurm.call("scancel", slurm.jobs()[0])
    wait_until(lambda: slurm.endings().count("JobState=TIMEOUT") >= 2 and len(project.workers_seen()) >= 5, 240)
    assert "JobState=CANCELLED" in slurm.endings()
    project.release()
    assert client.wait() == 0, client.stderr.read()
    assert not slurm.jobs()
    assert not list(Path().glob(".sweep-tls-*"))
    xr.testing.assert_equal(sweep.open("out"), project.local_results())


def test_the_eel_study_gives_the_same_numbers_as_locally_on_a_cold_numba_cache(slurm, write, monkeypatch, tmp_path):
    expected = run_here("eel-segregation", fixed={"years": 100}, replicates=2)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cold"))
    cluster = write("slurm.toml", CLUSTER.replace("00:01:00", "00:10:00"))
    words = "-m sweep run eel-segregation years=100 --replicates 2 --out out --no-report --cluster"
    client = slurm.sweep(*words.split(), cluster)
    assert client.wait() == 0, client.stderr.read()
    xr.testing.assert_equal(sweep.open("out"), expected)


def test_an_interrupt_cancels_running_and_queued_jobs_and_the_batch_script_goes_on(slurm, project, write, monkeypatch):
    client = slurm.sweep(*project.command, "--cluster", write("slurm.toml", CLUSTER.replace("jobs = 2", "jobs = 4")))
    wait_until(project.workers_seen)
    assert len(slurm.jobs()) == 4
    client.send_signal(signal.SIGTERM)
    assert client.wait() == 130
    assert not slurm.jobs()
    project.release()
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    script = Path(__file__).parents[3] / "deploy/sweep.sbatch"
    slurm.call("sbatch", "--wait", "--cpus-per-task=2", script, *project.command[3:])
    xr.testing.assert_equal(xr.load_dataset("out/results.nc"), project.local_results())


@pytest.mark.parametrize(
    ("text", "phrase"),
    [(CLUSTER + 'queue = "nowhere"', "nvalid partition"), ('python = "/gone/python"\n' + CLUSTER, "No such file")],
    ids=["refused", "cannot start"],
)
def test_jobs_that_give_no_worker_are_diagnosed(slurm, project, write, text, phrase):
    client = slurm.sweep(*project.command, "--no-progress", "--cluster", write("slurm.toml", text))
    error = client.communicate(timeout=120)[1]
    assert client.returncode == 1
    assert phrase in error.splitlines()[-1]
    assert "Traceback" not in error
