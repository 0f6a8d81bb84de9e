"""Tells the user how to reach Dask's dashboard."""

import getpass
import os
import socket

from sweep.engine.scheduling.connection import Connection

_SUBMIT_HOSTS = ("SLURM_SUBMIT_HOST", "PBS_O_HOST", "SGE_O_HOST")  # one is set inside a job


def directions(connection: Connection, joined: bool) -> str:
    """Returns the dashboard's address, with the SSH tunnel to it if the user seems to sit at another machine."""
    if joined:
        link = connection.client.dashboard_link
        return f"Dashboard: {link or 'none'} (it is served by the scheduler's owner, if at all)"
    port = connection.client.cluster.scheduler.http_server.port
    text = f"Dashboard: http://127.0.0.1:{port}/status"
    login = next(filter(None, map(os.environ.get, _SUBMIT_HOSTS)), "")
    if connection.remote or login or "SSH_CONNECTION" in os.environ:
        user = getpass.getuser()
        jump = f"-J {user}@{login} " if login else ""
        text += (
            f"\nFrom your own computer, first: ssh -N -L {port}:127.0.0.1:{port} {jump}{user}@{socket.gethostname()}"
        )
    return text
