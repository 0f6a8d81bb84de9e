"""The wheel, in an empty environment outside the checkout that cannot be written to."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.formats.experiment import bundled
from sweep.models import CATALOGUE
from tests.conftest import Ended
from tests.support import assert_refused, needs, run_here

pytestmark = pytest.mark.slow

READ_ONLY = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'


def test_the_wheel_runs_without_extras_from_a_read_only_install(write, tmp_path, monkeypatch):
    needs("unshare", "mount", root=True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    pip, environment = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "environment"
    subprocess.run([*pip, "wheel", "--no-deps", Path(__file__).parents[1]], check=True)
    (wheel,) = Path().glob("*.whl")
    assert "sweep/py.typed" in zipfile.ZipFile(wheel).namelist()
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "--quiet", wheel], check=True)

    def installed(command):
        words = ["unshare", "--mount", "sh", "-c", READ_ONLY, environment, environment / "bin/sweep", *command.split()]
        process = subprocess.run(words, capture_output=True, text=True, check=False)
        return Ended(process.returncode, process.stdout, process.stderr)

    assert set(installed("list").out.split()) >= {*bundled(), *CATALOGUE}
    for command in ("run eel-segregation years=100 --replicates 2", "init mine", "run mine"):
        ended = installed(f"{command} --no-progress" if command.startswith("run") else command)
        assert (ended.code, ended.err) == (0, "")
    assert Path("results/mine/report.html").is_file()
    expected = run_here("eel-segregation", fixed={"years": 100}, replicates=2)
    xr.testing.assert_equal(sweep.open("results/eel-segregation"), expected)

    write("slurm.toml", 'kind = "slurm"\nhost = "127.0.0.1"\n[job]\ncores = 1\nmemory = "1GB"')
    write("calls.vcf", "##fileformat=VCFv4.2\n")
    for extra, command in {
        "hpc": "usher --cluster slurm.toml",
        "bayes": "ray-schaefer",
        "vcf": "ne_ld genotypes=calls.vcf",
    }.items():
        assert_refused(installed(f"run {command}"), f"sweep-engine[{extra}]")
