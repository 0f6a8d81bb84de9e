"""Calibration by a known likelihood, against scipy's densities, quadrature and long MCMC."""

import json
import random

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import sweep
from sweep.analysis.calibration.error_laws import LAWS
from sweep.analysis.calibration.measurement import Measurement, OutputError
from tests.analysis.curves import Curve, curves
from tests.support import needs, run_here, take_calls

HERE = {"workers": 0, "progress": False, "verify": False, "seed": 1}
X = np.arange(1.0, 7.0)
Y = np.array([0.9, 2.3, 2.8, 4.4, 4.9, 6.1])
SLOPE = X @ Y / (X @ X)  # by least squares


def line(slope=1.0):
    return {"y": slope * X}


def fit_line(model=line, error=0.3, runs=420, priors=None, **options):
    priors = {"slope": (0, 3)} | (priors or {})
    return sweep.calibrate(model, priors, {"y": Y}, error={"y": error}, runs=runs, draws=2000, **HERE | options)


def assert_is_the_lines_posterior(posterior):
    assert posterior["calibration_method"] == "likelihood"
    assert stats.kstest(posterior["slope"], stats.norm(SLOPE, 0.3 / np.sqrt(X @ X)).cdf).statistic < 0.06


@pytest.mark.parametrize(
    ("name", "scale", "law"),
    [
        ("normal", 2.0, lambda mean: stats.norm(mean, 2)),
        ("lognormal", 0.3, lambda mean: stats.lognorm(0.3, scale=mean)),
        ("poisson", 1.0, stats.poisson),
        ("negative_binomial", 2.5, lambda mean: stats.nbinom(2.5, 2.5 / (2.5 + mean))),
        ("binomial", 9.0, lambda chance: stats.binom(9, chance)),
    ],
)
def test_each_law_has_scipys_density_and_moments(name, scale, law):
    observed = np.array([1.0 if name == "lognormal" else 0.0, 3.0, 9.0])
    predicted = np.array([[0.1, 0.45, 0.8]]) * (1 if name == "binomial" else 10)
    measurement = Measurement(observed, [OutputError(slice(0, 3), LAWS[name], np.full(3, scale))])
    exact = law(predicted[0])
    density = exact.logpdf if "normal" in name else exact.logpmf
    assert measurement.log_likelihood(predicted, {}) == pytest.approx(density(observed).sum())
    assert measurement.unlink(measurement.link(predicted)) == pytest.approx(predicted)
    simulated = measurement.simulate(np.repeat(predicted, 40_000, axis=0), {}, np.random.default_rng(0))
    assert simulated.mean(axis=0) == pytest.approx(exact.mean(), abs=0.1)
    assert simulated.std(axis=0) == pytest.approx(exact.std(), rel=0.03)


