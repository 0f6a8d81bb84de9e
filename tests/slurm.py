"""A real one-node SLURM, in a network namespace of its own so that nothing listens outside."""

import os
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from tests.support import needs, wait_until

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
def slurm(write, monkeypatch, tmp_path_factory):
    needs("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip", root=True)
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
