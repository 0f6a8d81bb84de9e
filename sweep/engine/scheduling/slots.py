"""Divides workers into slots, for runs that need several cores or GPUs. It knows nothing of Dask."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from sweep.engine.resources import Devices, Resources


class Slot(NamedTuple):
    """A share of one worker that is enough for one run at a time."""

    number: int
    devices: Devices


@dataclass(frozen=True)
class Greeting:
    """What a worker tells the client once it has the payload."""

    walltime: float  # in seconds
    time_left: float
    cores: int
    allocation: str  # workers that have the same one see the same GPUs under the same names
    devices: Devices


class TooSmall(Exception):
    """A worker has not enough for even one run. The message says what it lacks."""


def slots_of(address: str, greeting: Greeting, resources: Resources, taken: Iterable[str]) -> list[Slot]:
    """Returns a worker's slots. `taken` are the devices that other workers of its allocation have been given."""
    count = greeting.cores // resources.cores
    if not count:
        raise TooSmall(
            f"cores_per_run is {resources.cores}, but worker {address} has only {greeting.cores}: "
            "raise `cores` in the cluster file, or the --nthreads of `dask worker`"
        )
    if not resources.gpus_per_run:
        return [Slot(number, ()) for number in range(count)]
    taken = set(taken)
    free = [device for device in greeting.devices if device not in taken]
    shares = resources.share_out(free)[:count]
    if not shares:
        raise TooSmall(resources.too_few_gpus(f"worker {address}", len(free)))
    return [Slot(number, devices) for number, devices in enumerate(shares)]
