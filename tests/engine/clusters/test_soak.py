"""Sweeps on three hosts under random faults. SWEEP_SOAK_FAULTS and SWEEP_SOAK_SEED ask for more or other faults."""

import os
import random
import shutil
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

import sweep
from tests.hosts import CLIENT_ADDRESS
from tests.support import wait_until

pytestmark = pytest.mark.slow

FAULTS = int(os.environ.get("SWEEP_SOAK_FAULTS", "20"))
SEED = int(os.environ.get("SWEEP_SOAK_SEED", "1"))
DEADLINE_SECONDS = 240  # for a sweep to move again, or to end, once it is left in peace
CLUSTER = f"""
    kind = "slurm"
    jobs = 3
    host = "{CLIENT_ADDRESS}"
    [job]
    cores = 2
    memory = "2GB"
    walltime = "00:00:30"
    death_timeout = 10
"""


class Soak:
    """Each fault says whether it found anything to strike."""

    def __init__(self, net, queue, command):
        self.net, self.queue, self.command = net, queue, command
        self.random = random.Random(SEED)
        self.mends = {}  # by what is broken: when, and how
        self.hosts = [[*host.prefix, "env", "ON_TEST_HOST=1"] for host in net.hosts]
        queue.set(hosts=self.hosts)

    def start(self):
        self.client = self.net.sweep(*self.command, "--cluster", "slurm.toml", log="client.log")

    def kill_one(self, phrase):
        if found := [process for host in self.net.hosts for process in host.processes(phrase)]:
            with suppress(psutil.NoSuchProcess):
                self.random.choice(found).kill()
                return True
        return False

    def kill_child(self):
        return self.kill_one("sweep.engine.processes.child")

    def kill_worker(self):
        return self.kill_one("dask_worker")

    def expire_job(self):
        if jobs := sorted(self.queue.running()):
            self.queue.cancel(self.random.choice(jobs))
        return bool(jobs)

    def kill_client(self):
        self.expect_progress()  # or the kill would hide a hang
        if struck := self.client.poll() is None:
            self.client.kill()
            self.client.wait(DEADLINE_SECONDS)
            self.start()
        return struck

    def partition(self, percent=100):
        host = self.random.choice(self.net.hosts)
        self.net.lose(host, percent)
        self.mends[host] = time.monotonic() + self.random.choice([1, 3, 16]), lambda: self.net.lose(host, 0)
        return True

    def packet_loss(self):
        return self.partition(percent=20)

    def queue_outage(self):
        self.queue.set(hosts=self.hosts, refusal="error: Socket timed out on send/recv operation")
        self.mends["queue"] = time.monotonic() + 3, lambda: self.queue.set(hosts=self.hosts)
        return True

    def mend(self, by=float("inf")):
        for broken, (when, how) in list(self.mends.items()):
            if when <= by:
                del self.mends[broken]
                how()

    def expect_progress(self):
        self.mend()
        before = set(Path("out/shards").glob("*.shard"))
        wait_until(
            lambda: set(Path("out/shards").glob("*.shard")) - before or self.client.poll() is not None, DEADLINE_SECONDS
        )

    def faults(self):
        """Shuffled decks, so that a short soak has every kind too."""
        deck = [self.kill_child] * 5 + [self.kill_worker, self.expire_job] * 3 + [self.partition] * 4
        deck += [self.packet_loss, self.queue_outage] * 2 + [self.kill_client]
        while True:
            yield from self.random.sample(deck, len(deck))


def test_random_faults_cause_no_hang_blame_no_run_and_change_no_number(network, queue, sleepy_study, write, tmp_path):
    command, expected = sleepy_study(replicates=600)
    write("slurm.toml", CLUSTER)
    soak = Soak(network(3, hidden=tmp_path / "project"), queue, command)
    struck, faults, sweeps = Counter(), soak.faults(), 0
    while struck.total() < FAULTS:
        soak.start()
        soak.expect_progress()
        while struck.total() < FAULTS and soak.client.poll() is None:
            time.sleep(soak.random.uniform(0, 1.5))
            soak.mend(by=time.monotonic())
            fault = next(faults)
            struck[fault.__name__] += fault()
            if struck.total() % 25 == 0:
                soak.expect_progress()
        soak.mend()
        assert soak.client.wait(DEADLINE_SECONDS) == 0, Path("client.log").read_text()[-3000:]
        xr.testing.assert_equal(sweep.open("out"), expected)
        shutil.rmtree("out")
        sweeps += 1
        print(f"{sweeps} sweeps, {queue.submitted()} jobs, {struck.total()} faults: {dict(struck)}", flush=True)
    assert "Traceback" not in Path("client.log").read_text()
    wait_until(lambda: not any(host.processes("") for host in soak.net.hosts), DEADLINE_SECONDS)
    assert not list(Path().glob(".sweep-tls-*"))
