"""A real one-node Grid Engine, from Debian's packages, on a test host that has no route to anywhere else."""

import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.hosts import CLIENT_ADDRESS, Machine
from tests.support import needs, wait_until

PROGRAMS = Path("/usr/lib/gridengine")
DEFAULTS = Path("/usr/share/gridengine")


def edited(text, **settings):
    """Replaces values in Grid Engine's lines of `name value`."""
    lines = []
    for line in text.replace("\\\n", "").splitlines():
        name = line.split()[0] if line.strip() else ""
        lines.append(f"{name} {settings[name]}" if name in settings else line)
    return "\n".join(lines) + "\n"


class GridEngine:
    """Its one queue has one slot, and runs scripts under csh, as a new queue does."""

    def __init__(self, stack, folder):
        self.folder = folder
        self._name = socket.gethostname()
        # Grid Engine refuses a host whose name stands for 127.0.0.1.
        (folder / "hosts").write_text(f"127.0.0.1 localhost\n{CLIENT_ADDRESS} {self._name}\n")
        setup = f"ip addr add {CLIENT_ADDRESS}/32 dev lo && mount --bind {folder}/hosts /etc/hosts"
        self.host = Machine(stack, CLIENT_ADDRESS, setup)
        stack.callback(self.host.power_off)
        self._make_cell()
        self._start_daemon("sge_qmaster")
        wait_until(lambda: self.call("qconf", "-sh", check=False))
        self.call("qconf", "-as", self._name)
        self._configure("-ssconf", "-Msconf", schedule_interval="0:0:1")
        queue = {"qname": "all.q", "hostlist": self._name, "slots": 1, "pe_list": "NONE", "load_thresholds": "NONE"}
        self._configure("-sq", "-Aq", shell="/bin/csh", **queue)
        self._start_daemon("sge_execd")

    def _make_cell(self):
        folder = self.folder
        for name in ("default/common", "qmaster/job_scripts", "execd", "spool"):
            (folder / name).mkdir(parents=True)
        for name in ("bin", "lib", "util", "utilbin"):
            (folder / name).symlink_to(f"/var/lib/gridengine/{name}")
        (folder / "default/common/act_qmaster").write_text(self._name + "\n")
        bootstrap = edited(
            (DEFAULTS / "default-bootstrap").read_text(),
            admin_user="none",
            spooling_params=folder / "spool",
            qmaster_spool_dir=folder / "qmaster",
        )
        (folder / "default/common/bootstrap").write_text(bootstrap)
        configuration = edited(
            (DEFAULTS / "default-configuration").read_text(),
            execd_spool_dir=folder / "execd",
            min_uid=0,
            min_gid=0,
            mailer="/bin/true",
            load_report_time="0:0:2",
        )
        (folder / "configuration").write_text(configuration)
        self.call(PROGRAMS / "spoolinit", "berkeleydb", "libspoolb", folder / "spool", "init")
        self.call(PROGRAMS / "spooldefaults", "configuration", folder / "configuration")
        self.call(PROGRAMS / "spooldefaults", "complexes", DEFAULTS / "util/resources/centry")
        self.call(PROGRAMS / "spooldefaults", "usersets", DEFAULTS / "util/resources/usersets")
        self.call(PROGRAMS / "spooldefaults", "managers", "root")

    def _start_daemon(self, name):
        self.host.start("env", "SGE_ND=1", name)  # in the foreground

    def _configure(self, show, load, **settings):
        path = self.folder / "settings"
        path.write_text(edited(self.call("qconf", show), **settings))
        self.call("qconf", load, path)

    def call(self, *words, check=True):
        ended = subprocess.run([*self.host.prefix, *map(str, words)], capture_output=True, text=True, check=False)
        assert not (check and ended.returncode), ended
        return "" if ended.returncode else ended.stdout

    def sweep(self, *words):
        return self.host.start(sys.executable, "-m", "sweep", *words, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def grid_engine(write, monkeypatch, tmp_path_factory):
    needs("sge_qmaster", "sge_execd", "qconf", "csh", "unshare", "nsenter", "ip", root=True)
    folder = tmp_path_factory.mktemp("sge")
    monkeypatch.setenv("SGE_ROOT", str(folder))
    monkeypatch.setenv("SGE_CELL", "default")
    with ExitStack() as stack:
        yield GridEngine(stack, folder)
