"""Run a stochastic model over parameters × replicates on Dask, and get one labelled xarray dataset."""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep import old_names
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.introspection.declaration import Quantity, model
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep.analysis.emulation.emulator import emulate
    from sweep.analysis.indices import sensitivity
    from sweep.analysis.performance import performance
    from sweep.analysis.regrid import regrid
    from sweep.analysis.summary import summarize
    from sweep.analysis.thresholds.crossing import crossing
    from sweep.design.points import cases, grid
    from sweep.design.sampled import elasticity, fast, lhs, morris, sobol
    from sweep.models.fstats.outputs import fstats
    from sweep.models.ne_simulation.simulated import simulate_genotypes
    from sweep.report.figures.selection import figures
    from sweep.study.api import files, open, run
    from sweep.study.imported.api import from_table
    from sweep.study.merging.merge import merge
    from sweep.study.posterior_draws import draws
    from sweep.study.questions import calibrate, optimize, solve
    from sweep.study.request.commands import command

__all__ = [
    "InputError",
    "Quantity",
    "SweepError",
    "SweepWarning",
    "__version__",
    "calibrate",
    "cases",
    "command",
    "crossing",
    "draws",
    "elasticity",
    "emulate",
    "fast",
    "figures",
    "files",
    "from_table",
    "fstats",
    "grid",
    "lhs",
    "merge",
    "model",
    "morris",
    "open",
    "optimize",
    "performance",
    "regrid",
    "run",
    "sensitivity",
    "simulate_genotypes",
    "sobol",
    "solve",
    "summarize",
]

# Imported on first use, so that `sweep --help` and the worker processes load only what they need.
_MODULE_OF = {
    "calibrate": "study.questions",
    "cases": "design.points",
    "command": "study.request.commands",
    "crossing": "analysis.thresholds.crossing",
    "draws": "study.posterior_draws",
    "elasticity": "design.sampled",
    "emulate": "analysis.emulation.emulator",
    "fast": "design.sampled",
    "figures": "report.figures.selection",
    "files": "study.api",
    "from_table": "study.imported.api",
    "fstats": "models.fstats.outputs",
    "grid": "design.points",
    "lhs": "design.sampled",
    "merge": "study.merging.merge",
    "morris": "design.sampled",
    "open": "study.api",
    "optimize": "study.questions",
    "performance": "analysis.performance",
    "regrid": "analysis.regrid",
    "run": "study.api",
    "sensitivity": "analysis.indices",
    "simulate_genotypes": "models.ne_simulation.simulated",
    "sobol": "design.sampled",
    "solve": "study.questions",
    "summarize": "analysis.summary",
}

old_names.install()

# HDF5 cannot open a file on a disk without locks, and reads this setting only as it is loaded. Our NetCDF files need
# no lock, since each is written under another name and then renamed.
if "netCDF4" not in sys.modules:
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(f"sweep.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
