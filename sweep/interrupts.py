"""Remembers a request to stop, since a KeyboardInterrupt is lost if it is raised in a finaliser or a guarded import."""

_signals: list[int] = []


def interrupt(number: int, frame: object) -> None:
    """Handles a signal as Ctrl-C, and remembers it."""
    _signals.append(number)
    raise KeyboardInterrupt


def was_requested() -> bool:
    """Tells whether `interrupt` has handled a signal."""
    return bool(_signals)


def forget() -> None:
    """Lets a later sweep of this process run."""
    _signals.clear()
