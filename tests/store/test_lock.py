"""One sweep at a time in a folder, on disks whose locks are missing or are seen only on one host."""

import errno
import fcntl
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import sweep
from sweep.store.files import lock
from tests.support import needs

CRAY_DVS_ERROR = 524
OTHER_HOSTS_MARKER = "4321\nanother-host\n"


@pytest.fixture
def folder(write, monkeypatch):
    monkeypatch.setattr(lock, "_WAIT_SECONDS", 0.01)
    monkeypatch.setattr(lock, "_TOUCH_SECONDS", 0.01)
    return Path("out")


def test_a_second_sweep_is_refused_though_the_disk_grants_both_the_lock(folder, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    with lock.holding(folder), pytest.raises(sweep.InputError, match="another sweep is running"), lock.holding(folder):
        pass
    with lock.holding(folder):
        assert (folder / ".sweep-owner").exists()


def test_a_sweep_that_was_killed_on_another_host_is_succeeded(folder, write, monkeypatch):
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", 0.05)
    marker = write("out/.sweep-owner", OTHER_HOSTS_MARKER)
    with lock.holding(folder):
        assert marker.read_text().split()[0] == str(os.getpid())
    assert not marker.exists()


@pytest.mark.parametrize("options", ["rw,localflock,lazystatfs", "rw,vers=3,nolock,local_lock=all"])
def test_silence_is_not_trusted_on_a_disk_that_is_mounted_with_host_only_locks(folder, write, monkeypatch, options):
    mounts = [SimpleNamespace(mountpoint="/", opts="rw"), SimpleNamespace(mountpoint=os.getcwd(), opts=options)]
    monkeypatch.setattr("psutil.disk_partitions", lambda **_: mounts)
    write("out/.sweep-owner", OTHER_HOSTS_MARKER)
    with (
        pytest.raises(sweep.InputError, match=r"killed on another host, delete out/\.sweep-owner"),
        lock.holding(folder),
    ):
        pass


@pytest.fixture
def disk_without_locks(write):
    """Gives the environment of a process in which every flock() fails, also those of C libraries."""
    needs("cc")

    def environment(code):
        source = write(
            "failing.c", f"#include <errno.h>\nint flock(int file, int how) {{ errno = {code}; return -1; }}"
        )
        subprocess.run(["cc", "-shared", "-fPIC", "-o", "failing.so", source], check=True)
        inherited = {name: value for name, value in os.environ.items() if name != "HDF5_USE_FILE_LOCKING"}
        return inherited | {"LD_PRELOAD": str(source.with_suffix(".so"))}

    return environment


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOLCK, CRAY_DVS_ERROR])
def test_results_are_written_and_read_on_a_disk_without_locks(disk_without_locks, spawn, code):
    script = (
        "import sweep; sweep.run(lambda: 7, workers=0, verify=False, out='out'); print(int(sweep.open('out').value))"
    )
    output, errors = spawn("-c", script, env=disk_without_locks(code)).communicate()
    assert output == "7\n", errors
    assert Path("out/results.nc").exists()


@pytest.mark.slow
def test_hdf5_that_was_loaded_with_its_locks_on_is_named_before_any_run(disk_without_locks, spawn):
    script = "import netCDF4, sweep; sweep.run(lambda: print('ran'), workers=0, out='out')"
    output, errors = spawn("-c", script, env=disk_without_locks(errno.ENOLCK)).communicate()
    assert "set HDF5_USE_FILE_LOCKING=FALSE" in errors
    assert not output
