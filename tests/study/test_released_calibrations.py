"""Calibrations that release 851a03a stored."""

import os
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.store.netcdf.answers import read_answer
from tests.release import unpack
from tests.support import take_calls

MODEL = """
    import numpy as np

    def line(slope=1.0, noise=0.0, *, rng):
        with open("calls.log", "a") as log:
            log.write("run\\n")
        return {"y": slope * np.arange(1, 4) + rng.normal(0, noise, 3)}
"""
QUESTION = """
    model = "model.py:line"
    seed = 1
    fixed = {{ noise = {noise} }}
    [calibrate]
    priors = {{ slope = [0, 3] }}
    observed = {{ y = [1.1, 1.9, 3.2] }}
    runs = 450
    {error}
"""
PROGRAM = """
    import sweep
    for name in ("drawn", "measured"):
        sweep.calibrate(f"{name}.toml", out=name, workers=0, progress=False, verify=False).to_netcdf(f"{name}.nc")
"""


def runs_in(folder):
    with sweep.open(folder) as runs:
        return set(zip(runs["slope"].values.tolist(), runs["y"].values.reshape(-1, 3)[:, 0].tolist(), strict=True))


@pytest.mark.slow
def test_they_open_whole_keep_their_reports_and_lose_no_run(write, spawn, cli, tmp_path_factory):
    write("model.py", MODEL)
    write("drawn.toml", QUESTION.format(noise=0.3, error=""))
    write("measured.toml", QUESTION.format(noise=0.0, error="error = { y = 0.3 }"))
    release = unpack("851a03a", tmp_path_factory)
    program = spawn(write("program.py", PROGRAM), env=os.environ | {"PYTHONPATH": str(release.folder)})
    assert program.wait() == 0, program.stderr.read()
    take_calls()

    for name, method in (("drawn", "general"), ("measured", "likelihood")):
        released, runs = xr.load_dataset(f"{name}.nc"), runs_in(name)
        assert "calibration_method" not in released.coords
        assert len(runs) == 450
        xr.testing.assert_equal(read_answer(Path(name))["posterior"], released)
        assert cli("report", name).code == 0
        assert "The model can produce the data, which put slope at 1" in Path(name, "report.html").read_text()
        assert sweep.draws(name, 20).size == 20

        for again in range(2):
            posterior = sweep.calibrate(f"{name}.toml", out=name, workers=0, progress=False, verify=False)
            assert posterior["calibration_method"] == method
            assert runs <= runs_in(name)
            assert take_calls() == (250 if method == "likelihood" and not again else 0)
        fresh = sweep.calibrate(f"{name}.toml", workers=0, progress=False, verify=False)
        xr.testing.assert_identical(posterior, fresh)
        take_calls()
