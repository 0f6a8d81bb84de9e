import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sweep
from sweep.analysis.calibration import fresh_check
from sweep.analysis.calibration.fit_check import ALARM
from tests.analysis.tasks import STUDIES, TASKS, calibrated, coverage_study, neighbours_c2st, noisy_series, read_task
from tests.support import reference

HERE = {"workers": 0, "progress": False, "verify": False, "seed": 1}


def line(slope=1.0, idle=0.0, *, rng):
    years = np.arange(2000, 2006)
    return {
        "N": xr.DataArray(slope * (years - 2000.0), {"year": years}, "year"),
        "total": slope + rng.normal(0, 0.1),
        "one": 1,
    }


@pytest.mark.slow
def test_the_posterior_of_a_normal_mean_is_that_of_theory(write):
    import arviz

    priors = {"slope": {"distribution": "normal", "mean": 0, "sd": 1}, "idle": (0, 1)}
    with pytest.warns(sweep.SweepWarning, match="say little about idle"):
        posterior = sweep.calibrate(
            lambda slope, idle, rng: {"y": rng.normal(slope, 0.5)}, priors, {"y": 1}, out="out", **HERE
        )
    assert posterior["slope"].dims == ("draw",)
    assert stats.kstest(posterior["slope"], stats.norm(0.8, 0.2**0.5).cdf).statistic < 0.06
    assert sweep.open("out").status.size == 2000
    opened = arviz.from_netcdf("out/answer.nc")
    assert {"posterior", "prior", "posterior_predictive", "observed_data"} == set(opened.groups())
    assert arviz.hdi(opened, hdi_prob=0.95).slope.values == pytest.approx([-0.08, 1.68], abs=0.2)
    assert arviz.summary(posterior.expand_dims("chain"), kind="stats").loc["slope", "mean"] == pytest.approx(
        0.8, abs=0.06
    )


@pytest.mark.slow
def test_a_table_an_array_and_a_series_are_the_same_observation(write):
    write("counts.csv", "year,N\n2001,0.9\n2002,\n2004,2.2\n")
    forms = [
        "counts.csv",
        pd.DataFrame({"year": [2001, 2004], "N": [0.9, 2.2]}),
        {"N": [np.nan, 0.9, np.nan, np.nan, 2.2, np.nan]},
        {"N": pd.Series({2001: 0.9, 2004: 2.2})},
    ]
    found = [
        sweep.calibrate(line, {"slope": (-3, 3)}, own, error={"N": 0.5}, runs=400, out="out", **HERE)["slope"]
        for own in forms
    ]
    assert all(own.equals(found[0]) for own in found)
    assert (found[0].mean(), found[0].std()) == pytest.approx((9.7 / 17, 0.5 / 17**0.5), abs=0.03)  # least squares


@pytest.mark.slow
def test_a_whole_number_and_a_choice():
    def count(n: int, kind, *, rng):
        return {"seen": rng.binomial(n, {"shy": 0.2, "bold": 0.6}[kind])}

    posterior = sweep.calibrate(count, {"n": (1, 20), "kind": {"choices": ["shy", "bold"]}}, {"seen": 6}, **HERE)
    exact = stats.binom.pmf(6, np.arange(1, 21), [[0.2], [0.6]])
    exact /= exact.sum()
    assert posterior["n"].dtype.kind == "i"
    assert (posterior["kind"] == "shy").mean() == pytest.approx(exact[0].sum(), abs=0.08)
    assert (
        np.abs(np.bincount(posterior["n"], minlength=21)[1:].cumsum() / 10_000 - exact.sum(axis=0).cumsum()).max() < 0.1
    )


@pytest.mark.parametrize(
    ("observed", "what"),
    [
        ({"total": 2.0}, "total"),
        ({"total": 0.5, "one": 2}, "one"),
        ({"total": 0.1, "N": pd.Series({2005: 4.5})}, ""),  # each is possible, but not both
    ],
)
@pytest.mark.slow
def test_an_impossible_observation_is_reported(observed, what):
    with pytest.warns(sweep.SweepWarning) as caught:
        posterior = sweep.calibrate(line, {"slope": (0, 1)}, observed, runs=400, **HERE)
    assert any(f"does not fit: it cannot produce {what}" in str(own.message) for own in caught)
    assert posterior["fit"] < ALARM


