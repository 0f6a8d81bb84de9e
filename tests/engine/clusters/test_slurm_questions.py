"""Questions, which are answered in rounds, on a real SLURM."""

from pathlib import Path

import pytest
import xarray as xr

import sweep

pytestmark = pytest.mark.slow

CLUSTER = 'kind = "slurm"\nhost = "127.0.0.1"\n[job]\ncores = 1\nmemory = "2GB"\nwalltime = "00:10:00"\n'
QUESTIONS = {
    "calibrate": "priors = { r = [0, 1] }\nobserved = { y = 2.0 }\nruns = 250",
    "solve": 'range = { r = [0, 1] }\noutput = "y"\ntarget = 2.0\nruns = 60',
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_keeps_its_job_through_all_rounds_and_gives_the_local_answer(slurm, cli, write, question):
    write("m.py", "def f(r=0.5, *, rng): return {'y': 5 * r + rng.normal(0, 0.1)}")
    study = write("study.toml", f'model = "m.py:f"\nseed = 1\n[{question}]\n{QUESTIONS[question]}')
    cluster = write("slurm.toml", CLUSTER)
    command = ["run", study, "--no-report", "--no-verify", "--out"]
    client = slurm.sweep("-m", "sweep", *command, "there", "--cluster", cluster)
    assert cli(*command, "here", "--workers", 0).code == 0
    assert client.wait() == 0, client.stderr.read()
    assert not slurm.jobs()
    assert len(list(Path("sweep-logs").glob("*.err"))) == 1
    assert sweep.open("there").sample_round.max() > 1
    xr.testing.assert_equal(sweep.open("there"), sweep.open("here"))
    with xr.open_datatree("there/answer.nc") as there, xr.open_datatree("here/answer.nc") as here:
        xr.testing.assert_equal(there, here)
