import pytest

INTERRUPTED_IMPORT = """
import runpy, signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {error}

sys.meta_path.insert(0, Interrupter())
runpy.run_module("sweep", run_name="__main__")
"""


@pytest.mark.parametrize(("module", "error"), [("typer", "KeyboardInterrupt"), ("numpy", "ImportError")])
def test_ctrl_c_during_imports_prints_no_traceback(spawn, module, error):
    process = spawn("-c", INTERRUPTED_IMPORT.format(module=module, error=error), "run", "usher")
    _, printed = process.communicate(timeout=60)
    assert (process.returncode, printed) == (130, "")
