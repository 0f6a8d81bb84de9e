import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.design.parts import part_numbers
from sweep.store.files.shards import list_shards
from tests.store.test_redo import Killed, edit, stop_at_write
from tests.support import assert_refused, run_here

MODEL = """
    import os
    import sweep

    @sweep.model(keep=["note.txt"])
    def f(a=1, b=0, data="data.txt", *, rng, workdir):
        y = a + b + rng.normal() + float(os.environ.get("SHIFT", 0))
        (workdir / "note.txt").write_text(str(y))
        return {"y": y, "path": rng.normal(size=a)}
"""
ROWS = [{"a": 1, "b": 1}, {"a": 2, "b": 5}]
DESIGN = sweep.grid(a=[1, 2, 3])


@pytest.fixture(autouse=True)
def model(write):
    write("m.py", MODEL)
    write("data.txt", "1")


def run(out, design=DESIGN, **options):
    return run_here("m.py:f", design, out=out, **{"replicates": 2, "seed": 1} | options)


def run_parts(*numbers, count=3, **options):
    for number in numbers:
        run(f"parts/{number}", part=(number, count), **options)
    return [f"parts/{number}" for number in numbers]


def kept_texts(folder):
    return [path.read_text() for path in sweep.files(folder)]


def test_shares_are_equal_and_mixed_across_an_axis_as_long_as_their_number():
    is_included = np.arange(300_000) % 7 > 0
    parts = part_numbers(is_included, 6)
    assert (parts[~is_included] == 0).all()
    assert np.ptp(np.bincount(parts)[1:]) <= 1
    by_value = np.bincount(np.flatnonzero(parts == 1) % 7)[1:]
    np.testing.assert_allclose(by_value, by_value.mean(), rtol=0.05)


def test_parts_merge_to_the_undivided_sweep_and_missing_ones_are_named():
    with pytest.warns(sweep.SweepWarning, match="missing parts of 3: 1,3. 4 of the runs are pending"):
        sweep.merge(run_parts(2), out="all")
    run_parts(1, 3)
    merged = sweep.merge(Path("parts").iterdir(), out="all")
    shutil.rmtree("parts")
    xr.testing.assert_identical(merged, run("whole"))
    assert kept_texts("all") == kept_texts("whole") != []
    shards = sorted(Path("all/shards").iterdir())
    run("all")
    assert sorted(Path("all/shards").iterdir()) == shards


@pytest.mark.parametrize(
    ("first", "second", "whole"),
    [
        (sweep.grid(a=[1, 3]), sweep.grid(a=[2, 3]), DESIGN),
        (sweep.cases(ROWS[:1]), sweep.cases(ROWS[1:]), sweep.cases(ROWS)),
    ],
)
def test_the_designs_of_two_people_are_joined(first, second, whole):
    run("one", first)
    run("two", second)
    xr.testing.assert_equal(sweep.merge(["one", "two"], out="one"), run("whole", whole))


@pytest.mark.slow
def test_a_value_that_each_folder_fixes_becomes_an_axis():
    run("one", fixed={"b": 2})
    run("two", fixed={"b": 1})
    xr.testing.assert_equal(sweep.merge(["one", "two"], out="all"), run("whole", DESIGN * sweep.grid(b=[1, 2])))


@pytest.mark.parametrize("changed", ["the seed", "m.py", "the input file data.txt"])
def test_another_seed_code_or_input_is_refused_by_name(cli, write, changed):
    run("one", None, fixed={"data": "data.txt"})
    if changed == "m.py":
        edit("a + b", "a - b")
    if "data" in changed:
        write("data.txt", "2")
    run("two", None, fixed={"data": "data.txt"}, seed=2 if "seed" in changed else 1)
    assert_refused(cli("merge", "one", "two", "--out", "all"), f"two differs from one in {changed}")
    assert not Path("all").exists()


