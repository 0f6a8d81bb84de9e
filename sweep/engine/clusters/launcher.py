"""What a fleet needs from a way of starting workers."""

from dataclasses import dataclass
from typing import Protocol


class Refused(Exception):
    """The queue would not take a job, in these words."""

    def __init__(self, words: str, for_good: bool = False) -> None:
        super().__init__(words)
        self.for_good = for_good


@dataclass(frozen=True)
class State:
    """How a worker stands that has not connected yet."""

    phase: str  # "queued", "held" (it needs a person's help), "starting" or "ended"
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.phase} ({self.reason})" if self.reason else self.phase


class Launcher(Protocol):
    """A way of starting workers: as a queue's jobs, or on SSH hosts."""

    places: int  # the most workers that there may be at once
    noun: str  # what messages call a place: "job" or "host"
    walltime: float | None
    cores: int | None  # of each job. None for hosts, which are all used however little work there is.

    async def start(self, place: int, name: str) -> None:
        """Starts a worker of this name without waiting for it to connect, or raises `Refused`."""

    async def states(self) -> dict[str, State]:
        """Returns the workers' states by name. One about which nothing can be learnt is left out."""

    async def stop(self, name: str) -> str:
        """Ends the worker if it has not ended, and returns the last line of its log."""
