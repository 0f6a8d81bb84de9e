"""Makes the engine's child processes save their coverage before each reply, as they are ended by SIGKILL.

`make test-newest` copies this module into its environment, with a .pth file that imports it in every process.
"""

import os
import sys
from importlib.machinery import PathFinder, SourceFileLoader

CHILD = "sweep.engine.processes.child"


class ChildLoader(SourceFileLoader):
    """Loads the child's module, and wraps the function with which it replies."""

    def exec_module(self, module):
        import coverage

        super().exec_module(module)
        measurement = coverage.Coverage.current()
        send = module.send

        def save_and_send(pipe, message):
            measurement.save()
            send(pipe, message)

        module.send = save_and_send


class ChildFinder:
    """Waits for the child's module to be imported: a child sets its own `sys.path` first."""

    def find_spec(self, name, path, target=None):
        if name != CHILD:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None:
            spec.loader = ChildLoader(name, spec.origin)
        return spec


is_child = any(f"from {CHILD} import main" in word for word in sys.orig_argv)
if is_child and os.environ.get("COVERAGE_PROCESS_START"):
    sys.meta_path.insert(0, ChildFinder())
