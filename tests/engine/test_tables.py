"""Tables that runs return: when they give single values, and how their rows are aligned."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.report.tables import summary_tables
from tests.support import needs, run_here

COUNTS = {"hare": 100, "lynx": 2, "wolf": 7}


def census(seen=("hare", "lynx")):
    return pd.DataFrame({"species": list(seen), "n": [COUNTS[species] for species in seen]})


def test_a_frame_of_one_row_gives_single_values():
    ds = run_here(lambda n=1: pd.DataFrame({"test": ["t"], "p": 1 / n, "hit": n > 2}), sweep.grid(n=[2, 4]))
    assert (ds.p.dims, ds.p.values.tolist(), ds.hit.values.tolist()) == (("n",), [0.5, 0.25], [False, True])
    assert ds.test.values.tolist() == ["t", "t"]


@pytest.mark.parametrize("rows", [[1, 3], [0, 1], [0, 1, 3]])
def test_a_table_that_shrinks_stays_a_table(rows):
    ds = run_here(lambda rows=1: pd.DataFrame({"mass": np.arange(rows) + 0.5}), sweep.grid(rows=rows))
    assert not ds.status.any()
    assert ds.mass.count("index").values.tolist() == rows


@pytest.mark.parametrize(
    ("wrap", "prefix"),
    [(lambda table: table, ""), (lambda table: {"a": table}, "a_"), (lambda table: table.to_dict("records"), "")],
)
def test_rows_are_aligned_by_their_keys(wrap, prefix):
    design = sweep.grid(seen=[["lynx"], ["wolf", "hare"], [], ["hare", "lynx"]])
    ds = run_here(lambda seen=(): wrap(census(seen)), design)
    assert not ds.status.any()
    assert ds[f"{prefix}species"].values.tolist() == ["hare", "lynx", "wolf"]
    nan = np.nan
    np.testing.assert_equal(ds[f"{prefix}n"].values, [[nan, 2, nan], [100, nan, 7], [nan] * 3, [100, 2, nan]])


def test_rows_that_every_run_shares_keep_their_places():
    ds = run_here(lambda k=1: census(["wolf", "hare"]), sweep.grid(k=[1, 2]))
    assert ds.n.dims == ("k", "index")
    assert ds.n.sel(index=0).values.tolist() == [7, 7]
    assert ds.species.values.tolist() == ["wolf", "hare"]


def test_several_keys_and_only_those_that_are_needed():
    def survey(rng, scenario="a"):
        rows = [(scenario, year, species, year + n, "fine") for year in (1, 2, 3) for species, n in COUNTS.items()]
        table = pd.DataFrame(rows, columns=["label", "year", "species", "n", "state"])
        return table.sample(6, random_state=rng)

    ds = run_here(survey, sweep.grid(scenario=["a", "b"]), replicates=15, seed=1)
    assert {"label", "state"} <= set(ds.data_vars)
    counts = ds.n.set_index(index=["year", "species"]).unstack()
    assert ((counts - counts.year).mean(["scenario", "replicate"]) == list(COUNTS.values())).all()
    (table,) = summary_tables(ds.sel(scenario="a"))
    assert table.subject == "n by year and species"


def test_a_column_that_repeats_in_any_run_is_no_key():
    ds = run_here(lambda last=2: pd.DataFrame({"age": [3, last], "kg": [1.5, 2.5]}), sweep.grid(last=[2, 3]))
    assert (ds.age.values.tolist(), ds.kg.values.tolist()) == ([[3, 2], [3, 3]], [[1.5, 2.5]] * 2)


def test_times_that_are_each_runs_own_are_no_key():
    ds = run_here(lambda rng: pd.DataFrame({"t": np.sort(rng.random(3)), "n": [1, 2, 3]}), replicates=4, seed=1)
    assert ds.n.values.tolist() == [[1, 2, 3]] * 4


@pytest.mark.slow
def test_aligned_runs_pass_their_spot_checks_and_resume(tmp_path):
    def model(rng):
        return census(rng.permutation(list(COUNTS))[: rng.integers(1, 4)].tolist()).rename(columns={"n": "status"})

    for replicates in (3, 12):
        with pytest.warns(sweep.SweepWarning) as caught:
            ds = sweep.run(model, replicates=replicates, seed=1, out=tmp_path, workers=0, progress=False, verify=3)
        assert all("'status' as 'status_out'" in str(warning.message) for warning in caught)
    assert ds.status_out.mean("replicate").values.tolist() == [COUNTS[name] for name in ds.species.values]


def test_runs_stored_without_marks_on_their_tables_join_new_ones(tmp_path, monkeypatch):
    def run(**design):
        return run_here(census, sweep.grid(**design), out=tmp_path)

    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("sweep.engine.outputs.flatten.Rows", lambda *_: None)
        assert run(seen=[["lynx"], ["hare"]]).n.values.tolist() == [[2], [100]]
    ds = run(seen=[["lynx"], ["hare"], ["hare", "lynx"]])
    np.testing.assert_equal(ds.n.values, [[np.nan, 2], [100, np.nan], [100, 2]])


@pytest.mark.slow
def test_tables_from_r(write, cli):
    needs("Rscript")
    write(
        "m.R",
        """
        f <- function(k = 1) {
          fish <- matrix(1:8, 4)[seq_len(k + 1), ]
          list(
            trial = data.frame(t = c(statistic = k / 2), hit = k > 0),
            fate = data.frame(year = if (k == 1) NA else 10 * k, n = k),
            herd = data.frame(age = c(3, 3 + k), kg = c(1.5, 2.5)),
            catch = data.frame(year = c(1, 2, 2)[seq_len(k + 1)], gear = c("a", "a", "b")[seq_len(k + 1)], n = k),
            alive = data.frame(year = seq_len(k), n = seq_len(k) * 5),
            shares = c(cod = 0.25, ray = 0.5, eel = 0.75)[3:(3 - k)], fish = fish
          )
        }
        """,
    )
    ds = run_here("m.R:f", sweep.grid(k=[0, 1, 2]))
    nan = np.nan
    assert not ds.status.any()
    assert (ds.trial_t.values.tolist(), ds.trial_hit.values.tolist()) == ([0, 0.5, 1], [False, True, True])
    np.testing.assert_equal(ds.fate_year.values, [0, nan, 20])
    assert ds.herd_age.values.tolist() == [[3, 3], [3, 4], [3, 5]]
    assert (ds.catch_year.values.tolist(), ds.catch_gear.values.tolist()) == ([1, 2, 2], ["a", "a", "b"])
    np.testing.assert_equal(ds.alive_n.sel(alive_year=2).values, [nan, nan, 10])
    np.testing.assert_equal(ds.shares.sel(shares_index="eel").values, [0.75] * 3)
    np.testing.assert_equal(ds.fish[0].values, [[1, 5], [nan, nan], [nan, nan]])


def test_a_constant_integer_is_not_summarised_as_a_share():
    def model(*, rng):
        return {"deaths": 0, "stocks": 1, "extinct": bool(rng.random() > 1)}

    (table,) = summary_tables(run_here(model, sweep.grid(), replicates=2))
    assert dict(table.rows) == {"deaths": "0", "stocks": "1", "extinct": "0 (0 to 0.84)"}
