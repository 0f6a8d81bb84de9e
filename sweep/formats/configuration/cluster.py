"""Cluster files: how to start workers."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from sweep.formats.configuration.toml import Table, read_toml, validate


class ClusterFile(Table):
    tls: bool = Field(True, description="true or false")
    host: str = Field("", description="this machine's name or address, as the workers see it")
    port: int = Field(0, ge=0, le=65535, description="the scheduler's port")
    python: str = Field("", description="the path of the workers' Python")


class QueueFile(ClusterFile):
    kind: Literal["slurm", "pbs", "sge"] = Field(description='"slurm", "pbs", "sge" or "ssh"')
    jobs: int = Field(1, ge=1, description="the number of jobs to keep going, at least 1")
    job: dict[str, Any] = Field(description="a [job] table with cores, memory and other dask-jobqueue options")


class SshFile(ClusterFile):
    kind: Literal["ssh"]
    hosts: list[str] = Field(min_length=1, description='a list such as ["node1", "me@node2"]')
    cores: int | None = Field(None, ge=1, description="the runs at a time on each host, at least 1")
    ssh: dict[str, Any] = Field({}, description="an [ssh] table of asyncssh options")


def read_cluster(path: Path) -> QueueFile | SshFile:
    table = read_toml(path)
    return (
        validate(SshFile, table, f"{path}: ") if table.get("kind") == "ssh" else validate(QueueFile, table, f"{path}: ")
    )
