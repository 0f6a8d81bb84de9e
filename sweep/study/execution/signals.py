"""Makes every polite request to stop act like Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sweep import interrupts, system


@contextmanager
def stopping_like_ctrl_c() -> Iterator[None]:
    """Lets a batch system's SIGTERM and a closed terminal's SIGHUP save finished runs and cancel jobs too."""
    unhandled = []
    if threading.current_thread() is threading.main_thread():
        unhandled = [number for number in system.stop_signals() if signal.getsignal(number) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, interrupts.interrupt)
    try:
        yield
    finally:
        interrupts.forget()
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
