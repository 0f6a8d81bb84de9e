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


@FUNCTIONS
def test_a_report_needs_a_folder(name):
    with pytest.raises(sweep.InputError, match=r"report: .* give `out`"):
        getattr(sweep, name)(lambda r=1: r, report=True)


def test_python_writes_a_report_only_on_request(tmp_path):
    options = {"out": tmp_path, "workers": 0, "verify": False}
    sweep.run(lambda r=1: {"biomass": r}, **options).close()
    assert not (tmp_path / "report.html").exists()
    results = sweep.run(lambda r=1: {"biomass": r}, report=True, **options)
    assert results.biomass == 1
    assert "biomass" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_python_reads_a_cluster_file(write):
    write("queue.toml", 'kind = "slurm"\njobs = 0\n[job]\n')
    with pytest.raises(sweep.InputError, match=r"queue\.toml: jobs"):
        sweep.run(lambda r=1: r, cluster="queue.toml")
    with pytest.raises(sweep.InputError, match="give the path of a cluster file"):
        sweep.run(lambda r=1: r, cluster=object())
