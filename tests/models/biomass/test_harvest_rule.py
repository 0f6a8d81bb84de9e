"""The model of the experiment `ray-harvest-rule`, against theory."""

import runpy

import numpy as np
import pytest
import xarray as xr

from sweep import InputError
from sweep.formats.configuration.experiment import BUNDLED

MODULE = runpy.run_path(str(BUNDLED / "ray-harvest-rule/fishery.py"))
r, K = 0.4, 1000.0


def saved(folder, shape=2.0, BMSY_K=0.5, sigma=0.0, depletion=0.5, **attrs):
    """Saves a posterior of one draw in the folder."""
    values = {"r": r, "K": K, "sigma": sigma, "depletion": depletion, "F_MSY": r / shape, "B_MSY": BMSY_K * K}
    draws = xr.Dataset({name: ("draw", [value]) for name, value in values.items()}, attrs=attrs)
    draws.to_netcdf(folder / "draws.nc", group="posterior")
    return folder


def run(posterior, **settings):
    return MODULE["fishery"](posterior, rng=np.random.default_rng(1), **{"assessment_cv": 0, "futures": 1} | settings)


@pytest.mark.parametrize(("shape", "BMSY_K"), [(2, 0.5), (1, np.exp(-1)), (3, 3**-0.5)])
def test_without_noise_fishing_at_f_msy_gives_msy(tmp_path, shape, BMSY_K):
    outputs = run(saved(tmp_path, shape, BMSY_K, process_error="normal"), years=200)
    assert outputs["catch_at_F_MSY"] == pytest.approx(r / shape * BMSY_K * K)
    assert (outputs["variation_at_F_MSY"], outputs["risk_at_F_MSY"]) == pytest.approx((0, 0), abs=1e-6)


def test_a_stock_settles_under_the_trigger_where_the_rule_meets_its_growth(tmp_path):
    # The rate 0.4·Y/0.8 equals the growth 0.4·(1 − Y) at Y = 4/9.
    outputs = run(saved(tmp_path, process_error="normal"), F=2, trigger=1.6)
    assert outputs["catch"] == pytest.approx(r * K * 4 / 9 * 5 / 9)


def test_the_risk_is_not_counted_while_a_stock_recovers(tmp_path):
    depleted = saved(tmp_path, depletion=0.05, process_error="lognormal")
    assert (run(depleted)["risk"], run(depleted, recovery_years=10)["risk"]) == (1, 0)


def test_errors_of_assessment_have_their_mean_cv_and_correlation():
    errors = MODULE["assessment_errors"](0.3, 0.5, 3, 50_000, np.random.default_rng(1))
    found = errors[2].mean(), errors[2].std(), np.corrcoef(np.log(errors[1:]))[0, 1]
    assert found == pytest.approx((1, 0.3, 0.5), abs=0.01)


def test_draws_that_do_not_state_their_process_error_are_refused(tmp_path):
    with pytest.raises(InputError, match="save_posterior"):
        run(saved(tmp_path))
