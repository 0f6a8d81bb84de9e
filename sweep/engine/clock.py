"""A clock for timeouts that a suspended process does not run into."""

import time

_LONGEST_STEP_SECONDS = 2.0


class AwakeClock:
    """Counts the seconds for which this process has been awake since the clock was made.

    Call it at least once a second. A longer gap is taken for Ctrl-Z or a closed lid, and is mostly left out.
    """

    def __init__(self) -> None:
        self._seconds = 0.0
        self._last_reading = time.monotonic()

    def __call__(self) -> float:
        now = time.monotonic()
        self._seconds += min(now - self._last_reading, _LONGEST_STEP_SECONDS)
        self._last_reading = now
        return self._seconds
