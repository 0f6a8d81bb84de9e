"""How many jobs a fleet keeps, and where it looks for them. No job here ever starts a worker."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

import pytest

from sweep.engine.clusters import fleet
from sweep.engine.clusters.launcher import Refused, State
from sweep.engine.clusters.queues import QueueLauncher
from sweep.errors import SweepWarning
from sweep.formats.configuration.cluster import QueueFile


class ListedJobs:
    """A launcher that only lists its jobs, and refuses more than `limit`."""

    places, noun, walltime, cores = 4, "job", None, 1

    def __init__(self, limit=4):
        self.limit = limit
        self.jobs = []
        self.connected = set()
        self.submissions = 0

    async def start(self, place, name):
        self.submissions += 1
        if len(self.jobs) == self.limit:
            raise Refused("too many jobs")
        self.jobs.append(name)

    async def states(self):
        return {}

    async def stop(self, name):
        if name in self.jobs:
            self.jobs.remove(name)
        return ""


@pytest.fixture
def play(monkeypatch):
    """Plays a scene against a fleet whose waits are short."""
    monkeypatch.setattr(fleet, "_GLANCE_SECONDS", 0.001)
    monkeypatch.setattr(fleet, "_IDLE_SECONDS", 0.01)
    monkeypatch.setattr(fleet, "_LONGEST_BACK_OFF_SECONDS", 0.001)

    def play(scene, launcher, in_rounds=False):
        async def main():
            jobs = fleet.Fleet(launcher, lambda: set(launcher.connected), "here", 60, in_rounds)
            await jobs.start()
            await asyncio.wait_for(scene(jobs), 30)
            await jobs.close()

        asyncio.run(main())
        assert not launcher.jobs

    return play


async def until(condition):
    while not condition():
        await asyncio.sleep(0.001)


async def a_while():
    for _ in range(50):
        await asyncio.sleep(0.001)


def test_jobs_follow_the_demand_and_the_last_to_be_queued_go_first(play):
    queue = ListedJobs()

    async def scene(jobs):
        await a_while()
        assert queue.jobs == ["sweep-0"]
        jobs.demand.jobs = 100
        await until(lambda: len(queue.jobs) == 4)
        queue.connected.add("sweep-3")
        await a_while()
        jobs.demand.jobs = 2
        await until(lambda: len(queue.jobs) == 2)
        await a_while()
        assert (queue.jobs, queue.submissions) == (["sweep-0", "sweep-3"], 4)
        jobs.demand.jobs = 3
        await until(lambda: len(queue.jobs) == 3)

    play(scene, queue)


def test_a_job_that_ends_is_replaced_only_if_there_is_work_for_it(play):
    queue = ListedJobs()

    async def scene(jobs):
        jobs.demand.jobs = 2
        await until(lambda: len(queue.jobs) == 2)
        queue.connected.update(queue.jobs)
        await a_while()
        jobs.demand.jobs = 1
        await until(lambda: jobs.supply().has_surplus)
        assert len(queue.jobs) == 2  # only the pool knows which is idle
        queue.connected.remove("sweep-0")
        await a_while()
        assert queue.jobs == ["sweep-1"]
        queue.connected.remove("sweep-1")
        await until(lambda: queue.jobs == ["sweep-2"])

    play(scene, queue)


def test_jobs_are_kept_between_rounds(play):
    queue = ListedJobs()

    async def scene(jobs):
        jobs.demand.jobs = 4
        await until(lambda: len(queue.jobs) == 4)
        queue.connected.update(queue.jobs[:2])
        jobs.demand.jobs = 1
        await a_while()
        assert (len(queue.jobs), jobs.supply().has_surplus) == (4, False)

    play(scene, queue, in_rounds=True)


def test_a_full_queue_is_not_asked_again_once_the_work_has_gone(play):
    queue = ListedJobs(limit=1)

    async def scene(jobs):
        jobs.demand.jobs = 3
        await until(lambda: queue.submissions > 3)
        jobs.demand.jobs = 1
        await a_while()
        asked = queue.submissions
        await a_while()
        assert (queue.jobs, queue.submissions) == (["sweep-0"], asked)

    play(scene, queue)


def test_no_job_is_submitted_after_closing_though_a_cancellation_is_swallowed(play):
    class SlowToStop(ListedJobs):
        is_stopping = False

        async def stop(self, name):
            if not self.is_stopping:
                self.is_stopping = True
                with suppress(asyncio.CancelledError):
                    await asyncio.sleep(30)
            return await super().stop(name)

    queue = SlowToStop()

    async def scene(jobs):
        queue.connected.add("sweep-0")
        await a_while()
        queue.connected.clear()
        await until(lambda: queue.is_stopping)
        await jobs.close()
        await a_while()
        assert queue.submissions == 1

    play(scene, queue)


def test_a_long_wait_for_the_first_worker_is_mentioned(play, monkeypatch):
    monkeypatch.setattr(fleet, "_LONG_WAIT_SECONDS", 0)

    async def scene(jobs):
        await a_while()
        jobs.supply()
        with pytest.warns(SweepWarning, match=r"no worker has started .*jobs: 1 queued"):
            jobs.supply()

    play(scene, ListedJobs())


@pytest.mark.parametrize(
    ("kind", "options", "answers", "cancellation"),
    [
        (
            "slurm",
            {"job_extra_directives": ["--clusters=a,b"]},
            {
                "sbatch": "echo Submitted batch job 12 on cluster b",
                "squeue": '[ "$1$SQUEUE_PARTITION" = --clusters=b ] && echo "CLUSTER: b" && echo 12 PD None',
            },
            "scancel --clusters=b 12",
        ),
        (
            "lsf",
            {},
            {"bsub": 'grep -q "^#BSUB -n 1" && echo "Job <12> is submitted"', "bjobs": "echo 12 PEND"},
            "bkill 12",
        ),
        (
            "htcondor",
            {"disk": "1GB", "submit_command_extra": ["-name", "b"]},
            {
                "condor_submit": 'grep -q ^Queue "$3" && echo "1 job(s) submitted to cluster 12."',
                "condor_q": '[ "$1 $2" = "-name b" ] && echo 12 1 undefined',
            },
            "condor_rm -name b 12",
        ),
    ],
    ids=["slurm", "lsf", "htcondor"],
)
def test_a_job_is_listed_and_cancelled_where_it_went(write, monkeypatch, kind, options, answers, cancellation):
    cancel = cancellation.split()[0]
    for name, script in (answers | {cancel: f'echo {cancel} "$@" > cancelled'}).items():
        write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    file = QueueFile(kind=kind, job={"cores": 1, "memory": "1GB", **options})
    launcher = QueueLauncher(file, Path("cluster.toml"), "tls://127.0.0.1:8786", [])

    async def submit_list_and_cancel():
        await launcher.start(0, "sweep-0")
        states = await launcher.states()
        await launcher.stop("sweep-0")
        return states

    assert asyncio.run(submit_list_and_cancel()) == {"sweep-0": State("queued")}
    assert Path("cancelled").read_text().strip() == cancellation
