import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.store.files import atomic
from tests.support import assert_refused, needs, run_here, take_calls

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

MODEL = """
    def f(a=1, *, rng):
        with open("calls.log", "a") as log:
            log.write("run\\n")
        y = a + rng.normal()
        return {"y": y}
"""


class Killed(BaseException):
    pass


@pytest.fixture
def study(write):
    def study(*values, out="out", replicates=2, **options):
        return run_here("m.py:f", sweep.grid(a=values), replicates=replicates, seed=1, out=out, **options)

    write("m.py", MODEL)
    study.before = study(1, 2, 3)
    take_calls()
    return study


def edit(old, new):
    Path("m.py").write_text(Path("m.py").read_text().replace(old, new))


def test_a_redo_replaces_only_the_named_runs_and_the_results_say_which_code_made_each(study, cli):
    edit("y = a", "y = 100 + a")
    redone = study(2, redo=True)
    assert take_calls() == 2
    assert "code_version" not in redone
    assert "kept_across_changes" not in redone.attrs
    xr.testing.assert_equal(sweep.open("out/replaced/before-redo-1.nc"), study.before.sel(a=[2]))

    whole = study(1, 2, 3)
    assert take_calls() == 0
    np.testing.assert_allclose(whole.y - study.before.y, [[0, 0], [100, 100], [0, 0]])
    assert whole.code_version.values.tolist() == [[1, 1], [2, 2], [1, 1]]
    old, new = json.loads(whole.code_versions)
    assert (old["runs"], new["runs"]) == (4, 2)
    assert "m.py" in new["changed"]
    assert list(sweep.summarize(whole).data_vars) == list(sweep.summarize(study.before).data_vars)
    assert "4 by version 1, 2 by version 2" in cli("status", "out").out
    assert "made by version 1" in cli("replay", "out", "a=1", "replicate=0").err

    study(1, 3, redo=True)
    xr.testing.assert_identical(study(1, 2, 3), study(1, 2, 3, out=None))


def test_a_refusal_gives_the_cost_of_each_way_on(study, cli):
    edit("y = a", "y = 100 + a")
    ended = cli("run", "m.py:f", "a=3,4,5", "--replicates", 2, "--out", "out", "--no-report")
    assert_refused(ended, "--redo: 6 runs", "--keep-old: 4 runs", "--out: 6 runs", "--overwrite: 6 runs")


def test_a_new_output_is_filled_in_and_runs_that_lack_it_are_counted(study):
    edit('{"y": y}', '{"y": y, "count": 7}')
    study(1, redo=True)
    whole = study(1, 2, 3)
    np.testing.assert_equal(whole["count"].values[:, 0], [7, np.nan, np.nan])
    assert "4 of the runs, made by version 1 of the code, have no count" in whole.warnings


def test_old_runs_cannot_outvote_a_new_shape_and_a_replaced_run_leaves_nothing_behind(study):
    edit('{"y": y}', '{"y": [y, y]} if a == 1 else 1 / 0')
    assert study(1, 2, redo=True).status.values.tolist() == [[0, 0], [1, 1]]
    whole = study(1, 2, 3)
    assert whole.status.values.tolist() == [[0, 0], [1, 1], [1, 1]]
    assert np.isfinite(whole.y).sum() == 4
    assert "runs of newer code give numbers along" in whole.errors


@pytest.mark.slow
def test_replicates_until_precise_are_decided_by_the_new_runs_alone(study):
    rule = {"min": 4, "max": 200, "output": "y", "error": 0.2}
    study(1, replicates=rule)
    edit("rng.normal()", "rng.normal() / 2")
    xr.testing.assert_equal(study(1, replicates=rule, redo=True), study(1, replicates=rule, out=None))


@pytest.mark.slow
def test_a_finished_redo_starts_afresh_and_leaves_excluded_points(study):
    for _ in range(2):
        study(1, 2, redo=True, exclude=[{"a": 1}])
        assert take_calls() == 2
    study(1, 2, 3)
    assert take_calls() == 0


