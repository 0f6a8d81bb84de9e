"""The branches for Windows, against its rules played on Linux; and disks without locks."""

import errno
import fcntl
import os
import signal
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest
import xarray as xr

import sweep
from sweep import system
from sweep.store.files import shards
from sweep.store.files.folder import Folder
from tests.processes import is_gone
from tests.support import assert_refused, run_here, wait_until

NEW_PROCESS_GROUP, NO_WINDOW = 0x200, 0x08000000


def noisy(r=0.0, *, rng):
    return r + rng.random()


class Windows:
    """Files in `held` are open in some program. `short_names` are the 8.3 names of folders."""

    def __init__(self, monkeypatch):
        self.held, self.short_names, self.flags = set(), {}, []
        kernel = SimpleNamespace(GetShortPathNameW=self._short_name)
        monkeypatch.setattr(system, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setattr(system, "_PAUSES_WHILE_IN_USE", (0, 0))
        monkeypatch.setattr("ctypes.windll", SimpleNamespace(kernel32=kernel), raising=False)
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGHUP, raising=False)
        monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", NEW_PROCESS_GROUP, raising=False)
        monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", NO_WINDOW, raising=False)
        monkeypatch.setattr(os, "replace", self._unless_held(os.replace))
        monkeypatch.setattr(os, "unlink", self._unless_held(os.unlink))
        monkeypatch.delattr(os, "killpg")
        windows = self

        class Popen(subprocess.Popen):
            def __init__(self, *words, creationflags=0, **options):
                assert not options.keys() & {"process_group", "start_new_session"}
                windows.flags.append(creationflags)
                super().__init__(*words, **options)

        monkeypatch.setattr(subprocess, "Popen", Popen)

    def _short_name(self, folder, buffer, size):
        buffer.value = self.short_names.get(folder, folder)
        return len(buffer.value)

    def _unless_held(self, change):
        def guarded(*paths, **options):
            if Path(paths[-1]).absolute() in self.held and Path(paths[-1]).exists():
                raise PermissionError(errno.EACCES, "Access is denied")
            return change(*paths, **options)

        return guarded


@pytest.fixture
def windows(write, monkeypatch):
    return Windows(monkeypatch)


@pytest.mark.parametrize("has_short_names", [False, True])
def test_results_are_written_and_read_under_an_accented_folder(windows, monkeypatch, tmp_path, has_short_names):
    expected, home = run_here(noisy, replicates=3, seed=1), tmp_path / "Hélène"
    for folder in (home / "temp", tmp_path / "ProgramData"):
        folder.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(home / "temp"))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "ProgramData"))
    if has_short_names:
        monkeypatch.delenv("PROGRAMDATA")
        Path("HLNE~1").symlink_to(home)
        windows.short_names = {str(home / name): str(tmp_path / "HLNE~1" / name) for name in ("out", "temp")}
    named = []

    def noting(call):
        return lambda name, *rest, **options: named.append(name) or call(name, *rest, **options)

    monkeypatch.setattr("sweep.store.netcdf.writer.netCDF4", SimpleNamespace(Dataset=noting(netCDF4.Dataset)))
    monkeypatch.setattr(xr, "open_dataset", noting(xr.open_dataset))
    xr.testing.assert_equal(run_here(noisy, replicates=3, seed=1, out=home / "out"), expected)
    (home / "out/results.nc").unlink()
    xr.testing.assert_equal(sweep.open(home / "out"), expected)
    assert len(named) >= 4
    assert [name for name in named if not os.path.abspath(name).isascii()] == []
    assert not list(tmp_path.glob("ProgramData/*"))


def test_results_that_are_open_elsewhere_are_not_in_the_way(windows):
    run_here(noisy, replicates=2, seed=1, out="out")
    windows.held = {Path("out/results.nc").absolute()}
    with pytest.warns(sweep.SweepWarning, match="results.nc is open in a program, and so is out of date"):
        newer = run_here(noisy, replicates=5, seed=1, out="out")
    assert newer.sizes["replicate"] == 5
    with pytest.raises(sweep.SweepError, match="open in another program"):
        run_here(noisy, replicates=1, seed=2, out="out", overwrite=True)
    xr.testing.assert_equal(sweep.open("out"), newer)
    windows.held = set()
    run_here(noisy, replicates=5, seed=1, out="out")
    assert [path.name for path in Path("out").glob("*.nc")] == ["results.nc"]
    xr.testing.assert_equal(sweep.open("out/results.nc"), newer)


def test_shards_are_merged_and_read_at_the_same_time(windows, monkeypatch, cli):
    expected = run_here(noisy, replicates=40, seed=1)
    monkeypatch.setattr(shards, "SECONDS_BETWEEN_SHARDS", 0)
    monkeypatch.setattr(shards, "_SMALL_SHARDS_TO_MERGE", 4)
    monkeypatch.setattr("secrets.token_hex", lambda size: "0" * 2 * size)
    windows.held = {Path("out/shards/000000002-00000000.shard").absolute()}
    xr.testing.assert_equal(run_here(noisy, replicates=40, seed=1, out="out"), expected)
    (leaving,), read = Path("out/shards").glob("000000002-*"), Path.read_bytes

    def read_bytes(path):
        if path.absolute() in windows.held:
            windows.held = set()
            leaving.unlink()
            raise PermissionError(errno.EACCES, "Access is denied")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", read_bytes)
    assert "40 done, 0 failed, 0 pending" in cli("status", "out").out
    assert not leaving.exists()


@pytest.mark.slow
def test_without_process_groups_a_timeout_still_ends_a_runs_programs_and_ctrl_c_is_kept_from_runs(windows):
    def spawner():
        import subprocess

        shell = subprocess.Popen(["sh", "-c", "sleep 600 & echo $$ $! > pids; wait"])
        shell.wait()

    with pytest.warns(sweep.SweepWarning, match="timeout"):
        run_here(spawner, workers=1, timeout=4)
    wait_until(lambda: all(is_gone(int(pid)) for pid in Path("pids").read_text().split()))
    assert {NEW_PROCESS_GROUP, NEW_PROCESS_GROUP | NO_WINDOW} <= set(windows.flags)
    assert system.ending(0xC000013A) in system.ENDINGS_FROM_OUTSIDE
    assert system.ending(0xC0000005) not in system.ENDINGS_FROM_OUTSIDE


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_disk_without_locks_admits_one_sweep_at_a_time_also_after_a_kill(write, cli, spawn, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    write("m.py", "def f(): return 1")
    command = ["run", "m.py:f", "--workers", "0", "--out", "out", "--no-report", "--no-verify"]
    with Folder(Path("out")).locked():
        assert_refused(cli(*command), "another sweep is running", "delete out/.sweep-owner")
    dying = "import filelock, os; lock = filelock.SoftFileLock('out/.sweep-owner'); lock.acquire(); os._exit(0)"
    assert spawn("-c", dying).wait() == 0
    assert Path("out/.sweep-owner").exists()
    ended = cli(*command)
    assert (ended.code, ended.err) == (0, "")
