"""Joins a scheduler that someone else started."""

import json
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distributed import Client, Security

from sweep.engine.clusters.dask_log import quiet_dask_log
from sweep.engine.scheduling.connection import Connection
from sweep.errors import InputError

CONNECT_SECONDS = 10


@contextmanager
def join(scheduler: str, ca_file: Path | None, cert: Path | None, key: Path | None) -> Iterator[Connection]:
    """Connects to `scheduler`, which is an address or a scheduler file, and leaves it running afterwards."""
    with client_of(scheduler, ca_file, cert, key) as client:
        yield Connection(client)


@contextmanager
def client_of(scheduler: str, ca_file: Path | None, cert: Path | None, key: Path | None) -> Iterator[Client]:
    """Yields a Dask client of that scheduler, and closes it afterwards."""
    is_address = ":" in scheduler and not scheduler.endswith(".json")
    address = scheduler if is_address else _read_address(Path(scheduler))
    security = _security(ca_file, cert, key)
    if address.startswith("tls://") and not security.get_tls_config_for_role("client")["ca_file"]:
        raise InputError(f"{address} needs certificates: give --tls-ca-file, --tls-cert and --tls-key")
    with quiet_dask_log():
        client = _connect(address, security)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=2)


def _security(ca_file: Path | None, cert: Path | None, key: Path | None) -> Security:
    """Checks the certificates' files. Without any, Dask's configuration may supply them."""
    if not (ca_file or cert or key):
        return Security()
    key = key or cert
    for flag, path in {"--tls-ca-file": ca_file, "--tls-cert": cert, "--tls-key": key}.items():
        if not path:
            raise InputError(f"{flag}: is missing: give a PEM file")
        if not path.is_file():
            raise InputError(f"{flag}: there is no file {path}: give a PEM file")
    return Security(
        tls_ca_file=str(ca_file), tls_client_cert=str(cert), tls_client_key=str(key), require_encryption=True
    )


def _connect(address: str, security: Security) -> Client:
    try:
        return Client(address, security=security, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        cause = error.__cause__ or error
        refused = isinstance(cause, ssl.SSLError) or "SSL" in str(cause) or "TLS" in str(cause)
        fix = "check the certificates" if refused else "check that it runs, and its address, port and protocol"
        reason = " ".join(str(cause).rpartition(">: ")[2].split()) or "no answer"
        raise InputError(f"cannot reach the scheduler at {address} ({reason}): {fix}") from None


def _read_address(path: Path) -> str:
    """Reads a scheduler file. It waits a moment for it, since a batch script starts the scheduler just before."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_bytes())["address"])
        time.sleep(0.2)
    raise InputError(
        f"cannot reach the scheduler: {path} is not a scheduler file, nor an address such as tls://head:8786"
    )
