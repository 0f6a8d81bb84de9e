"""Starts workers on hosts reached by SSH. They get their certificates through the connection, so no disk is shared."""

import asyncio
import json
import warnings
from collections import deque
from pathlib import Path
from typing import Any

from distributed import Security

from sweep.engine.clusters.launcher import State
from sweep.engine.clusters.python_command import python_command
from sweep.errors import InputError, require
from sweep.formats.configuration.cluster import SshFile

_CONNECT_SECONDS = 20


class SshLauncher:
    """A `Launcher` that holds one SSH session open for each worker."""

    noun = "host"
    walltime: float | None = None
    cores: int | None = None

    def __init__(self, file: SshFile, path: Path, address: str, security: Security | None) -> None:
        self.places = len(file.hosts)
        with warnings.catch_warnings(action="ignore"):  # it names ciphers that cryptography has deprecated
            self._asyncssh = require("asyncssh", "hpc")
        try:
            self._asyncssh.SSHClientConnectionOptions(**file.ssh)
        except (TypeError, ValueError, OSError) as error:
            raise InputError(f"{path}: [ssh]: {error}") from None
        self._file = file
        self._settings: dict[str, Any] = {"address": address, "cores": file.cores}
        self._settings["tls"] = security and security.get_tls_config_for_role("worker")
        self._sessions: dict[str, tuple[asyncio.Task[None], deque[str]]] = {}

    async def start(self, place: int, name: str) -> None:
        host = self._file.hosts[place]
        last_message = deque([f"{host}: no message"], maxlen=1)
        self._sessions[name] = asyncio.create_task(self._session(host, name, last_message)), last_message

    async def _session(self, target: str, name: str, last_message: deque[str]) -> None:
        user, _, host = target.rpartition("@")
        options: dict[str, Any] = {"connect_timeout": _CONNECT_SECONDS, "keepalive_interval": 30, **self._file.ssh}
        if user:
            options["username"] = user
        command = f"{python_command(self._file.python)} -m sweep.engine.clusters.ssh_worker"
        try:
            async with self._asyncssh.connect(host, **options) as connection:
                process = await connection.create_process(command, stderr=self._asyncssh.STDOUT, errors="replace")
                process.stdin.write(json.dumps(self._settings | {"name": name}) + "\n")
                async for line in process.stdout:
                    if line.strip():
                        last_message.append(f"{target}: {line.strip()}")
        except (OSError, self._asyncssh.Error) as error:
            last_message.append(f"{target}: {str(error) or 'no answer'}")

    async def states(self) -> dict[str, State]:
        return {name: State("ended" if session.done() else "starting") for name, (session, _) in self._sessions.items()}

    async def stop(self, name: str) -> str:
        if name not in self._sessions:
            return ""
        session, last_message = self._sessions.pop(name)
        session.cancel()
        await asyncio.wait([session], timeout=5)
        return last_message[0]
