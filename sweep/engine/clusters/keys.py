"""Puts a sweep's throwaway certificate on disk, where a queue's jobs can read it."""

import shlex
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from distributed import Security

from sweep.engine.processes.janitor import if_killed
from sweep.errors import InputError

_PREFIX = ".sweep-tls-"


@contextmanager
def certificate_flags(security: Security | None) -> Iterator[list[str]]:
    """Gives a worker's TLS flags. The files are in a private folder under the current one, deleted afterwards."""
    if security is None:
        yield []
        return
    _delete_abandoned()
    with ExitStack() as stack:
        try:
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=Path.cwd()))
        except OSError as error:
            raise InputError(f"cannot write the jobs' certificate in {Path.cwd()}: {error.strerror}") from None
        stack.callback(if_killed(delete=folder))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        (folder / "owner").write_text(f"{socket.gethostname()} {psutil.Process().pid}")
        flags = ["--protocol", "tls"]
        for name in ("ca_file", "cert", "key"):
            path = folder / f"{name}.pem"
            path.write_text(security.get_tls_config_for_role("worker")[name])
            flags += [f"--tls-{name.replace('_', '-')}", shlex.quote(str(path))]
        yield flags


def _delete_abandoned() -> None:
    """Deletes the certificates of a client on this host whose janitor died with it, as in a power cut."""
    for owner in Path.cwd().glob(f"{_PREFIX}*/owner"):
        with suppress(OSError, ValueError):
            host, pid = owner.read_text().split()
            if host == socket.gethostname() and not psutil.pid_exists(int(pid)):
                shutil.rmtree(owner.parent)