@pytest.mark.slow
def test_excluded_points_get_no_draws_and_failures_are_told_of():
    def model(a, b, *, rng):
        return {"y": a + b + rng.normal(0, 0.1) if rng.random() < 0.8 else np.nan}

    with pytest.warns(sweep.SweepWarning) as caught:
        posterior = sweep.calibrate(
            model, {"a": (0, 1), "b": (0, 1)}, {"y": 1}, exclude=lambda a, b: a >= b, runs=600, **HERE
        )
    assert (posterior["a"] < posterior["b"]).all()
    assert any("failed or lack an observed value" in str(own.message) for own in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": {"totl": 1}}, "did you mean 'total'"),
        ({"observed": {"N": [1, 2]}}, "2 values along year, but the model gives 6"),
        ({"observed": {"total": [1, 2]}}, "is one number"),
        ({"observed": {"total": "many"}}, "not a number"),
        ({"observed": pd.DataFrame({"year": [1990, 2001], "N": [1, 2]})}, "no run gives N at year = 1990"),
        ({"observed": pd.DataFrame({"year": [2001, 2001], "N": [1, 2]})}, "one row for each year"),
        ({"observed": pd.DataFrame({"yr": [2001], "N": [1]})}, "column 'yr'"),
        ({"observed": None}, "observed: is missing"),
        ({"error": {"N": 1}}, "N is not observed"),
        ({"priors": {"slop": (0, 1)}}, "did you mean 'slope'"),
        ({"runs": 2}, "at least 20"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.calibrate(line, **{"priors": {"slope": (0, 1)}, "observed": {"total": 1}, "runs": 40} | HERE | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "runs", "limit"), [("two_moons", 1000, 0.68), ("two_moons", 10_000, 0.56), ("sir", 10_000, 0.6)]
)
def test_against_reference_posteriors(task, runs, limit):
    simulate, at, scores = *TASKS[task], []
    for number in range(1, 6):
        observed, truth = read_task(reference(f"calibration/{task}/{number}"))
        found = calibrated(lambda shares, rng: simulate(at(shares), rng), 2, observed, runs, number, 4000)
        assert found.fit.chance > ALARM
        scores.append(neighbours_c2st(truth[:4000], at(found.shares)))
    assert np.mean(scores) <= limit


@pytest.mark.slow
def test_intervals_cover_and_good_fits_raise_no_alarm():
    covered, alarms = zip(
        *(coverage_study(*STUDIES[name], 50) for name in ("whole numbers", "idle summaries")), strict=True
    )
    assert 0.9 <= np.mean(np.concatenate([own.ravel() for own in covered])) <= 0.98
    assert np.mean(alarms) <= 0.03


@pytest.mark.slow
def test_a_series_tells_the_size_of_its_noise():
    truth = np.array([[0.3, 0.4, 0.3, 0.5]])
    observed = noisy_series(truth, np.random.default_rng(1))[0]
    noise = calibrated(noisy_series, 4, observed, 2000, 1, series=[np.arange(30)]).shares[:, 3]
    assert abs(noise.mean() - 0.5) < 2.5 * noise.std() < 0.25  # 30 values give its share to 0.04 at best


@pytest.mark.parametrize(("widening", "is_too_wide"), [(1, False), (2, True)])
def test_the_check_tells_an_exact_posterior_from_a_wide_one(widening, is_too_wide):
    rng = np.random.default_rng(0)
    scores = rng.normal(0, widening / 26**0.5, (600, 2))  # a standard normal prior, and noise of 0.2
    values = rng.normal(scores, 0.2)
    assert fresh_check.is_too_wide(scores, values, np.zeros(2), np.ones(600), stats.norm.cdf(scores)) == is_too_wide
