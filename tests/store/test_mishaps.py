import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.store.files import shards
from sweep.store.netcdf import results
from sweep.store.netcdf import writer as netcdf
from tests.support import LOGGED_MODEL, assert_refused, run_here, take_calls, wait_until

MODEL = "logged.py:simulate"
COMMAND = ["run", MODEL, "r=1,2", "--out", "out", "--seed", 1, "--no-report", "--no-verify"]


@pytest.fixture(autouse=True)
def model(write):
    write("logged.py", LOGGED_MODEL)


def stored():
    return shards.list_shards(Path("out/shards"))


@pytest.mark.parametrize("damage", ["flipped bit", "cut short", "emptied", "plan lost"])
def test_damage_costs_only_the_runs_it_touches(damage):
    run_here(MODEL, sweep.grid(r=[1]), replicates=4, seed=1, out="out")
    victim, old_plan = stored()[-1], next(Path("out/shards").glob("*.plan"))
    lost = 4 if damage == "plan lost" else sum(len(block.runs) for block in shards.read_shard(victim).blocks)
    options = {"design": sweep.grid(r=[1, 2]), "replicates": 4, "seed": 1, "out": "out"}
    expected = run_here(MODEL, **options)
    take_calls()
    content = bytearray(victim.read_bytes())
    content[-20] ^= 1
    if damage == "plan lost":
        old_plan.unlink()
    else:
        victim.write_bytes({"flipped bit": content, "cut short": content[:100], "emptied": b""}[damage])
    with pytest.warns(sweep.SweepWarning, match="damaged"):
        xr.testing.assert_identical(run_here(MODEL, **options), expected)
    assert take_calls() == lost


def test_a_reader_of_results_keeps_its_data_while_they_are_rebuilt():
    before = run_here(MODEL, replicates=3, seed=1, out="out")
    with netCDF4.Dataset("out/results.nc") as held:
        assert run_here(MODEL, replicates=5, out="out").sizes["replicate"] == 5
        np.testing.assert_equal(held["y"][:].data, before.y.values)


def test_lost_results_are_rebuilt_and_lone_results_still_open():
    expected = run_here(MODEL, replicates=3, seed=1, out="out")
    Path("out/results.nc").write_text("spoilt")
    xr.testing.assert_identical(sweep.open("out"), expected)
    xr.testing.assert_identical(run_here(MODEL, replicates=3, out="out"), expected)
    assert take_calls() == 3
    shutil.rmtree("out/shards")
    xr.testing.assert_identical(sweep.open("out"), expected)


@pytest.mark.parametrize("name", ["thesis.docx", "results.nc", "sweep.json"])
def test_a_folder_that_is_not_a_sweeps_is_left_alone(cli, write, name):
    write(f"out/{name}", "mine")
    assert_refused(cli(*COMMAND, "--overwrite"), name)
    assert os.listdir("out") == [name]


def test_a_newer_format_is_refused_by_name(cli):
    run_here(MODEL, out="out")
    manifest = Path("out/sweep.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    for command in (COMMAND, [*COMMAND, "--overwrite"], ["status", "out"], ["summary", "out"]):
        assert_refused(cli(*command), "format_version 99", "upgrade")


def test_a_running_sweep_can_be_read_but_not_joined(cli, spawn):
    first = spawn("-m", "sweep", *COMMAND, "pause=0.05", "--replicates", 2000, "--workers", 0)
    wait_until(stored)
    assert_refused(cli(*COMMAND), "another sweep is running")
    ds = sweep.open("out")
    assert set(np.unique(ds.status)) == {0, 3}
    assert (ds.y.notnull() == (ds.status == 0)).all()
    first.send_signal(signal.SIGINT)
    assert first.wait() == 130


def test_a_write_that_fails_loses_nothing(spawn, monkeypatch):
    import resource

    monkeypatch.delenv("COVERAGE_PROCESS_START", raising=False)  # its data file would not fit either

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))  # room for the shards but not for results.nc

    expected = run_here(MODEL, sweep.grid(r=[1, 2]), replicates=3, seed=1, out="out")
    process = spawn("-m", "sweep", *COMMAND, "--replicates", 5, "--workers", 0, preexec_fn=limit_file_size)
    error = process.communicate()[1]
    assert (process.returncode, error.count("\n")) == (1, 1), error
    assert "full" in error
    xr.testing.assert_equal(xr.load_dataset("out/results.nc"), expected)
    take_calls()
    assert not run_here(MODEL, sweep.grid(r=[1, 2]), replicates=5, out="out").status.any()
    assert take_calls() == 0


@pytest.mark.slow
def test_a_disk_that_fills_up_loses_nothing(write, spawn):
    write("disk/.keep", "")
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", "disk"], check=False).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        command = ["-m", "sweep", "run", MODEL, "pause=0.01", "--replicates", 600, "--seed", 1, "--out", "disk/out"]
        command.append("--no-verify")  # whose runs would be counted too
        process = spawn(*command)
        wait_until(lambda: len(list(Path("disk/out/shards").glob("*.shard"))) > 1)
        subprocess.run(["dd", "if=/dev/zero", "of=disk/filler"], capture_output=True, check=False)
        assert "the disk or quota is full" in process.communicate()[1]
        kept = int((sweep.open("disk/out").status == 0).sum())
        assert kept > 0
        os.remove("disk/filler")
        take_calls()
        assert spawn(*command).wait() == 0
        assert take_calls() == 600 - kept
    finally:
        subprocess.run(["umount", "-l", "disk"], check=True)


@pytest.mark.slow
def test_results_too_large_for_the_disk_stop_the_sweep_at_the_first_runs():
    with pytest.raises(sweep.InputError, match=r"100,000,000 runs need about .* TB"):
        run_here(lambda *, rng: np.zeros(50_000), replicates=10**8)


def test_many_small_shards_are_merged(monkeypatch):
    monkeypatch.setattr(shards, "SECONDS_BETWEEN_SHARDS", 0)
    monkeypatch.setattr(shards, "_SMALL_SHARDS_TO_MERGE", 5)
    ds = run_here(MODEL, replicates=20, seed=1, out="out")
    assert len(stored()) == 4
    assert not ds.status.any()


@pytest.mark.parametrize("slab_bytes", [1, 100, 250, 1000])
def test_results_built_in_slabs_and_opened_lazily_are_the_same(monkeypatch, slab_bytes):
    options = {"design": sweep.grid(r=[1, 2, 3], K=[4, 5]), "replicates": 5, "seed": 1, "exclude": [{"r": 2, "K": 4}]}
    expected = run_here(MODEL, **options)
    run_here(MODEL, sweep.grid(K=[5, 4], r=[3, 2]), replicates=7, seed=1, out="out")
    monkeypatch.setattr(netcdf, "SLAB_BYTES", slab_bytes)
    monkeypatch.setattr(results, "IN_MEMORY_BYTES", 0)
    with run_here(MODEL, out="out", **options) as lazy:
        assert lazy.chunks
        xr.testing.assert_identical(lazy.load(), expected)