@pytest.mark.slow
def test_runs_that_two_folders_share_show_a_hidden_difference(monkeypatch):
    run("one", verify=True)
    monkeypatch.setenv("SHIFT", "1")
    run("two")
    with pytest.raises(sweep.InputError, match="two differs from one in what the model gives for y"):
        sweep.merge(["one", "two"], out="all")


@pytest.mark.slow
def test_redone_runs_and_their_versions_survive_a_merge():
    for number, values in enumerate(([1, 2], [3, 4])):
        run(f"f{number}", sweep.grid(a=values))
    edit("a + b", "a + b + 100")
    for number, values in enumerate(([1, 2], [3, 4])):
        run(f"f{number}", sweep.grid(a=values[:1]), redo=True)
        run(f"f{number}", sweep.grid(a=values))
    merged = sweep.merge(["f0", "f1"], out="all")
    assert merged.code_version.values[:, 0].tolist() == [2, 1, 2, 1]
    assert ((merged.y > 50) == (merged.code_version == 2)).all()
    assert [float(text) for text in kept_texts("all")] == merged.y.values.ravel().tolist()


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"seed": None}, "give them all the same one"),
        ({"replicates": {"max": 20, "output": "y", "error": 1}}, "cannot be split"),
        ({"part": (0, 3)}, "count from 1"),
        ({"part": "3"}, "give I/N"),
    ],
)
def test_what_cannot_be_split_is_refused(options, phrase):
    with pytest.raises(sweep.InputError, match=phrase):
        run("out", **{"part": (1, 3)} | options)
    assert not Path("out").exists()


@pytest.mark.slow
def test_a_question_cannot_be_split():
    with pytest.raises(sweep.InputError, match="cannot be split"):
        sweep.solve("m.py:f", {"b": (0.0, 5.0)}, output="y", target=2, seed=1, part=(1, 2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_stop_at_any_write_leaves_the_target_as_it_was_or_merged(monkeypatch):
    folders = run_parts(1, 2, 3)
    whole = run("whole")
    for number in range(1, 100):
        out = f"all{number}"
        sweep.merge(folders[:1], out=out)
        with monkeypatch.context() as patch:
            stop_at_write(patch, number)
            try:
                sweep.merge(folders[1:], out=out)
                break
            except Killed:
                patch.undo()
                assert (sweep.open(out).status == 0).sum() in (2, 6)
        xr.testing.assert_identical(sweep.merge(folders[1:], out=out), whole)
        assert kept_texts(out) == kept_texts("whole")
    assert number > 8


@pytest.mark.slow
def test_a_part_starts_no_scheduler(monkeypatch):
    monkeypatch.setattr("sweep.study.execution.backend.Backend._connect", None)
    assert (run("out", part=(1, 2), workers=2).status == 0).sum() == 3


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_point_stays_excluded_only_if_no_folder_ran_it():
    run("one", sweep.grid(a=[1, 2, 3]), exclude=[{"a": 1}, {"a": 3}])
    run("two", sweep.grid(a=[3, 4, 5]), exclude=[{"a": 4}])
    merged = sweep.merge(["one", "two"], out="all")
    whole = run(None, sweep.grid(a=[1, 2, 3, 4, 5]), exclude=[{"a": 1}, {"a": 4}])
    xr.testing.assert_equal(merged[["y", "status"]], whole[["y", "status"]])


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_damaged_shard_is_named_and_the_other_runs_are_merged():
    run("one", sweep.grid(a=[1]))
    sound = run("two", sweep.grid(a=[2]))
    for shard in list_shards(Path("one/shards")):
        shard.write_bytes(shard.read_bytes()[:-20])
    with pytest.warns(sweep.SweepWarning, match="damaged, so those runs are left out"):
        merged = sweep.merge(["one", "two"], out="all")
    assert merged.y.sel(a=1).isnull().all()
    xr.testing.assert_equal(merged.y.sel(a=[2]), sound.y)
