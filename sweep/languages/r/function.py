"""An R function, read as a model."""

import os
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from sweep.engine.workdir import name_in_folder
from sweep.errors import InputError, suggest
from sweep.introspection.declaration import Declaration, Quantity
from sweep.introspection.digests import digest
from sweep.introspection.external_model import Foreign, Session
from sweep.introspection.parameters import REQUIRED, Parameter
from sweep.languages.r import script, serial
from sweep.languages.r.process import Ended, RProcess, text
from sweep.languages.r.serial import INTEGER, Vector
from sweep.languages.r.session import RSession
from sweep.languages.r.signature import Expression, RType
from sweep.languages.r.values import default_from_r

_DECLARED = ("dims", "files", "keep", "seed", "units", "volatile")


class RFunction(Foreign):
    seeds_itself = True
    how_to_add_files = 'attr(model, "sweep") <- list(files = c(...))'

    def __init__(self, path: Path, name: str) -> None:
        found = _describe(path, name)
        self.__name__, self.__doc__, self.reference = name, None, f"{path}:{name}"
        self.home, self._path = Path(found["start"].values[0]), path
        self._versions = {own: version.values[0] for own, version in found["versions"].named().items()}
        self._code = {self._label(Path(file)): digest(*own.values) for file, own in found["code"].named().items()}
        self.code_files = tuple(self._code)
        self.__sweep__ = self._declaration(found.get("declared"), found["data"].values)
        self.parameters, self._likes = {}, {}
        for own, default in found["defaults"].named().items():
            self._add_parameter(own, default.values, own in found["optional"].values)
        self._likes[self.__sweep__.seed or "seed"] = Vector(INTEGER, [])

    def _label(self, path: Path) -> str:
        """From `home`, so that a moved project has the same."""
        return Path(os.path.relpath(path, self.home)).as_posix() if path.drive == self.home.drive else path.as_posix()

    def _add_parameter(self, name: str, described: list[Any], is_optional: bool) -> None:
        if name == "...":
            self.takes_any_name = True
            return
        default: Any = REQUIRED
        kind, annotation = described[0].values[0], Any
        if kind == "constant":
            default = default_from_r(described[1])
            if described[1] is not None:
                self._likes[name] = described[1]
            if name == "seed" and isinstance(default, float) and default.is_integer():
                default = int(default)
            annotation = int | None if type(default) is int and name != "seed" else Any  # type: ignore[assignment]
        elif kind == "expression" or is_optional:
            default = Expression(described[1].values[0] if kind == "expression" else "missing")
        self.parameters[name] = Parameter(name, annotation, default, folder=self.home, takes_missing=True)

    def _declaration(self, declared: Vector | None, data: list[str]) -> Declaration:
        given = declared.named() if declared else {}
        for key in given.keys() - set(_DECLARED):
            raise InputError(
                f'{self._path.name}: attr({self.__name__}, "sweep") has {key!r}: {suggest(key, _DECLARED)}'
            )

        def listed(key: str) -> tuple[str, ...]:
            return tuple(map(str, given[key].values)) if given.get(key) else ()

        def by_name(key: str) -> dict[str, list[str]]:
            named = given[key].named() if given.get(key) else {}
            return {name: own.values if isinstance(own, Vector) else [own] for name, own in named.items()}

        files = (*self.code_files, *(self._label(Path(own)) for own in data), *listed("files"))
        return Declaration(
            dims={name: tuple(own) for name, own in by_name("dims").items()},
            outputs={name: Quantity(name, own[0]) for name, own in by_name("units").items()},
            seed=next(iter(listed("seed")), ""),
            keep=listed("keep"),
            volatile=listed("volatile"),
            files=tuple(dict.fromkeys(files)),
        )

    def fingerprint(self) -> dict[str, str]:
        return self._code | {"the declared dims": digest(repr(sorted(self.__sweep__.dims.items())))}

    def versions(self) -> dict[str, str]:
        return {own if own == "R" else f"R {own}": version for own, version in self._versions.items()}

    def open(self, home: Path, scratch: Path) -> Session:
        defaults = {name: own.default for name, own in self.parameters.items()}
        return RSession(home / self._label(self._path), self.__name__, home, scratch, defaults, self._likes)

    def script(self, arguments: dict[str, Any], seed: int, home: Path) -> str:
        label = self._label(self._path)
        lines = [f"setwd({script.quoted(home.as_posix())})", script.sourcing(label, home / label)]
        codes = {
            name: script.literal(value, _type_of(self._likes.get(name)))
            for name, value in arguments.items()
            if not isinstance(value, Expression) or value.changes
        }
        takes_workdir = self._takes_workdir and "workdir" not in arguments
        if takes_workdir or self.__sweep__.keep:
            lines += script.in_new_folder({name_in_folder(name): name for name in self.__sweep__.files})
        if takes_workdir:
            codes["workdir"] = "getwd()"
        lines += script.calling(script.symbol(self.__name__), codes, seed)
        return "\n".join(lines) + "\n"

    @property
    def _takes_workdir(self) -> bool:
        if "workdir" not in self.parameters:
            return False
        default = self.parameters["workdir"].default
        return default is REQUIRED or (default is None and bool(self.__sweep__.keep))

    def plain_call(
        self, arguments: dict[str, Any], seed: int, home: Path, seconds: float | None
    ) -> dict[str, list[float | str]]:
        return script.leaves_of_result(self.script(arguments, seed, home), seconds)


def _type_of(default: Vector | None) -> RType:
    if default is None:
        return RType(form="nested")
    storage = {10: "logical", 13: "integer", 14: "double", 16: "character", 19: "list"}[default.kind]
    parts = {name: _type_of(part) for name, part in default.named().items()} if storage == "list" else {}
    return RType(storage, "nested", parts)


def _describe(path: Path, name: str) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(
            f"there is no file {path}: {suggest(path.name, (own.name for own in path.parent.glob('*.[Rr]')))}"
        )
    with (
        tempfile.TemporaryDirectory(prefix="sweep-") as scratch,
        closing(RProcess(Path(scratch), quiet=True)) as process,
    ):
        process.ask(
            path=text(path),
            name=text(name),
            start=text(Path.cwd()),
            describe=text(Path(__file__).with_name("describe.R")),
        )
        try:
            failed, found = serial.Reader(process.reply()).read().values
        except Ended as ended:
            raise InputError(
                f"R ended ({ended.args[0]}) while it loaded {path.name}: leave only definitions at its top level"
            ) from None
        except serial.Unreadable as error:
            raise InputError(f'{path.name}: attr({name}, "sweep") holds {error}: give text') from None
    if failed.values[0] == serial.NA_INTEGER:
        raise InputError(f"{path.name} has no function {name!r}: {suggest(name, found.values[0].split())}")
    if failed.values[0]:
        raise InputError(f"{path.name} cannot be loaded: {' '.join(found.values[0].split())}")
    return found.named()
