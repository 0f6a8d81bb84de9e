"""Runs that need several cores, or GPUs. The GPUs here are only names."""

import os
import subprocess

import pytest
from distributed import Client, LocalCluster

import sweep
from sweep.engine.resources import Resources, visible_devices
from sweep.engine.scheduling.slots import Greeting, TooSmall, slots_of
from sweep.study.execution.backend import Backend
from tests.support import assert_refused, needs, run_here

slow = pytest.mark.slow
QUIET = {"progress": False, "verify": False}

# Fails if another run holds one of its devices, or else its process's place.
EXCLUSIVE = """
    import os, time

    def simulate(i=0):
        devices = os.environ.get("CUDA_VISIBLE_DEVICES", "")
        marks = [f"in-use-{name}" for name in devices.split(",") if name]
        for mark in marks:
            open(mark, "x").close()
        time.sleep(0.2)
        for mark in marks:
            os.remove(mark)
        return {"devices": devices, "threads": int(os.environ["OMP_NUM_THREADS"]), "process": os.getpid()}
"""
RANKS = """
    #include <mpi.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <unistd.h>
    #include <sched.h>

    int main(int count, char **words) {
        int rank, ranks;
        double part, total;
        cpu_set_t allowed;
        MPI_Init(&count, &words);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank);
        MPI_Comm_size(MPI_COMM_WORLD, &ranks);
        part = atof(words[1]) * (rank + 1);
        MPI_Reduce(&part, &total, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
        sched_getaffinity(0, sizeof allowed, &allowed);
        if (rank == 0)
            printf("total = %g\\nthreads = %s\\ncpus = %d\\n", total, getenv("OMP_NUM_THREADS"), CPU_COUNT(&allowed));
        return MPI_Finalize();
    }
"""


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 8)


@pytest.mark.parametrize(("cores", "slots"), [(None, 8), (2, 4), (3, 2), (16, 1)])
def test_cores_per_run_divides_this_machine(eight_cores, cores, slots):
    assert Backend().local_workers(100, Resources(cores)) == slots


def test_a_run_gets_its_threads_and_the_results_say_so(eight_cores):
    def threads():
        import threadpoolctl

        blas = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return {"blas": max(blas), "numba": int(os.environ["NUMBA_NUM_THREADS"])}

    results = sweep.run(threads, cores_per_run=2, **QUIET)
    assert (results.numba, results.attrs["cores_per_run"]) == (2, 2)
    assert results.blas == min(2, os.cpu_count())


def test_threads_that_the_user_asked_for_are_not_dropped_in_silence(monkeypatch, recwarn):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    assert run_here(lambda: int(os.environ["OMP_NUM_THREADS"]), cores_per_run=1).value == 1
    assert not recwarn.list
    assert os.environ["OMP_NUM_THREADS"] == "8"
    with pytest.warns(sweep.SweepWarning, match="OMP_NUM_THREADS is 8, .* --cores-per-run 8"):
        run_here(lambda: 1)


def test_a_program_is_told_its_cores_unless_that_is_a_parameter_of_its_own(write, cli, eight_cores):
    needs("sh")
    write("study.toml", 'cores_per_run = 3\n[command]\nrun = ["echo", "{cores}"]')
    assert run_here("study.toml", out="out").value == 3
    assert "echo 3" in cli("replay", "out", "--script").out
    assert run_here("study.toml", fixed={"cores": 12}).value == 12
    assert run_here(sweep.command(["echo", "{cores}"])).value == 1
    assert run_here(sweep.command(["echo", "{cores}"], parameters={"cores": 5}), cores_per_run=2).value == 5


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--cores-per-run", 0], "at least 1"),
        (["--gpus-per-run", -1], "at least 0"),
        (["--gpus-per-run", 2], "this machine has 1"),
        (["--cores-per-run", 8, "--cluster", "queue.toml"], "queue.toml: cores is 4"),
    ],
)
def test_runs_that_cannot_fit_are_refused_before_anything_starts(write, cli, monkeypatch, flags, phrase):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    write("m.py", EXCLUSIVE)
    write("queue.toml", 'kind = "slurm"\nhost = "127.0.0.1"\n[job]\ncores = 4\nmemory = "1GB"')
    assert_refused(cli("run", "m.py:simulate", "--out", "out", *flags), phrase)
    assert not os.path.exists("out")


