"""A second process for the closing summary and the report of `sweep run`.

Loading pandas, xarray and matplotlib takes as long as starting Dask, so it goes on beside the runs. And whatever
happens to the report there, even a lack of memory, cannot change how the sweep itself ends.
"""

import atexit
import gc
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.cli.printing import set_up_terminal
from sweep.engine.processes.launch import start_python
from sweep.errors import SweepWarning

_START = "from sweep.cli.report_process import serve; serve(sys.argv[1] == 'True')"


@contextmanager
def report_process(report: bool) -> Iterator[Callable[[Path], None]]:
    """Yields a function that shows the closing table of a results.nc, and writes the report if that is wanted."""
    process = None
    if "xarray" not in sys.modules:
        with suppress(OSError):
            process = start_python(_START, [str(report)], session=True)  # Ctrl-C is for this process to deal with

    def finish(results: Path) -> None:
        if process is None or process.poll() is not None:
            from sweep.cli.closing_summary import conclude

            conclude(results, report)
            return
        sys.stdout.flush()
        process.communicate(json.dumps([str(results), os.getcwd(), sys.path]).encode())
        if process.returncode:
            message = f"the closing table or report ended with status {process.returncode}; {results} is safe"
            warnings.warn(message, SweepWarning, stacklevel=1)

    try:
        yield finish
    finally:
        if process is not None:
            with process:
                process.kill()


def serve(report: bool) -> None:
    """Runs in the second process: loads the libraries, waits for the results' path on stdin, and concludes."""
    gc.disable()  # imports make many objects and little garbage
    atexit.register(gc.freeze)
    from sweep.cli import closing_summary

    closing_summary.warm_up(report)
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    message = sys.stdin.read()
    if message:
        results, folder, search_path = json.loads(message)
        sys.path[:] = search_path
        os.chdir(folder)
        set_up_terminal()
        closing_summary.conclude(Path(results), report)
