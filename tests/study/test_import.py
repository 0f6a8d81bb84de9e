import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep import InputError, SweepWarning, from_table
from tests.analysis.sweeps import evaluate
from tests.support import assert_refused, run_here

UNIT = {"a": (0, 1), "b": (0, 1)}


def simulated_runs(points=60):
    a, b = np.random.default_rng(0).random((2, points))
    return pd.DataFrame({"a": a, "b": b, "y": 2 * a - b})


def model(a=0.5, b=0.5, name="=x", shares=(0.5, 0.5), *, rng):
    if a > 0.95:
        raise ValueError("too large")
    years = {"year": [2001, 2002, 2003]}
    return {
        "y": 2 * a - b + rng.normal(0, 0.1),
        "count": int(10 * a),
        "alive": a > b,
        "note": f"-{name}",
        "N": xr.DataArray(a + rng.random(3), years),
        "catch": xr.DataArray(b + rng.random(3), years),
        "ages": rng.random((2, 2)),
    }


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
@pytest.mark.parametrize(
    ("design", "file"),
    [
        (sweep.grid(a=[0.3, 0.1, 1.0], b=[0.2], name=["p", "+q"]), "runs.csv"),
        (sweep.morris(UNIT, 4) * sweep.grid(name=["p", "q"]), "runs.csv"),
        (sweep.lhs(UNIT | {"shares": {"distribution": "dirichlet", "alpha": [1, 1]}}, 12), "runs.parquet"),
        (sweep.cases([{"case": "low", "a": 0.1, "b": 0.2}, {"case": "high", "a": 0.9, "b": 0.2}]), "runs.csv"),
    ],
)
@pytest.mark.slow
def test_an_export_comes_back_the_same(cli, design, file):
    original = run_here(model, design, replicates=2, seed=1, out="original")
    cli("export", "original", file)
    back = from_table(file)
    assert back.parameters == original.parameters
    assert set(back.data_vars) == set(original.data_vars)
    for name, array in original.data_vars.items():
        assert back[name].dims == array.dims
        np.testing.assert_array_equal(back[name], array)
    for name, coord in original.coords.items():
        assert back[name].variable.equals(coord.variable)
    if "morris_trajectory" in back.coords:
        np.testing.assert_array_equal(*(sweep.sensitivity(ds.y, max_lost=1).mu_star for ds in (back, original)))


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
def test_repeated_rows_are_replicates_in_any_order_and_empty_ones_failed():
    rows = [(2, "x", 5.0), (1, "x", 1.0), (1, "z", 7.0), (1, "x", 3.0), (2, "z", None), (2, "z", 4.0)]
    ds = from_table(pd.DataFrame(rows, columns=["r", "kind", "y"]).assign(K=10), ["r", "kind", "K"])
    assert ds.y.dims == ("r", "kind", "replicate")
    np.testing.assert_array_equal(ds.y.mean("replicate"), [[2, 7], [5, 4]])
    np.testing.assert_array_equal(ds.status, [[[0, 0], [0, 2]], [[0, 2], [1, 0]]])
    assert ds.K == 10


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
@pytest.mark.slow
def test_a_sample_that_was_run_in_each_scenario_gives_indices_in_each():
    runs = simulated_runs()
    table = pd.concat([runs.assign(scenario="now"), runs.assign(scenario="later", y=runs.b - 2 * runs.a)])
    ds = from_table(table, ["scenario", "a", "b"])
    assert ds.y.dims == ("sample", "scenario")
    assert (np.sign(sweep.sensitivity(ds.y).PRCC) == [[1, -1], [-1, 1]]).all()
    indices = sweep.sensitivity(ds.y.sel(scenario="now"), method="emulator")
    np.testing.assert_allclose(indices.S1, [0.8, 0.2], atol=0.07)


def test_a_crossing_is_found_in_an_imported_grid():
    effort = np.repeat(np.arange(10), 20)
    table = pd.DataFrame({"effort": effort, "catch": 2 * effort + np.random.default_rng(0).normal(size=200)})
    assert sweep.crossing(from_table(table, "effort").catch, "effort", 9).effort == pytest.approx(4.5, abs=0.2)


