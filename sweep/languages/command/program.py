"""A program, read as a model."""

import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.engine.runs.workdir import name_in_folder
from sweep.errors import InputError, SweepWarning
from sweep.introspection.declaration import Declaration
from sweep.introspection.external_model import COMMAND, ExternalModel, Session
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.signature.parameters import REQUIRED, Parameter
from sweep.introspection.values.datafiles import checksum
from sweep.languages.command import placeholders
from sweep.languages.command.fields import check_field, numbers_in
from sweep.languages.command.session import STDOUT, CommandSession, with_fields
from sweep.languages.command.shell_script import shell_script
from sweep.languages.r.parser import RParser

_SCRIPTS = {".py", ".r", ".sh", ".jl", ".m", ".pl", ".slim", ".nlogo", ".jar"}

Parser = Callable[..., Any]


class Command(ExternalModel):
    """A program as a model. Its parameters are the placeholders in its arguments and templates."""

    how_to_add_files = "`files`"
    can_take_cores = True

    def __init__(
        self,
        run: Sequence[Any],
        parameters: Mapping[str, Any],
        files: Sequence[str],
        templates: Sequence[str],
        outputs: Sequence[str] | Parser,
        keep: Sequence[str],
        volatile: Sequence[str],
        home: Path,
    ) -> None:
        if isinstance(run, str) or not isinstance(run, Sequence) or not run:
            raise InputError(
                'run: give the program and its arguments as a list, such as ["slim", "-d", "N={N}", "m.slim"]'
            )
        self._run = tuple(map(str, run))
        self._outputs = outputs
        self._templates = tuple(templates)
        self.home = home
        self.__name__ = Path(self._run[0]).stem or "command"
        self.__doc__ = None
        _check_present("files", files, home, Path.exists)
        _check_present("templates", templates, home, Path.is_file)

        files = list(dict.fromkeys([*files, *templates, *self._files_in_arguments()]))
        if isinstance(outputs, RParser):
            self.seeds_itself = True
            self.code_files = tuple(name for name in outputs.code_files if name not in files)
            files = [*files, *(name for name in outputs.files if name not in files)]
        self.__sweep__ = Declaration(keep=tuple(keep), volatile=tuple(volatile), files=tuple(files))

        used = [name for argument in self._run for name in placeholders.names_in_argument(argument)]
        used += [name for template in templates for name in placeholders.names_in_template(home / template)]
        defaults = _defaults(used, parameters)
        self.parameters = {name: Parameter(name, default=default, folder=home) for name, default in defaults.items()}
        if not callable(outputs):  # a function that reads the outputs may take any parameter
            _warn_of_unused(parameters, used)

    def _files_in_arguments(self) -> list[str]:
        """Returns the arguments that are input files, such as the script in ["Rscript", "model.R"].

        The program would not find them in its run's folder unless they were copied there.
        """
        outputs = () if callable(self._outputs) else self._outputs
        return [
            argument
            for position, argument in enumerate(self._run)
            if not os.path.isabs(argument)
            and ".." not in Path(argument).parts
            and ("." in argument or "/" in argument or (position == 0 and not shutil.which(argument)))
            and os.path.isfile(self.home / argument)
            and argument not in outputs
        ]

    def remember(self, **settings: Any) -> None:
        """Keeps the settings that made this model, if they are plain data, so that `sweep replay` can make it again."""
        try:
            self.reference = COMMAND + json.dumps(settings | {"home": str(self.home)})
        except TypeError:
            self.reference = ""

    @property
    def python_functions(self) -> list[Parser]:
        is_python = callable(self._outputs) and not isinstance(self._outputs, RParser)
        return [self._outputs] if is_python else []  # type: ignore[list-item]

    def fingerprint(self) -> dict[str, str]:
        scripts = [
            path
            for path in map(Path, self._run)
            if path.suffix.lower() in _SCRIPTS and os.path.isfile(path) and path.is_absolute()
        ]
        # Where a program is installed is no part of the model.
        words = [Path(self._run[0]).name]
        words += [Path(word).name if Path(word) in scripts else word for word in self._run[1:]]
        outputs = "a function" if callable(self._outputs) else repr(list(self._outputs))
        parts = {
            "the command": digest(*words),
            "its templates": digest(*self._templates),
            "its outputs": digest(outputs),
        }
        if isinstance(self._outputs, RParser):
            parts |= self._outputs.fingerprint()
        return parts | {script.name: checksum(script)[:16] for script in scripts}

    def versions(self) -> dict[str, str]:
        """Returns the program's checksum, which stands for its version, and the versions that an R parser uses."""
        program = shutil.which(self._run[0])
        versions = self._outputs.versions() if isinstance(self._outputs, RParser) else {}
        if program and os.access(program, os.R_OK):
            versions[self.__name__] = f"#{checksum(Path(program))[:12]}"
        return versions

    def check_values(self, values: Mapping[str, Sequence[Any]], sampled: Collection[str] = ()) -> list[str]:
        """Refuses a format, such as {{ K:8.3f }}, that would lose one of the values that a parameter is to take.

        Returns a warning for each format that changes them noticeably.
        """
        cautions: list[str] = []
        fields = [field for argument in self._run for field in placeholders.fields_in_argument(argument)]
        for name in self._templates:
            fields += placeholders.fields_in_template(placeholders.read_template(self.home / name), name)
        for field in fields:
            root = field.name.partition(".")[0]
            if field.name in values:
                field_values = values[field.name]
            else:  # a field of a parameter that is a table of settings
                settings = values.get(root, [self.parameters[root].default] if root in self.parameters else [])
                field_values = [with_fields({root: setting}).get(field.name) for setting in settings]
            cautions += check_field(field, numbers_in(field_values), field.name in sampled)
        return cautions

    def script(self, arguments: dict[str, Any], seed: int, home: Path) -> str:
        """Returns a shell script that repeats one run without sweep, and prints its outputs."""
        values = {name: parameter.default for name, parameter in self.parameters.items()}
        if values.get("seed") is None:
            values["seed"] = seed
        outputs = None if callable(self._outputs) else self._outputs or [STDOUT]
        return shell_script(self._run, values | arguments, home, self.__sweep__.files, self._templates, outputs)

    def open(self, home: Path, scratch: Path) -> Session:
        templates = {name_in_folder(name): placeholders.read_template(home / name) for name in self._templates}
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        outputs = self._outputs.open(home, scratch) if isinstance(self._outputs, RParser) else self._outputs
        files = [name_in_folder(name) for name in self.__sweep__.files]
        return CommandSession(self._run, defaults, templates, outputs or [STDOUT], home, files)


def _check_present(key: str, names: Sequence[str], home: Path, is_present: Callable[[Path], bool]) -> None:
    for name in names:
        if not is_present(home / name):
            raise InputError(f"{key}: there is no {home / name}: give its path from {home}")


def _warn_of_unused(parameters: Collection[str], used: list[str]) -> None:
    """Warns of parameters that no placeholder names, either whole or by one of their fields."""
    seen = {*used, *(name.partition(".")[0] for name in used)}
    unused = [name for name in parameters if name not in seen]
    if unused:
        message = f"the program never sees {', '.join(unused)}: write {{{unused[0]}}} in `run`, or in a template"
        warnings.warn(message, SweepWarning, stacklevel=4)


def _defaults(used: list[str], declared: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the declared defaults, with an entry for each other placeholder."""
    defaults = dict(declared)
    for name in [*used, "workdir"]:
        if name.partition(".")[0] not in declared:
            defaults.setdefault(name, None if name == "seed" else REQUIRED)
    return defaults
