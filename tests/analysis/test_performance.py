import numpy as np
import pytest
import xarray as xr

from sweep import InputError, SweepWarning, performance


def replicates(*values, **attrs):
    return xr.DataArray(list(values), dims="replicate", attrs=attrs)


def test_a_case_worked_on_paper():
    estimate = replicates(8, 11, 14, np.nan, units="t")
    result = performance(estimate, 10, lower=estimate - 2, upper=estimate + 2)
    expected = {"bias": 1, "MRE": 0.1, "MSE": 7, "RMSE": 7**0.5, "MARE": 0.2, "CV": 3 / 11, "coverage": 2 / 3, "n": 3}
    assert {name: float(result[name]) for name in expected} == pytest.approx(expected)
    assert float(result.bias_mc_error) == pytest.approx(3**0.5)
    assert (result.bias.units, result.MSE.units, result.MRE.units) == ("t", "(t)^2", "1")


def test_monte_carlo_errors_match_the_scatter_between_studies():
    estimate = xr.DataArray(np.random.default_rng(0).gamma(8, 1.5, (2000, 400)), dims=["study", "replicate"])
    result = performance(estimate, 10, lower=estimate - 6, upper=estimate + 6)
    for name in ("bias", "MRE", "MSE", "RMSE", "MARE", "CV", "coverage"):
        assert float(result[f"{name}_mc_error"].mean() / result[name].std()) == pytest.approx(1, abs=0.07), name


def test_the_truth_may_be_a_parameter_with_the_name_of_a_measure():
    estimate = xr.DataArray([[11, 13], [20, 22]], {"n": [10, 20], "CV": 0.3}, ["n", "replicate"])
    result = performance(estimate, estimate.n)
    assert result.bias.sel(n_parameter=[10, 20]).values.tolist() == [2, 1]
    assert result.CV_parameter == 0.3
    assert estimate.n.dims == ("n",)


def test_the_truth_may_differ_between_replicates():
    assert float(performance(replicates(2, 6), replicates(1, 2)).MRE) == 1.5


def test_infinite_estimates_are_kept_and_counted():
    with pytest.warns(SweepWarning, match="1 estimates are infinite"):
        result = performance(replicates(90, 120, np.inf), 100)
    assert (result.bias, result.MARE, result.n_infinite) == (np.inf, 0.2, 1)


def test_no_error_is_relative_to_zero():
    result = performance(replicates(0, 1, 2), replicates(0, 1, 1))
    assert result.MRE.isnull()
    assert result.MARE.isnull()
    assert float(result.bias) == pytest.approx(1 / 3)


def test_bad_input():
    estimate = xr.DataArray([[1, 2], [3, 4]], {"r": [1, 2]}, ["r", "replicate"])
    for arguments, words in [
        ({"truth": [1, 2]}, "DataArray"),
        ({"truth": xr.DataArray([1, 2], {"r": [2, 3]})}, "same coordinates"),
        ({"truth": 1, "lower": estimate}, "both limits"),
        ({"truth": 1, "lower": estimate + 1, "upper": estimate}, "swap"),
    ]:
        with pytest.raises(InputError, match=words):
            performance(estimate, **arguments)
    with pytest.raises(InputError, match="replicates"):
        performance(estimate.mean("replicate"), 1)