def test_rows_along_time_are_not_silently_replicates():
    rows = [(r, seed + 10 * r, year, r * year + seed / 8) for r in (1, 2) for seed in (0, 1) for year in (1, 2, 3)]
    table = pd.DataFrame(rows[1:], columns=["r", "seed", "year", "N"])
    with pytest.warns(SweepWarning, match="year takes the same values at every point"):
        from_table(table, "r", ignore="seed")
    with pytest.raises(InputError, match="tells runs apart"):
        from_table(table, "r", along="year")
    ds = from_table(table, "r", along="year", replicate="seed")
    np.testing.assert_array_equal(ds.N.sel(r=1), [[np.nan, 2, 3], [1.125, 2.125, 3.125]])
    assert (ds.status == 0).all()


def test_settings_above_the_header_and_spaces_in_names(write):
    rows = simulated_runs().rename(columns={"a": "birth rate"}).to_csv(index=False)
    with pytest.warns(SweepWarning, match="birth_rate"):
        ds = from_table(write("runs.csv", f"Simulated runs\nwidth,height,seed\n20,30,1\n{rows}"), ["birth rate", "b"])
    np.testing.assert_array_equal(ds.y.birth_rate, simulated_runs().a)


@pytest.mark.parametrize(
    ("cells", "cause"), [([0.1, "#DIV/0!", 0.3], "'#DIV/0!' among its numbers"), (["lake", "Lake", "sea"], "has both")]
)
def test_a_slip_in_a_parameter_is_named(cells, cause):
    with pytest.warns(SweepWarning, match=cause):
        from_table(pd.DataFrame({"a": cells, "y": [1, 2, 3]}), "a")


def test_columns_named_like_an_exports_do_not_make_one():
    table = simulated_runs().assign(run=range(60), status="ok")[["run", "a", "b", "status", "y"]]
    assert from_table(table, ["a", "b"], ignore="run").y.dims == ("sample",)


def _one_at_a_time():
    steps = np.linspace(0, 1, 30)
    return pd.DataFrame({"a": [*steps, *[0.5] * 30], "b": [*[0.5] * 30, *steps], "y": range(60)})


def _saltelli():
    y = evaluate(lambda a, b, c: a + b, sweep.sobol(UNIT | {"c": (0, 1)}, 32))
    return pd.DataFrame({"a": y.a, "b": y.b, "c": y.c, "y": y})


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (simulated_runs(12), "12 points are few"),
        (simulated_runs(100).eval("b = a + b / 5"), "a and b vary together"),
        (_one_at_a_time(), "one parameter at a time"),
        (_saltelli(), "not independent"),
    ],
)
def test_a_poor_sample_is_named_on_import_and_again_with_its_indices(table, cause):
    with pytest.warns(SweepWarning, match=cause):
        ds = from_table(table, list(table.columns.drop("y")))
    with pytest.warns(SweepWarning, match=cause):
        sweep.sensitivity(ds.y)


@pytest.mark.parametrize(
    ("text", "parameters", "cause"),
    [
        ("a,y\n1,2\n2,3\n", None, "say which columns"),
        ("a,y\n1,2\n2,3\n", ["c"], "no column 'c'"),
        ("a,y\n1,2\n2,3\n", ["a", "y"], "no column left"),
        ("a,y\n1,2\n,3\n", ["a"], "row 2 below the header: a has no value"),
        ("a,y\n1,2\n2,crashed\n3,4\n", ["a"], "y is 'crashed' among numbers"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(write, text, parameters, cause):
    with pytest.raises(InputError, match=cause):
        from_table(write("runs.csv", text), parameters)


@pytest.mark.slow
def test_the_commands_work_on_an_imported_folder(cli, write, tmp_path):
    simulated_runs().rename(columns={"y": "kg/ha"}).to_csv("runs.csv", index=False)
    ended = cli("import", "runs.csv", "--parameters", "a,b", "--no-report")
    assert ended.code == 0
    assert "sample: 60 points of a, b" in ended.out
    assert "so they are kg_ha" in ended.err
    assert "60 done" in cli("status", "results/runs").out
    assert "PAWN_floor" in cli("sensitivity", "results/runs", "--method", "pawn").out
    assert cli("report", "results/runs", "--method", "delta").code == 0
    page = (tmp_path / "results/runs/report.html").read_text(encoding="utf-8")
    assert "The distribution of kg_ha depends on a" in page
    assert "could not be made" not in page

    write("other/notes.txt", "mine")
    simulated_runs().to_csv("runs.csv", index=False)
    assert_refused(cli("import", "runs.csv", "--parameters", "a,b", "--out", "other"), "left alone")
