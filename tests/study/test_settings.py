import inspect
from dataclasses import fields

import pytest
import typer

import sweep
from sweep.cli.flags import read_flags
from sweep.cli.main import app
from sweep.study.settings import Settings

RELEASED = {
    **dict.fromkeys(["fixed", "exclude", "replicates", "seed", "common_random_numbers", "out", "workers", "client"]),
    **dict.fromkeys(["wait", "timeout", "memory_limit"]),
    **dict.fromkeys(["retry_failed", "overwrite", "keep_old", "dashboard"], False),
    **dict.fromkeys(["verify", "progress"], True),
}
FUNCTIONS = pytest.mark.parametrize("name", ["run", "calibrate", "solve"])


@FUNCTIONS
def test_the_signature_and_the_help_show_every_setting(name):
    function = getattr(sweep, name)
    parameters = inspect.signature(function).parameters
    assert {setting: parameters[setting].default for setting in RELEASED} == RELEASED
    assert all(f"    {setting}: " in inspect.getdoc(function) for setting in RELEASED)


@FUNCTIONS
def test_a_misspelt_setting_is_a_type_error_and_bad_input(name):
    with pytest.raises(TypeError, match=f"{name} has no argument 'worker': did you mean 'workers'") as raised:
        getattr(sweep, name)(lambda r=1: r, worker=0)
    assert isinstance(raised.value, sweep.InputError)


def test_flags_that_are_left_out_give_the_defaults_of_python():
    command = typer.main.get_command(app).commands["run"]
    parsed = command.make_context("run", ["model.py:f"]).params
    flags = {setting.name: parsed[setting.name] for setting in fields(Settings) if setting.metadata["flag"]}
    assert read_flags(flags) == Settings()
