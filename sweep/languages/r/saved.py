"""A model that the R package saved from a live session: a function, or a file, with values that only R can hold."""

import copy
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep import drafts
from sweep.errors import InputError
from sweep.introspection.external_model import ExternalError
from sweep.introspection.signature.parameters import Parameter
from sweep.languages.r import script
from sweep.languages.r.function import RFunction
from sweep.languages.r.messages import read_message
from sweep.languages.r.process import text
from sweep.languages.r.signature import Code, Fields, RType

OBJECTS = "objects.rds"
_POLL_SECONDS = 0.02
_ANY_PLAIN_VALUE = bool | int | float | str


class SavedFunction(RFunction):
    """The model in a folder that `save_model` of the R package wrote.

    A value such as a matrix or a formula stays in that folder. The engine knows it only by a key that has its digest.
    """

    def __init__(self, objects: Path, exchange: Path | None = None) -> None:
        """`exchange` is the folder through which the session that saved it answers, if that is waiting."""
        if not objects.is_file():
            raise InputError(f"there is no file {objects}: run the sweep again from R, which saves the function")
        about = read_message(objects.with_name("about"))
        self.objects = objects
        self._file = Path(about["file"]) if about["file"] else None
        self.is_named: bool = about["is_named"]  # False for a function that was written out in the call
        self._keys = frozenset(about["keys"])
        self._session_digests = dict(about["digests"])
        self._exchange = None if self.file else exchange
        super().__init__(self.file or objects, about["name"], Path(about["home"]))
        self.reference = f"{objects}:{self.__name__}"
        if self._exchange:
            self.where_called_plainly = "in this R session"
        self.code_files = (*self.code_files, self._label(objects))
        data_files = [self._label(Path(about["home"], name)) for name in about["files"]]
        files = dict.fromkeys([*self.__sweep__.files, self._label(objects), *data_files])
        self.__sweep__ = replace(self.__sweep__, files=tuple(files))
        for name, storage in dict(about["types"]).items():
            self._take_as_given(name, storage)

    @property
    def file(self) -> Path | None:
        return self._file

    def _take_as_given(self, name: str, storage: str) -> None:
        """Guesses nothing of a parameter's type from its default, since the session gave each value its own."""
        self._types[name] = RType("integer" if storage == "integer" else "")
        if name in self.parameters:
            parameter = self.parameters[name]
            self.parameters[name] = Parameter(name, _ANY_PLAIN_VALUE, parameter.default, folder=parameter.folder)

    def fingerprint(self) -> dict[str, str]:
        if self.file:
            return super().fingerprint()
        return self._session_digests | self._digest_of_dims()

    def _opening(self, home: Path, is_mirrored: bool) -> dict[str, bytes]:
        opening = super()._opening(home, is_mirrored)
        if not self.file:
            del opening["path"]
        opening["saved"] = text(home / self._label(self.objects) if is_mirrored else self.objects)
        return opening

    def _passed(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        passed = super()._passed(arguments)
        if not self._keys:
            return passed
        return {name: self._without_keys(value) for name, value in passed.items()}

    def _without_keys(self, value: Any) -> Any:
        """Returns the value with each key replaced by the code that fetches what it stands for."""
        if isinstance(value, str) and value in self._keys:
            return Code(f".sweep_values[[{script.quoted(value)}]]")
        if isinstance(value, Fields):
            value = copy.copy(value)
            value.changes = {name: self._without_keys(field) for name, field in value.changes.items()}
        return value

    def _loading_lines(self, home: Path) -> list[str]:
        restoring = f"invisible(with(readRDS({script.quoted(self._label(self.objects))}), restore(saved, unpack)))"
        if self.file:
            return [*super()._loading_lines(home), restoring]
        return [restoring]

    def plain_call(
        self, arguments: dict[str, Any], seed: int, home: Path, seconds: float | None, reworded: bool = False
    ) -> dict[str, list[float | str]]:
        """Has the waiting session make the call, so that whatever was not saved from it shows as a difference."""
        if self._exchange is None:
            return super().plain_call(arguments, seed, home, seconds, reworded)
        leaves = self._exchange / "leaves"
        answer = self._exchange / "called"  # empty, or the message of an error
        lines = [*self.run_lines(arguments, seed, reworded), script.writing_leaves(leaves)]
        with drafts.replacing(self._exchange / "call.R") as draft:
            draft.write_text("\n".join(lines), encoding="utf-8")
        # Only the user can stop a call in the session, and that interrupts this process too.
        while not answer.exists():
            time.sleep(_POLL_SECONDS)
        failure = answer.read_text(encoding="utf-8", errors="replace")
        answer.unlink()
        if failure:
            raise ExternalError(failure)
        return script.read_leaves(leaves.read_text())
