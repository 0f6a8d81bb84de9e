import pytest

import sweep
from tests.support import complaints, wait_until

pytestmark = pytest.mark.slow

# -V, since the tests may find sweep through PYTHONPATH.
CLUSTER = """
    kind = "sge"
    jobs = 2
    host = "127.0.0.1"
    [job]
    cores = 1
    memory = "2GB"
    walltime = "2::"
    job_extra_directives = ["-V"]
"""


def test_a_sweep_on_a_queue_whose_shell_is_csh_ends_well_and_leaves_no_job(grid_engine, write):
    write("m.py", "def f(x=0): return 2 * x")
    command = ["run", "m.py:f", "x=1,2,3", "--out", "out", "--no-report", "--no-verify"]
    client = grid_engine.sweep(*command, "--cluster", write("sge.toml", CLUSTER))
    errors = client.communicate(timeout=180)[1]
    assert (client.returncode, complaints(errors)) == (0, [])
    assert sweep.open("out").value.values.tolist() == [2, 4, 6]
    wait_until(lambda: not grid_engine.call("qstat"))  # the second job had no slot, and was still queued
