"""Several hosts that share no folder with the client, over TLS and SSH, on a bad network."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import sweep
from tests.hosts import CLIENT_ADDRESS
from tests.support import wait_until

pytestmark = pytest.mark.slow

CHILD, WORKER = "sweep.engine.processes.child", "ssh_worker"
ROUND_TRIP = """
import socket, sys, time
with socket.create_connection((sys.argv[1], 22), 30):
    started = time.monotonic()
    socket.create_connection((sys.argv[1], 22), 30)
    sys.exit(time.monotonic() - started < 0.05)
"""


def test_a_sweep_over_ssh_outlasts_delay_loss_a_partition_and_a_vanished_host(network, sleepy_study, write, tmp_path):
    command, expected = sleepy_study(replicates=400)
    net = network(3, hidden=tmp_path)
    far, cut_off, doomed = net.hosts
    hosts = json.dumps([host.address for host in net.hosts])
    write("ssh.toml", f'kind = "ssh"\nhost = "{CLIENT_ADDRESS}"\nhosts = {hosts}\ncores = 1\n{net.serve_ssh()}')
    far.call(f'test -z "$(ls -A {tmp_path})"')
    net.delay(far, 40, jitter=10)
    assert net.client.start(sys.executable, "-c", ROUND_TRIP, far.address).wait(60) == 0
    net.lose(far, 5)
    client = net.sweep(*command, "--cluster", "ssh.toml", log="client.log")
    wait_until(lambda: all(host.processes(CHILD) for host in net.hosts))
    first = cut_off.processes(WORKER)
    net.vanish(doomed)
    net.lose(cut_off, 100)
    wait_until(lambda: not cut_off.processes(CHILD))  # a worker that has lost its scheduler stops by itself
    net.lose(cut_off, 0)
    wait_until(lambda: set(cut_off.processes(WORKER)) - set(first))
    assert client.wait(180) == 0, Path("client.log").read_text()
    assert "Traceback" not in Path("client.log").read_text()
    xr.testing.assert_equal(sweep.open("out"), expected)
    wait_until(lambda: not far.processes("sweep") and not cut_off.processes("sweep"))


def test_a_scheduler_on_another_host_that_vanishes_ends_the_sweep_with_a_message(
    network, sleepy_study, tmp_path, tmp_path_factory
):
    command, expected = sleepy_study(replicates=400)
    net, keys = network(2, hidden=tmp_path), tmp_path_factory.mktemp("keys")
    head, node = net.hosts
    subprocess.run([Path(__file__).parents[3] / "deploy/make-certificate.sh", keys], check=True, capture_output=True)
    tls = ["--tls-ca-file", keys / "cert.pem", "--tls-cert", keys / "cert.pem", "--tls-key", keys / "key.pem"]
    dask, address = ["env", "ON_TEST_HOST=1", sys.executable, "-m", "dask"], f"tls://{head.address}:8786"
    head.start(*dask, "scheduler", "--host", head.address, "--protocol", "tls", "--no-dashboard", *tls)
    node.start(*dask, "worker", address, "--nthreads", 1, "--no-nanny", "--no-dashboard", *tls)
    wait_until(lambda: ":2252 " in Path(f"/proc/{head.pid}/net/tcp").read_text())  # port 8786
    client = net.sweep(*command, "--scheduler", address, "--wait", 30, *tls, log="client.log")
    wait_until(lambda: list(Path("out/shards").glob("*.shard")))
    net.vanish(head)
    assert client.wait(120) == 1
    assert "lost contact" in Path("client.log").read_text().splitlines()[-1]
    assert "Traceback" not in Path("client.log").read_text()
    kept = sweep.open("out")
    assert set(kept.status.values.ravel()) == {0, 3}
    xr.testing.assert_equal(kept.y, expected.y.where(kept.status == 0))
