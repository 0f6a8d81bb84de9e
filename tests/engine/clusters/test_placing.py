"""Which job gets a batch, and who is blamed when it is lost."""

import math

import numpy as np
import pytest

from sweep.design.plan import as_array
from sweep.engine.clusters.launcher import State
from sweep.engine.clusters.queue_commands import DIALECTS, Receipt
from sweep.engine.clusters.walltimes import read_walltime
from sweep.engine.scheduling.lost_batches import Losses
from sweep.engine.scheduling.placement import Batch, Placement, WorkerState
from sweep.errors import SweepWarning

HOUR = 3600.0


def job(name="a", threads=1, joined=0.0):
    return WorkerState(name, threads, HOUR, HOUR - 10, joined)


def place(placement, now):
    placed = []
    for batch, station in placement.placements(now):
        station.batches[id(batch)] = batch
        placed.append((batch.runs[0], station.address))
    return placed


def test_a_long_run_goes_only_to_a_job_with_time_for_it_and_a_spent_job_is_retired():
    placement = Placement()
    placement.workers = {"old": job("old"), "young": job("young", joined=2000)}
    placement.note_duration(1200)
    placement.waiting = [Batch(range(0, 1), 0.25), Batch(range(1, 2), 0.25)]
    assert place(placement, now=3000) == [(0, "young")]
    assert [station.address for station in placement.spent(now=3000)] == ["old"]


def test_a_new_job_takes_a_batch_whatever_the_estimate():
    placement = Placement()
    placement.workers = {"a": job()}
    placement.note_duration(5 * HOUR)
    placement.waiting = [Batch(range(1), 0.25)]
    assert place(placement, now=1) == [(0, "a")]


def test_jobs_are_needed_for_busy_workers_and_for_work_that_has_not_started():
    placement = Placement()
    assert [placement.workers_needed(runs, 4) for runs in (0, 1, 4, 5, 100)] == [1, 1, 1, 2, 25]
    placement.workers = {name: job(name, threads=4) for name in "abc"}
    placement.workers["b"].batches = {0: Batch(range(1), 0.25)}
    assert placement.workers_needed(0, 4) == 1
    assert [worker.address for worker in placement.surplus(1)] == ["a", "c"]
    placement.waiting = [Batch(range(1, 2), 0.25, alone=True), Batch(range(2, 3), 0.25, needs_new_job=True)]
    assert placement.workers_needed(0, 4) == 3
    assert placement.surplus(3) == []


def test_the_idle_job_with_most_time_left_is_kept_for_the_spot_checks():
    placement = Placement()
    placement.workers = {"young": job("young", joined=2000), "old": job("old")}
    assert [worker.address for worker in placement.surplus(placement.workers_needed(0, 1))] == ["old"]


def lose(losses, runs, in_hand, left, new=True, neighbours=0):
    batch, station = losses.batch(runs, 0.25, False), job(threads=4)
    batch.in_new_job = new
    station.batches = {0: batch} | {1 + other: Batch(range(99, 100), 0.25) for other in range(neighbours)}
    station.in_hand, station.reported_left = {0: in_hand} if in_hand else {}, left
    return losses.judge(batch, station)


def test_a_run_cut_off_by_the_walltime_gets_one_new_job_and_then_fails():
    losses = Losses()
    with pytest.warns(SweepWarning, match="reached its walltime"):
        outcome = lose(losses, range(5, 9), in_hand=(7, 900), left=5, new=False)
    assert [as_array(piece).tolist() for piece in outcome.pieces] == [[5, 6, 8], [7]]
    assert losses.batch(range(7, 8), 0.25, False).needs_new_job
    (failure,) = lose(losses, range(7, 8), in_hand=(7, HOUR - 20), left=5).failures
    assert (failure.runs, failure.kind[:9]) == ([7], "walltime:")


def test_a_run_is_a_suspect_only_if_it_was_running_and_had_the_worker_to_itself():
    losses, run = Losses(), range(7, 8)
    assert lose(losses, run, in_hand=None, left=900).suspect is None
    assert lose(losses, run, in_hand=(7, 30), left=900, neighbours=3).suspect is None
    assert losses.batch(run, 0.25, False).alone
    assert lose(losses, run, in_hand=(7, 30), left=900).suspect[0] == 7


@pytest.mark.parametrize(
    ("kind", "header", "seconds"),
    [
        ("slurm", "#SBATCH -t 02:00:00", 7200),
        ("slurm", "#SBATCH -t 90", 5400),
        ("slurm", "#SBATCH -t 10:30", 630),
        ("slurm", "#SBATCH -t 1-12", 129_600),
        ("slurm", "#SBATCH -t 2-00:30", 174_600),
        ("slurm", "#SBATCH -t 00:30:00\n#SBATCH --time=4:00:00\n#SBATCH --time-min=5", 14_400),
        ("slurm", "#SBATCH -t UNLIMITED", math.inf),
        ("slurm", "#SBATCH -J my-t", math.inf),
        ("pbs", "#PBS -l nodes=1,walltime=100:00:00,mem=1gb", 360_000),
        ("sge", "#$ -l h_rt=600", 600),
        ("sge", "#$ -l h_rt=2::", 7200),
        ("sge", "#$ -l h_rt=1::1,h_vmem=2G", 3601),
        ("sge", "#$ -l h_rt=:30:", 1800),
        ("sge", "#$ -l h_rt=0x100", 256),
        ("sge", "#$ -l h_rt=0100", 64),
        ("sge", "#$ -l h_rt=INFINITY", math.inf),
        ("lsf", "#BSUB -W 3:30", 12_600),
        ("lsf", "#BSUB -W 210/hostA\n#BSUB -We 5", 12_600),
        ("lsf", "#BSUB -W 00:30\n#BSUB -W 4:00", 1800),
        ("htcondor", "RequestCpus = 1\nAllowed_Execute_Duration = 7200", 7200),
        ("htcondor", "RequestCpus = 1", math.inf),
    ],
)
def test_walltimes(kind, header, seconds):
    assert read_walltime(kind, header) == seconds