def stop_at_write(monkeypatch, number):
    """Stops the sweep before it writes its file of this number, and lets it write no other."""
    replacing = atomic.replacing
    writes = []

    def counted(path):
        writes.append(path)
        if len(writes) >= number:
            raise Killed
        return replacing(path)

    monkeypatch.setattr(atomic, "replacing", counted)
    monkeypatch.setattr("sweep.store.files.shards.SECONDS_BETWEEN_SHARDS", 0)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 11))
def test_a_stop_at_any_write_loses_nothing_and_the_same_command_goes_on(study, monkeypatch, number):
    edit("y = a", "y = 100 + a")
    with monkeypatch.context() as patch:
        stop_at_write(patch, number)
        try:
            study(1, 2, redo=True)
        except Killed:
            pass
        else:
            pytest.skip("the redo takes fewer writes")
    stopped = sweep.open("out")
    added = (stopped.y - study.before.y).round()
    assert np.isin(added, [0, 100]).all()
    if stopped.sizes["a"] == 2 and (added == 0).any():
        assert "a redo is not finished" in stopped.warnings
    take_calls()
    study(1, 2, redo=True)
    assert take_calls() == 4 - (added == 100).sum()
    np.testing.assert_allclose(study(1, 2, 3).y - study.before.y, [[100, 100], [100, 100], [0, 0]])


@pytest.mark.parametrize(("options", "calls"), [({}, 2), ({"keep_old": True}, 0)])
def test_a_later_command_finishes_a_stopped_redo_unless_it_keeps_the_old_runs(study, monkeypatch, options, calls):
    edit("y = a", "y = 100 + a")
    with monkeypatch.context() as patch:
        stop_at_write(patch, 4)  # after the replaced runs, the plan and the manifest
        with pytest.raises(Killed):
            study(2, redo=True)
    take_calls()
    assert "not finished" not in study(1, 2, 3, **options).attrs.get("warnings", "")
    assert take_calls() == calls


@pytest.mark.slow
def test_a_redo_for_no_visible_reason_starts_a_version_unless_the_old_runs_repeat(study):
    study(1, redo=True, verify=True)
    assert "code_version" not in study(1, 2, 3)
    study(2, redo=True)
    assert study(1, 2, 3).code_version.values[:, 0].tolist() == [1, 2, 1]


@pytest.mark.slow
def test_a_question_cannot_be_redone(study):
    with pytest.raises(sweep.InputError, match="no part can be redone"):
        sweep.solve("m.py:f", {"a": (0.0, 5.0)}, output="y", target=2, redo=True)


def test_a_redo_of_scattered_points_leaves_the_runs_that_were_stored_between_them(write):
    write("m.py", "def f(a=1):\n    return {'y': a, 'path': [a, -a]}")
    values = np.arange(300)
    chosen = [0, 57, 58, 140, 211, 299]
    run_here("m.py:f", sweep.grid(a=values), out="out")
    edit("    return", "    a += 1000\n    return")
    run_here("m.py:f", sweep.grid(a=chosen), out="out", redo=True)
    whole = run_here("m.py:f", sweep.grid(a=values), out="out")
    expected = values + 1000 * np.isin(values, chosen)
    np.testing.assert_equal(whole.y.values, expected)
    np.testing.assert_equal(whole.path.values, np.column_stack([expected, -expected]))


@pytest.mark.slow
def test_a_redo_runs_a_changed_program_at_the_named_points_only(write, cli):
    needs("sh")
    write("model.sh", "echo $(($1 * 2))")
    write("study.toml", '[command]\nrun = ["sh", "model.sh", "{a}"]\n')

    def run(*words):
        return cli("run", "study.toml", *words, "--out", "out", "--workers", 0, "--no-report")

    first = run("a=1,2,3")
    assert first.code == 0, first.err
    write("model.sh", "echo $(($1 * 200))")
    assert_refused(run("a=1,2,3"), "model.sh", "--redo")
    assert run("a=2", "--redo").code == 0
    assert run("a=1,2,3").code == 0
    whole = sweep.open("out")
    assert whole.value.values.tolist() == [2, 400, 6]
    assert whole.code_version.values.tolist() == [1, 2, 1]
    assert sweep.open("out/replaced/before-redo-1.nc").value.item() == 4
