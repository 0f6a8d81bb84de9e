"""The flags of `sweep run` that stand for the settings which it shares with Python."""

import inspect
from collections.abc import Mapping
from dataclasses import Field, fields
from typing import Annotated, Any

from typer import Option

from sweep.study.settings import Function, Settings, keyword_parameter


def with_setting_flags(command: Function) -> Function:
    """Replaces `**flags` in a command's signature by a parameter for each setting's flag, which typer then reads."""
    signature = inspect.signature(command)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "flags"]
    parameters += _flag_parameters()
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command


def read_flags(flags: Mapping[str, Any]) -> Settings:
    """Returns the settings for these flags. A switch that was left off does not override an experiment file."""
    defaults = {parameter.name: parameter.default for parameter in _flag_parameters()}
    return Settings(**{name: value for name, value in flags.items() if value != defaults[name]})


def _flag_parameters() -> list[inspect.Parameter]:
    return [_flag_parameter(setting) for setting in fields(Settings) if setting.metadata["flag"]]


def _flag_parameter(setting: Field[Any]) -> inspect.Parameter:
    flag = setting.metadata["flag"]
    help_text = f"{setting.metadata['description']} {flag.note}".strip()
    if flag.value_type is not bool:
        option = Option(metavar=flag.metavar, help=help_text)
        return keyword_parameter(setting.name, setting.default, Annotated[flag.value_type | None, option])
    name = setting.name.replace("_", "-")
    spelling = f"--{name}/--no-{name}" if setting.default else f"--{name}"
    return keyword_parameter(setting.name, bool(setting.default), Annotated[bool, Option(spelling, help=help_text)])