@pytest.mark.parametrize(
    ("kind", "line", "state"),
    [
        ("slurm", "12 PD Resources", State("queued", "Resources")),
        ("slurm", "12 PD QOSMaxJobsPerUserLimit", State("queued", "QOSMaxJobsPerUserLimit")),
        ("slurm", "12 PD PartitionTimeLimit", State("held", "PartitionTimeLimit")),
        ("slurm", "12 PD JobHeldAdmin", State("held", "JobHeldAdmin")),
        ("slurm", "12 PD QOSMinCpuNotSatisfied", State("held", "QOSMinCpuNotSatisfied")),
        ("slurm", "12 PD MaxMemPerLimit", State("held", "MaxMemPerLimit")),
        ("slurm", "12 PD AssocMaxMemPerNode", State("held", "AssocMaxMemPerNode")),
        ("slurm", "12 PD QOSMaxNodePerUserLimit", State("queued", "QOSMaxNodePerUserLimit")),
        ("slurm", "12 PD QOSGrpCPUMinutesLimit", State("queued", "QOSGrpCPUMinutesLimit")),
        ("lsf", "12 PEND", State("queued")),
        ("lsf", "12 PSUSP", State("held", "state PSUSP")),
        ("lsf", "12 RUN", State("starting")),
        ("lsf", "12 EXIT", State("ended")),
        ("htcondor", "12 1 undefined", State("queued")),
        ("htcondor", "12 2 undefined", State("starting")),
        ("htcondor", "12 5 Failed to open the log", State("held", "Failed to open the log")),
        ("slurm", "12 R None", State("starting")),
        ("pbs", "12.head  me  workq  sweep  --   1  16  32gb 02:00 Q   --", State("queued")),
        ("pbs", "12.head  me  workq  sweep  --   1  16  32gb 02:00 H   --", State("held", "state H")),
        ("pbs", "12.head  me  workq  sweep  404  1  16  32gb 02:00 C 00:01", State("ended")),
        ("sge", "  12 0.55 sweep  me  qw   01/02/2026 10:00:00   1", State("queued")),
        ("sge", "  12 0.55 sweep  me  hqw  01/02/2026 10:00:00   1", State("held", "state hqw")),
        ("sge", "  12 0.55 sweep  me  r    01/02/2026 10:00:00 all.q@n1  1", State("starting")),
    ],
)
def test_listings(kind, line, state):
    assert DIALECTS[kind].read(f"Job ID  Name  State\n------\n{line}\n") == {"12": state}


@pytest.mark.parametrize(
    ("kind", "command", "answer", "receipt"),
    [
        ("slurm", "sbatch", "90% of your quota is used\nSubmitted batch job 12\n", Receipt("12")),
        ("slurm", "sbatch", "Submitted batch job 12 on cluster b2\n", Receipt("12", ("--clusters=b2",))),
        ("slurm", "sbatch", "12;b2\n", Receipt("12", ("--clusters=b2",))),
        ("slurm", "sbatch", "try later\n", None),
        ("pbs", "qsub", "12.head01.example.org\n", Receipt("12")),
        ("sge", "qsub", 'Your job 12 ("sweep") has been submitted\n', Receipt("12")),
        ("lsf", "bsub", "Memory is 4000 MB\nJob <12> is submitted to queue <normal>.\n", Receipt("12")),
        ("htcondor", "condor_submit", "1 job(s) submitted to cluster 12.\n", Receipt("12")),
        ("htcondor", "condor_submit -name b2", "1 job(s) submitted to cluster 12.\n", Receipt("12", ("-name", "b2"))),
    ],
)
def test_confirmations(kind, command, answer, receipt):
    assert DIALECTS[kind].receipt(command.split(), answer) == receipt


@pytest.mark.parametrize("runs", [range(3, 5), range(10, 2010), np.arange(1, 200, 3)])
def test_a_run_that_kills_its_workers_is_singled_out_and_no_other_is_lost_or_repeated(runs):
    culprit = runs[len(runs) // 2]
    losses, finished, current = Losses(), [], runs
    for _ in range(5):  # two losses by chance, two more cuts into 32, and one alone
        outcome = lose(losses, current, in_hand=(culprit, 30), left=900)
        assert not outcome.failures
        if outcome.suspect:
            break
        for piece in getattr(outcome, "pieces", [outcome.left]):
            if culprit in piece:
                current = piece
            else:
                finished += as_array(piece).tolist()
    assert outcome.suspect[0] == culprit
    assert sorted(finished) == [run for run in runs if run != culprit]
