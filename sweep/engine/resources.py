"""The cores and GPUs that each run gets, and the environment variables that hold it to them."""

import os
import socket
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from sweep.errors import InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Left alone, every mpirun binds its ranks to the same first cores, and counts a queue's job as room for one rank.
_OPEN_MPI_DEFAULTS = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # version 4
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # version 5
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_CUDA_DEVICES = "CUDA_VISIBLE_DEVICES"
_AMD_DEVICES = "HIP_VISIBLE_DEVICES"  # AMD's runtime reads CUDA's variable too, unless this one is set
_JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "JOB_ID", "LSB_JOBID", "_CONDOR_SLOT")
_LISTING_SECONDS = 30

Devices = tuple[str, ...]  # GPUs, as CUDA_VISIBLE_DEVICES names them


@dataclass(frozen=True)
class Resources:
    """What one run needs. `cores_per_run` is None if the user did not say, which means one core."""

    cores_per_run: int | None = None
    gpus_per_run: int = 0

    @property
    def cores(self) -> int:
        return self.cores_per_run or 1

    @property
    def is_one_core(self) -> bool:
        """Whether a run needs one core and nothing else."""
        return self.cores == 1 and not self.gpus_per_run

    def environment(self, devices: Devices = ()) -> dict[str, str]:
        """Returns the variables to set in a process that carries out runs on these devices."""
        variables = dict.fromkeys(THREAD_VARIABLES, str(self.cores))
        if self.cores_per_run is not None:
            variables["MC_CORES"] = str(self.cores)  # for R's package parallel
            variables |= {name: os.environ.get(name, value) for name, value in _OPEN_MPI_DEFAULTS.items()}
        if devices:
            variables[_device_variable()] = ",".join(devices)
        return variables

    def share_out(self, devices: Sequence[str]) -> list[Devices]:
        """Returns the devices of each run that can go on at once. Those that are left over stay idle."""
        count = self.gpus_per_run
        return [tuple(devices[start : start + count]) for start in range(0, len(devices) - count + 1, count)]

    def devices_here(self, slots: int) -> list[Devices]:
        """Returns the devices of each slot on this machine. There are fewer than `slots` if the GPUs run out."""
        if not self.gpus_per_run:
            return [()] * slots
        devices = visible_devices()
        if len(devices) < self.gpus_per_run:
            raise InputError(self.too_few_gpus("this machine", len(devices)))
        return self.share_out(devices)[:slots]

    def lone_environment(self) -> dict[str, str]:
        """Returns the variables for a process that has this machine to itself."""
        (devices,) = self.devices_here(1)
        return self.environment(devices)

    def too_few_gpus(self, place: str, count: int) -> str:
        return (
            f"gpus_per_run is {self.gpus_per_run}, but {place} has {count} to give: "
            f"ask the queue for GPUs, or list them in {_CUDA_DEVICES}"
        )

    @contextmanager
    def in_this_process(self) -> Iterator[None]:
        """Gives runs in the user's process the threads that workers have, since BLAS sums in another order on more."""
        variables = {}
        if self != Resources():
            variables = self.lone_environment()
            del variables["NUMBA_NUM_THREADS"]  # numba raises if that changes once its threads have started
        previous = {name: os.environ[name] for name in variables if name in os.environ}
        os.environ.update(variables)
        try:
            with threadpool_limits(self.cores):
                yield
        finally:
            for name in variables:
                os.environ.pop(name, None)
            os.environ.update(previous)

    def overridden_threads(self) -> str:
        """Returns a warning if the user's environment asks for threads that runs will not get, or else ""."""
        if self.cores_per_run is not None:
            return ""
        for name in THREAD_VARIABLES:
            threads = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP takes a list, for nested regions
            if threads.isdecimal() and int(threads) > 1:
                return (
                    f"{name} is {threads}, but each run gets one thread. For {threads}, give --cores-per-run "
                    f"{threads} (cores_per_run in Python or an experiment file); with 1, this is not said again"
                )
        return ""


def _device_variable() -> str:
    return _AMD_DEVICES if _AMD_DEVICES in os.environ else _CUDA_DEVICES


def visible_devices() -> list[str]:
    """Returns the GPUs that this process may use: those that its environment lists, or else all of NVIDIA's."""
    listed = os.environ.get(_device_variable())
    if listed is None:
        listed = _ask_nvidia_smi()
    devices: list[str] = []
    for name in listed.replace(",", " ").split():
        if name.startswith("-") or name == "NoDevFiles":  # the ways in which users and SLURM say "no more"
            break
        if name not in devices:
            devices.append(name)
    return devices


def _ask_nvidia_smi() -> str:
    """Asks for the GPUs' UUIDs, since CUDA may number them in another order than nvidia-smi does."""
    command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=_LISTING_SECONDS).stdout
    except (OSError, subprocess.SubprocessError):
        return ""


def allocation() -> str:
    """Names the machine, or the job on it, within which a device's name means one GPU. Jobs may each number from 0."""
    return " ".join([socket.gethostname(), *(os.environ.get(name, "") for name in _JOB_VARIABLES)])
