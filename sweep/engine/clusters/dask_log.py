"""Keeps the log of a cluster that a sweep starts or joins out of the user's terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from distributed.utils import silence_logging_cmgr


@contextmanager
def quiet_dask_log() -> Iterator[None]:
    """Silences Dask's log, also after `logging.basicConfig()`, when it goes through the root's handlers."""
    logger = logging.getLogger("distributed")
    propagated = logger.propagate
    sink = logging.NullHandler()  # with no handler at all, Python would print the warnings itself
    logger.propagate = False
    logger.addHandler(sink)
    try:
        with silence_logging_cmgr(logging.CRITICAL):
            yield
    finally:
        logger.removeHandler(sink)
        logger.propagate = propagated
