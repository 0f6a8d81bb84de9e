"""A model that is not a Python function: an R function, or a program."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from sweep.introspection.declaration import Declaration
from sweep.introspection.signature.parameters import Parameter

# The name under which a session that `seeds_itself` gets each run's seed. No parameter can have it.
LANGUAGE_SEED = " seed"
COMMAND = "command:"  # begins a program's reference, which goes on with its settings as JSON
SOURCE_FILES = (".py", ".R", ".r")


class ExternalError(Exception):
    """A run failed. Runs with the same `kind` failed alike, and `detail` takes the place of a traceback."""

    def __init__(self, message: str, kind: str = "", detail: str = "") -> None:
        super().__init__(message)
        self.kind = kind or message
        self.detail = detail


class KilledFromOutside(ExternalError):
    """A run's program was ended by a signal that it did not bring on itself."""


class ExternalWarning(UserWarning):
    """A warning from an external model. Its first argument is its text; the second tells which warnings are alike."""

    def __str__(self) -> str:
        return str(self.args[0])


class Session(ABC):
    """Carries out runs for one process of the engine."""

    @abstractmethod
    def __call__(self, /, **arguments: Any) -> Any:
        """Carries out one run, and returns its outputs."""

    def expect(self, runs: Iterable[dict[str, Any]], seconds: float) -> None:  # noqa: B027
        """Takes the arguments of the calls to come, which it may work ahead on for about `seconds`."""

    @property
    def is_ahead(self) -> bool:
        """Whether it has started on runs that have not been called for yet."""
        return False

    def close(self) -> None:  # noqa: B027
        """Ends what it started."""


class ExternalModel(ABC):
    """An R function or a program, as a model. It is plain data that travels to the workers, and opens a `Session`."""

    __name__: str
    __sweep__: Declaration
    home: Path  # from which its declared files are named
    parameters: dict[str, Parameter]
    # Advice for messages, in the terms of its own language.
    how_to_add_files: str
    how_to_add_volatile = "`volatile`"
    how_to_seed = "pass it {seed}"
    where_called_plainly = "under a plain Rscript"

    reference = ""  # finds it again from any folder
    takes_any_name = False  # whether it accepts parameters that it does not list
    can_take_cores = False  # whether a parameter `cores` with no default stands for `cores_per_run`
    seeds_itself = False  # see LANGUAGE_SEED
    code_files: tuple[str, ...] = ()  # those of its declared files that count by `fingerprint`, not byte for byte

    @abstractmethod
    def fingerprint(self) -> dict[str, str]:
        """Returns the digests of its code, by part."""

    def code_named_by(self, texts: Iterable[str]) -> dict[str, str]:
        """Returns digests of the user's functions that these values name, where `fingerprint` leaves them out."""
        return {}

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """Returns the versions of the software that it runs on, by name."""

    @abstractmethod
    def open(self, home: Path, scratch: Path) -> Session:
        """Starts a session. `home` is where its files are on this machine."""

    @abstractmethod
    def script(self, arguments: dict[str, Any], seed: int, home: Path) -> str:
        """Returns a script in the model's own language that repeats one run without sweep, and prints its outputs."""

    def plain_call(
        self, arguments: dict[str, Any], seed: int, home: Path, seconds: float | None, reworded: bool = False
    ) -> dict[str, list[float | str]] | None:
        """Runs that script, and gives the numbers or texts under each name; None if the language has no such check.

        With `reworded`, the same values are written in other code.
        """
        return None

    @property
    def python_functions(self) -> list[Callable[..., Any]]:
        """The user's Python functions that it calls."""
        return []

    def __call__(self, /, **_: Any) -> Any:
        raise TypeError(f"{self.__name__} runs through the engine: give it to sweep.run")


def python_part(function: Any) -> Any:
    """Returns the Python code of a model: the function itself, or those that an external model calls."""
    return function.python_functions if isinstance(function, ExternalModel) else function
