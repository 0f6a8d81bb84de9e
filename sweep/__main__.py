"""Where the `sweep` command and `python -m sweep` start. It imports little else until Ctrl-C is taken care of."""

import signal
import sys

from sweep import interrupts

_INTERRUPTED = 130


def main() -> None:
    """Runs the command line. Ctrl-C ends it without a traceback, even in the middle of an import."""
    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a shell has background jobs ignore it
            signal.signal(signal.SIGINT, interrupts.interrupt)
        from sweep.cli import main as command_line

        command_line.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception:
        if interrupts.was_requested():  # a compiled library reports an interrupted import as an ImportError
            sys.exit(_INTERRUPTED)
        raise


if __name__ == "__main__":
    main()
