"""Cluster files: how to start workers."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from sweep.formats.configuration.toml import Table, read_toml, validate


class ClusterFile(Table):
    """The keys that every kind of cluster file has."""

    tls: bool = Field(True, description="true or false")
    host: str = Field("", description="this machine's name or address, as the workers see it")
    port: int = Field(0, ge=0, le=65535, description="the scheduler's port")
    python: str = Field("", description="the path of the workers' Python, or a command that starts it")


class QueueFile(ClusterFile):
    """A cluster whose workers run in the jobs of a batch queue."""

    kind: Literal["slurm", "pbs", "sge", "lsf", "htcondor"] = Field(
        description='"slurm", "pbs", "sge", "lsf", "htcondor" or "ssh"'
    )
    jobs: int = Field(1, ge=1, description="the most jobs at a time, at least 1")
    job: dict[str, Any] = Field(description="a [job] table with cores, memory and other dask-jobqueue options")


class SshFile(ClusterFile):
    """A cluster whose workers are started on other hosts through SSH."""

    kind: Literal["ssh"]
    hosts: list[str] = Field(min_length=1, description='a list such as ["node1", "me@node2"]')
    cores: int | None = Field(None, ge=1, description="the runs at a time on each host, at least 1")
    ssh: dict[str, Any] = Field({}, description="an [ssh] table of asyncssh options")


def read_cluster(path: Path) -> QueueFile | SshFile:
    """Reads a cluster file, and checks it by the rules of its `kind`."""
    table = read_toml(path)
    if table.get("kind") == "ssh":
        return validate(SshFile, table, f"{path}: ")
    return validate(QueueFile, table, f"{path}: ")
