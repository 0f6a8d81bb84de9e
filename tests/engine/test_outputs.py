import json
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from tests.support import run_here


def test_arrays_of_different_lengths_are_padded():
    @sweep.model(dims={"size": "year"}, outputs={"size": sweep.Quantity("stock", "t")})
    def grow(years: int = 3):
        return {"size": np.arange(years)}

    ds = run_here(grow, sweep.grid(years=[3, 0, 1]))
    np.testing.assert_equal(ds["size"].values, [[0, 1, 2], [np.nan] * 3, [0, np.nan, np.nan]])
    assert ds["size"].attrs == {"long_name": "stock", "units": "t"}


def test_labels_are_joined_by_value_not_position():
    def series(start=0, sites=("b", "a")):
        years = np.arange(start, start + 2)
        values = [[year * 10 + ord(site[0]) - 96 for site in sites] for year in years]
        return {"n": xr.DataArray(values, {"year": ("year", years, {"units": "years"}), "site": list(sites)})}

    ds = run_here(series, sweep.cases([{"start": 3}, {"start": 2, "sites": ["a", "cod"]}]))
    assert ds.year.values.tolist() == [2, 3, 4]
    assert ds.site.values.tolist() == ["b", "a", "cod"]
    assert ds.year.units == "years"
    nan = np.nan
    np.testing.assert_equal(ds.n[0].values, [[nan] * 3, [32, 31, nan], [42, 41, nan]])
    np.testing.assert_equal(ds.n[1].values, [[nan, 21, 23], [nan, 31, 33], [nan] * 3])


def test_an_output_named_after_a_dimension_labels_it():
    model = sweep.model(dims={"n": "year", "year": "year"})(lambda: {"year": [1990, 1995], "n": [4.0, 5.0]})
    assert run_here(model).n.sel(year=1995) == 5


def test_a_reused_buffer_is_copied():
    def reusing(i=0, _result={"a": np.zeros(2), "set": set()}):  # noqa: B006, B008  # a set keeps the engine from copying it
        _result["a"][:] = i
        return {"a": _result["a"]}

    assert run_here(reusing, sweep.grid(i=range(100))).a[:, 0].values.tolist() == list(range(100))


def test_types_survive():
    ds = run_here(
        lambda i=0: {"big": 2**62 + i, "flag": i > 0, "text": "é" * i, "mixed": 0.5 if i else 1, "some": i or None},
        sweep.grid(i=[0, 1, 5]),
    )
    assert ds.big.values.tolist() == [2**62, 2**62 + 1, 2**62 + 5]
    assert ds.flag.dtype == bool
    assert ds.text.values.tolist() == ["", "é", "ééééé"]
    assert ds.mixed.values.tolist() == [1, 0.5, 0.5]
    np.testing.assert_equal(ds.some.values, [np.nan, 1, 5])


def test_a_missing_boolean_is_not_true():
    ds = run_here(lambda i=0: {"flag": False}, sweep.grid(i=[0, 1]), exclude=[{"i": 1}])
    np.testing.assert_equal(ds.flag.values, [0, np.nan])


@pytest.mark.parametrize(
    ("result", "name", "expected"),
    [
        (1.5, "value", 1.5),
        (namedtuple("Result", "y")(2), "y", 2),
        (xr.Dataset({"y": ("t", [1, 2])}, {"date": ("t", ["a", "b"])}), "date", ["a", "b"]),
        (pd.DataFrame({"y": [3, 4]}, pd.Index([7, 8], name="age")), "age", [7, 8]),
        ({"y": pd.Series({"cod": 1.0})}, "y_index", ["cod"]),
        ({"y": np.ma.masked_less([1, 5], 2)}, "y", [np.nan, 5]),
        ({"y": xr.DataArray([2.0], dims="t", attrs={"scale_factor": 10})}, "y", [2]),
    ],
)
def test_kinds_of_result(result, name, expected):
    np.testing.assert_equal(run_here(lambda: result)[name].values, np.array(expected))


@pytest.mark.parametrize("odd_one", [0, 17, 39])
@pytest.mark.parametrize(
    ("odd", "phrase"),
    [
        ({"y": [1, 2]}, "wrong shape"),
        ({"y": "text"}, "wrong shape"),
        ({"y": 1j}, "complex"),
        ({"y": [[1], [1, 2]]}, "unequal length"),
        ({"y": xr.DataArray([1, 2], {"t": [0, 0]})}, "repeat"),
        (None, "returned nothing"),
    ],
)
def test_a_wrong_output_fails_its_own_run_only(odd_one, odd, phrase):
    with pytest.warns(sweep.SweepWarning, match=phrase):
        ds = run_here(lambda i=0: odd if i == odd_one else {"y": i}, sweep.grid(i=range(40)))
    assert np.flatnonzero(ds.status).tolist() == [odd_one]
    np.testing.assert_equal(ds.y.values, np.where(ds.i == odd_one, np.nan, ds.i))
    assert json.loads(ds.errors)[0]["where"] == f"i={odd_one}"


def test_the_result_of_a_t_test_gives_an_output_for_each_name():
    from scipy import stats

    # With a mean of 2 and a standard error of 1, t is 2; on one degree of freedom it follows Cauchy's distribution.
    ds = run_here(lambda: stats.ttest_1samp([1.0, 3.0], 0))
    assert ds.statistic.item() == pytest.approx(2)
    assert ds.pvalue.item() == pytest.approx(1 - 2 * np.arctan(2) / np.pi)
    assert ds.df == 1
