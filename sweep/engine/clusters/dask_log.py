"""Keeps the log of a cluster that a sweep starts or joins out of the user's terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from distributed.utils import silence_logging_cmgr


@contextmanager
def quiet_dask_log() -> Iterator[None]:
    """Dask silences only its own handlers. After `logging.basicConfig()` it has none, and logs through the root's."""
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
