"""The experiments of each release, as `sweep init` copied them, run unchanged, and so do their commands."""

import ast
import json
import re
import shutil
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import sweep
from sweep.cli.commands.run import build_request
from sweep.formats.configuration.experiment import bundled
from sweep.old_names import MOVED
from sweep.study.request.validation import check
from tests.release import FIRST, FORMATS, REDUCED, SAMPLES, unpack
from tests.support import run_here


@pytest.fixture(params=FORMATS)
def release(request, tmp_path_factory):
    return unpack(request.param, tmp_path_factory)


def test_all_that_the_experiments_of_a_release_import_is_there(release):
    experiments = release.folder / "experiments"
    assert {path.name for path in experiments.iterdir()} == REDUCED[release.commit].keys()
    for file in experiments.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sweep"):
                exec(ast.unparse(node), {})


def test_every_analysis_that_results_of_a_release_name_is_there(release):
    code = "".join(file.read_text(encoding="utf-8") for file in (release.folder / "sweep/models").rglob("*.py"))
    names = set(re.findall(r'analysis="([\w.]+)"', code))
    assert len(names) >= 8
    assert all(callable(import_module(name).analyse) for name in names)


def test_results_that_name_an_old_analysis_get_its_findings(cli):
    ds = run_here("metapop_connectivity", out="out")
    assert cli("report", "out").err == ""
    headings = re.findall("<h3>.*</h3>", Path("out/report.html").read_text(encoding="utf-8"))
    Path("old").mkdir()
    ds.assign_attrs(analysis="sweep.models.metapop.findings").to_netcdf("old/results.nc")
    assert cli("report", "old/results.nc").err == ""
    assert re.findall("<h3>.*</h3>", Path("old/report.html").read_text(encoding="utf-8")) == headings


def test_the_decorator_keeps_its_name():
    from sweep.model import Quantity, model

    assert (model, Quantity) == (sweep.model, sweep.Quantity)


@pytest.mark.parametrize("name", MOVED)
def test_an_old_module_imports(name):
    assert Path(import_module(f"sweep.models.{name}").__file__).is_file()


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "name"), [(commit, name) for commit in REDUCED for name in REDUCED[commit]])
def test_an_experiment_of_a_release_runs(tmp_path_factory, cli, commit, name):
    released = unpack(commit, tmp_path_factory).folder / "experiments" / name
    if commit != FIRST and contents(released) == contents(bundled()[name].parent):
        pytest.skip("it is the same as today's, which has its own test")
    study = shutil.copytree(released, Path(name)) / "experiment.toml"
    if name in SAMPLES:
        text = re.sub(r"(?m)^n = \d+", f"n = {SAMPLES[name]}", study.read_text(encoding="utf-8"))
        study.write_text(text, encoding="utf-8")
    words = REDUCED[commit][name].split()
    ended = cli("run", study, *words, "--workers", 0, "--no-verify", "--no-report", "--out", "out")
    assert ended.code == 0, ended
    assert "the results are safe" not in ended.err


def typed(values):
    return ",".join(value if isinstance(value, str) else json.dumps(value) for value in values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_todays_experiments_take_the_axes_of_a_release_on_the_command_line(release):
    tried = []
    for file in sorted(release.folder.glob("experiments/*/experiment.toml")):
        grid = tomllib.loads(file.read_text(encoding="utf-8")).get("grid", {})
        for parameter, values in grid.items():
            if isinstance(values, list) and len(values) > 1:
                word = f"{parameter}={typed([values[0], values[-1]])}"
                assert parameter in check(build_request(file.parent.name, [word], None, False)).plan.sizes
                tried.append((file.parent.name, word))
    assert ("ray-ne-bias", "N=1000,10000") in tried
