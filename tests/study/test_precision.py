import numpy as np
import pytest
import xarray as xr

import sweep
from tests.support import run_here

RULE = {"min": 10, "max": 2000, "output": "y", "error": 0.1}


def noisy(sd=1.0, mean=0.0, *, rng):
    return {"y": rng.normal(mean, sd), "series": np.zeros(2)}


def used(ds):
    return (ds.status == 0).sum("replicate").values


def test_each_point_gets_about_the_replicates_that_theory_asks():
    ds = run_here(noisy, sweep.grid(sd=[0.01, 1, 3]), replicates=RULE, seed=1)
    assert used(ds)[0] == 10
    np.testing.assert_allclose(used(ds)[1:], [100, 900], rtol=0.35)
    assert (ds.y.std("replicate", ddof=1) / np.sqrt(used(ds)) <= 0.1).all()
    assert set(np.unique(ds.status)) == {0, 2}


def test_a_relative_error():
    ds = run_here(noisy, sweep.grid(mean=[-100, 1]), replicates=RULE | {"relative": True, "error": 0.05}, seed=1)
    assert used(ds)[0] == 10
    assert 250 < used(ds)[1] < 600


def test_workers_other_points_and_the_folders_history_play_no_part(tmp_path):
    expected = run_here(noisy, sweep.grid(sd=[1, 2]), replicates=RULE, seed=2)
    run_here(noisy, sweep.grid(sd=[1]), replicates=1500, seed=2, out=tmp_path)
    ds = run_here(noisy, sweep.grid(sd=[3, 1, 2]), replicates=RULE, seed=2, out=tmp_path, workers=2)
    xr.testing.assert_equal(ds.sel(sd=[1, 2]), expected)


def test_a_point_that_stays_imprecise_is_reported():
    with pytest.warns(sweep.SweepWarning, match="1 points are not as precise"):
        ds = run_here(noisy, sweep.grid(sd=[0, 50]), replicates=RULE | {"max": 45}, seed=1)
    assert used(ds).tolist() == [10, 45]


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"output": "yy"}, "did you mean 'y'"),
        ({"output": "series"}, "single number"),
        ({"min": 3000}, "above max"),
        ({"eror": 1}, "'error'"),
    ],
)
def test_bad_rules(change, phrase):
    with pytest.raises(sweep.InputError, match=phrase):
        run_here(noisy, replicates=RULE | change)