@pytest.mark.parametrize(
    ("listed", "devices"), [("2, 5", ["2", "5"]), ("", []), ("0,-1,1", ["0"]), ("NoDevFiles", []), ("1,1", ["1"])]
)
def test_devices_are_read_from_the_environment(monkeypatch, listed, devices):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", listed)
    assert visible_devices() == devices


def test_without_a_list_of_devices_nvidia_smi_is_asked(write, monkeypatch):
    needs("sh")
    program = write("bin/nvidia-smi", "#!/bin/sh\necho GPU-aa; echo GPU-bb")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert visible_devices() == ["GPU-aa", "GPU-bb"]


def test_a_worker_has_as_many_slots_as_both_its_cores_and_its_free_devices_allow():
    greeting = Greeting(1.0, 1.0, cores=7, allocation="node", devices=tuple("01234"))
    assert len(slots_of("w", greeting, Resources(2), [])) == 3
    assert [slot.devices for slot in slots_of("w", greeting, Resources(2, 2), ["1"])] == [("0", "2"), ("3", "4")]
    with pytest.raises(TooSmall, match="has only 7"):
        slots_of("w", greeting, Resources(8), [])


@slow
@pytest.mark.parametrize("runs", [2, 8], ids=["without Dask", "with Dask"])
def test_each_local_slot_has_its_own_devices(write, monkeypatch, eight_cores, runs):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,5,6,7,9")
    write("m.py", EXCLUSIVE)
    results = sweep.run("m.py:simulate", sweep.grid(i=range(runs)), cores_per_run=2, gpus_per_run=2, **QUIET)
    assert not results.status.any()
    assert set(results.devices.values) == {"4,5", "6,7"}
    assert set(results.threads.values) == {2}


@slow
def test_workers_on_one_machine_share_out_its_devices_and_small_ones_are_refused(write, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0,1,2")
    write("m.py", EXCLUSIVE)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=4, **loopback) as cluster, Client(cluster) as client:
        design = sweep.grid(i=range(20))
        results = sweep.run("m.py:simulate", design, client=client, cores_per_run=2, gpus_per_run=1, **QUIET)
        with pytest.raises(sweep.InputError, match=r"cores_per_run is 5, but worker .* has only 4"):
            sweep.run("m.py:simulate", client=client, cores_per_run=5, **QUIET)
    assert not results.status.any()
    assert set(results.devices.values) == {"0", "1", "2"}
    assert len(set(results.process.values)) == 3


@slow
def test_r_gets_its_cores(write, eight_cores):
    needs("Rscript")
    write("m.R", 'f <- function() { loadNamespace("parallel"); getOption("mc.cores") }')
    assert sweep.run("m.R:f", cores_per_run=3, progress=False).value == 3


@slow
def test_open_mpi_starts_an_unbound_rank_of_one_thread_for_each_core(write, monkeypatch, eight_cores):
    needs("mpirun", "mpicc")
    on_this_machine = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for name, value in (on_this_machine | as_root | {"PRTE_MCA_prte_if_include": "lo"}).items():
        monkeypatch.setenv(name, value)
    subprocess.run(["mpicc", "-D_GNU_SOURCE", write("ranks.c", RANKS), "-o", "ranks"], check=True)
    model = sweep.command(["mpirun", "-n", "{cores}", "./ranks", "{x}"])
    results = sweep.run(model, sweep.grid(x=[1, 10]), cores_per_run=3, **QUIET)
    assert results.total.values.tolist() == [6, 60]
    assert set(results.threads.values) == {1}
    assert set(results.cpus.values) == {len(os.sched_getaffinity(0))}