def test_a_line_gets_its_exact_posterior_best_fit_and_evidence():
    posterior = fit_line()
    assert_is_the_lines_posterior(posterior)
    assert json.loads(posterior.attrs["warnings"]) == []
    best = stats.norm.logpdf(Y, SLOPE * X, 0.3).sum()
    assert posterior["slope_best"] == pytest.approx(SLOPE, abs=1e-3)
    assert posterior["best_log_likelihood"] == pytest.approx(best, abs=1e-3)
    assert posterior["log_evidence"] == pytest.approx(best + np.log(0.3 * np.sqrt(2 * np.pi / (X @ X)) / 3), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unknown SD", "cycle", "whole numbers", "a step", "failed runs"])
def test_curves_match_a_long_chain(name):
    curve = curves()[name]
    found = curve.calibrated()
    bias, narrowest, widest = curve.errors(found.shares, curve.reference())
    assert (found.method, found.roughness) == ("likelihood", "")
    assert bias < 0.4
    assert 0.75 < narrowest <= widest < 1.3
    assert found.is_cut_by_failures == (name == "failed runs")


@pytest.mark.slow
def test_a_thin_curved_ridge_is_followed_to_its_ends():
    curve = curves()["only a product is known"]
    found = curve.at(curve.calibrated().shares)
    least = np.mean(found["q"] * found["N"]) / 2000
    assert stats.kstest(found["q"], stats.loguniform(least, 1).cdf).statistic < 0.06  # flat priors leave 1/q


@pytest.mark.slow
def test_two_modes_get_their_exact_shares():
    prior = {"a": {"distribution": "normal", "mean": 0.5, "sd": 1}}
    found = Curve(lambda a: a**2 * X, prior, {}, {"sd": 0.3}, observed=Y).calibrated(runs=1200)
    exact = special.expit(SLOPE**0.5)  # the prior's odds of +√slope against −√slope
    assert np.mean(found.shares > stats.norm.cdf(-0.5)) == pytest.approx(exact, abs=0.02)


@pytest.mark.slow
def test_a_chaotic_curve_is_called_rough():
    def ricker(r, size):
        sizes = [size]
        for _ in range(39):
            sizes.append(sizes[-1] * np.exp(r * (1 - sizes[-1])))
        return np.hstack(sizes)

    curve = Curve(ricker, {"r": (2.8, 3.6), "size": (0.1, 2)}, {"r": 3.3, "size": 0.7}, {"sd": 0.2})
    assert curve.calibrated(runs=1000).roughness


@pytest.mark.slow
def test_models_get_their_evidence_with_an_unknown_sd_and_draws_make_predictions(write):
    def model(form="line", slope=1.0, harvest=0.0):
        return {"y": (1 - harvest) * slope * X ** {"line": 1, "bent up": 1.1, "square": 2}[form]}

    priors = {"form": {"choices": ["line", "bent up", "square"]}, "sigma": (0.05, 0.6)}
    posterior = fit_line(model, {"distribution": "normal", "sd": "sigma"}, 1500, priors, out="out")
    slope, sigma = np.linspace(0, 3, 1500)[:, None, None], np.linspace(0.05, 0.6, 100)[:, None]
    logs = [special.logsumexp(stats.norm.logpdf(Y, slope * X**power, sigma).sum(axis=2)) for power in (1, 1.1, 2)]
    found = [float(posterior[f"form_probability_{word}"]) for word in ("line", "bent_up", "square")]
    assert found == pytest.approx(special.softmax(logs), abs=0.02)
    assert (posterior["form"] == "line").mean() == pytest.approx(found[0], abs=0.02)
    assert posterior["form_log_evidence_line"] == pytest.approx(logs[0] - np.log(1500 * 100), abs=0.1)

    runs = run_here(model, sweep.draws("out", n=100) * sweep.grid(harvest=[0, 0.5]))
    assert "sigma" not in runs.coords
    assert runs["y"].mean("sample").values == pytest.approx(np.outer([1, 0.5], SLOPE * X), rel=0.08)


@pytest.mark.slow
def test_a_choice_alone_has_the_odds_of_its_likelihoods():
    slopes = np.array([0.98, 1.0, 1.05])
    found = Curve(lambda a: a * X, {"a": {"choices": slopes}}, {}, {"sd": 0.3}, observed=Y).calibrated(runs=400)
    exact = special.softmax(stats.norm.logpdf(Y, slopes[:, None] * X, 0.3).sum(axis=1))
    assert np.exp(found.log_probabilities["a"]) == pytest.approx(exact, abs=0.02)


@pytest.mark.slow
def test_whether_a_model_draws_is_found_from_its_runs():
    def ignores_its_generator(slope=1.0, *, rng):
        return line(slope)

    def uses_a_global_one(slope=1.0):
        return {"y": slope * X + random.gauss(0, 0.3)}

    assert_is_the_lines_posterior(fit_line(ignores_its_generator))
    assert fit_line(uses_a_global_one)["calibration_method"] == "general"


@pytest.mark.slow
def test_r_functions_and_programs(write):
    needs("Rscript", "awk")
    write("line.R", "line <- function(slope = 1, noise = 0) list(y = slope * 1:6 + rnorm(1, 0, noise))")
    assert_is_the_lines_posterior(fit_line("line.R:line"))
    assert fit_line("line.R:line", fixed={"noise": 0.3})["calibration_method"] == "general"
    write("line.awk", 'BEGIN { print "y"; for (x = 1; x <= 6; x++) printf "%.3f\\n", slope * x }')
    assert_is_the_lines_posterior(fit_line(sweep.command(["awk", "-v", "slope={slope}", "-f", "line.awk"])))


@pytest.mark.slow
def test_rounds_keep_their_guarantees(write):
    write(
        "model.py",
        """
        def line(slope=1.0, noise=0.0, *, rng):
            with open("calls.log", "a") as log:
                log.write("run\\n")
            return {"y": rng.normal([slope * x for x in range(1, 7)], noise)}
        """,
    )
    model = "model.py:line"
    with pytest.warns(sweep.SweepWarning, match="rough: the budget ended before the likelihood"):
        fit_line(model, runs=225, out="out")
    assert take_calls() == 225
    larger = fit_line(model, runs=450, out="out")
    assert take_calls() == 225
    xr.testing.assert_identical(larger, fit_line(model, runs=450, workers=2))
    both = fit_line(model, runs=450, across=sweep.grid(noise=[0.3, 0.0]))
    assert both["calibration_method"].values.tolist() == ["general", "likelihood"]
    assert both["slope"].sel(noise=0).values.tolist() == larger["slope"].values.tolist()


@pytest.mark.slow
def test_errors_that_are_too_small_and_a_value_with_none_are_told_of():
    with pytest.warns(sweep.SweepWarning, match="does not fit.*larger than `error` says"):
        fit_line(error=0.05)
    with pytest.warns(sweep.SweepWarning) as caught:
        fit_line(error=[0.3, 0.3, 0.3, 0.3, 0.3, 0])
    assert any("general method was used, since y at" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("error", "observed", "message"),
    [
        ({"distribution": "poison"}, Y, "did you mean 'poisson'"),
        ({"distribution": "poisson", "sd": 1}, X, "'sd' has no meaning"),
        ({"distribution": "lognormal"}, Y, "give sd"),
        ({"sd": "sigma"}, Y, "'sigma', which has no prior"),
        ({"sd": "slope"}, Y, "prior must lie above 0"),
        ({"distribution": "poisson"}, Y, "is 0.9, but .* a whole number"),
        ({"distribution": "lognormal", "sd": 1}, X - 1, "is 0, but .* above 0"),
        ({"distribution": "binomial", "trials": 5}, X, "no fewer than the successes"),
        ({"distribution": "binomial", "trials": 10}, X, "must be a probability"),
    ],
)
def test_bad_errors(error, observed, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.calibrate(line, {"slope": (-1, 3)}, {"y": observed}, error={"y": error}, runs=20, **HERE)


def test_draws_keep_their_pairs_and_equal_ones_have_streams_of_their_own():
    posterior = xr.Dataset({"n": ("draw", np.arange(100) % 3), "twice": ("draw", np.arange(100) % 3 * 2.0)})

    def model(n: int, twice, *, rng):
        return {"gap": twice - 2 * n, "u": rng.random()}

    few, more = (run_here(model, sweep.draws(posterior, n), seed=1) for n in (10, 30))
    assert (more["gap"] == 0).all()
    assert len(np.unique(more["u"])) == 30
    assert more["u"].values[:10].tolist() == few["u"].values.tolist()
    with pytest.warns(sweep.SweepWarning, match="rough"):
        sweep.draws(posterior.assign_coords(posterior_is_rough=True), 5)
    with pytest.raises(sweep.InputError, match="from 1 to the posterior's 100"):
        sweep.draws(posterior, 101)
    with pytest.raises(sweep.InputError, match="one for each K"):
        sweep.draws(posterior.expand_dims(K=[1, 2]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scale", "prior"), [("linear", np.ones(3)), ("log", np.diff(np.log([0.5, 1.5, 2.5, 3.5])))], ids=["even", "log"]
)
def test_a_few_whole_numbers_have_the_odds_of_prior_times_likelihood(scale, prior):
    def count(n=1):
        return {"y": float(n)}

    priors = {"n": {"low": 1, "high": 3, "integer": True, "scale": scale}}
    posterior = sweep.calibrate(count, priors, {"y": 2.4}, error={"y": 1.0}, runs=400, draws=4000, **HERE)
    joint = prior / prior.sum() * stats.norm.pdf(2.4, [1, 2, 3])
    shares = [float((posterior["n"] == n).mean()) for n in (1, 2, 3)]
    assert shares == pytest.approx(joint / joint.sum(), abs=0.025)
    assert posterior["log_evidence"] == pytest.approx(np.log(joint.sum()), abs=0.01)
