"""The optimiser on arrays, against problems whose answers are known."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from sweep.analysis.optimisation import intervals
from sweep.analysis.optimisation.goals import Goal
from sweep.analysis.optimisation.search.ranking import Frame, undominated
from sweep.analysis.optimisation.surrogate.kriging import Covariance, Kriging, Targets, _Likelihood
from sweep.analysis.optimisation.surrogate.model import Surrogate
from sweep.analysis.optimisation.surrogate.observations import Observations
from tests.analysis.decisions import PROBLEMS, hypervolume, optimised

SQUARE = {"x": (0, 1), "y": (0, 1)}


def best_of(simulate, ranges=SQUARE, runs=200, **goals):
    return optimised(simulate, ranges, runs, 1, **goals)[0]["optimum"]


def warned(best, text):
    return any(text in warning for warning in json.loads(best.attrs["warnings"]))


def some_targets(rng):
    places = rng.random((20, 3))
    places[:, 2] = places[:, 2].round()
    targets = Targets(places, rng.normal(size=20), rng.uniform(0.01, 0.2, 20), rng.random(20), 0.3, 2.0)
    return targets, Covariance(rng.normal(-1, 0.5, 11), np.array([True, True, False]))


def test_the_likelihood_and_its_gradient_match_a_normal_density():
    targets, covariance = some_targets(np.random.default_rng(0))
    values, noise, remoteness = targets.standardised(slice(None))

    def deviance(hyperparameters):
        other = Covariance(hyperparameters, covariance.ordered)
        matrix = other(targets.places, targets.places) + np.diag(noise + other.roughness(remoteness))
        return -stats.multivariate_normal(cov=matrix).logpdf(values) - 10 * np.log(2 * np.pi)

    value, gradient = _Likelihood(covariance, targets, np.arange(20)).deviance(covariance)
    assert value == pytest.approx(deviance(covariance.hyperparameters))
    assert gradient == pytest.approx(optimize.approx_fprime(covariance.hyperparameters, deviance, 1e-6), abs=1e-4)


def test_draws_have_the_predicted_mean_and_error():
    rng = np.random.default_rng(1)
    targets, covariance = some_targets(rng)
    process, places = Kriging(covariance, targets), rng.random((5, 3))
    mean, error = process.mean_and_error(places)
    draws = process.draws(places, 20_000, rng, spread=1)
    assert (np.abs(draws.mean(axis=1) - mean) < 0.03 * error).all()
    assert draws.std(axis=1) == pytest.approx(error, rel=0.03)


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_front_is_what_comparing_all_pairs_leaves(objectives):
    costs = np.unique(np.random.default_rng(2).integers(0, 30, (80, objectives)), axis=0)[::-1]
    expected = [row for row, cost in enumerate(costs) if (costs <= cost).all(axis=1).sum() == 1]
    assert sorted(undominated(costs)) == expected


def test_reaches_give_the_hypervolume():
    costs = np.array([[0, 1], [0.2, 0.5], [0.7, 0.1], [1, 0]])
    area = Frame.around(costs).volumes(costs, 2000).max(axis=0).mean() * np.pi / 4
    assert area == pytest.approx(hypervolume(costs, (1.1, 1.1)), rel=1e-3)


def test_verdicts_and_the_runs_that_showing_a_limit_takes():
    goal = Goal("collapsed", most=0.05)
    found = {events: intervals.chance((np.arange(200) < events).astype(float)) for events in (1, 6, 30)}
    assert [intervals.verdict(estimate, goal) for estimate in found.values()] == ["met", "not shown", "broken"]
    assert (found[6].low, found[6].high) == pytest.approx(stats.binomtest(6, 200).proportion_ci(method="wilson"))
    assert intervals.runs_needed(found[30], goal, 0.15) == np.inf
    runs = intervals.runs_needed(found[6], goal, 0.03)
    shown = [k for k in range(60) if intervals.chance((np.arange(runs) < k).astype(float)).high <= 0.05]
    assert stats.binom.cdf(max(shown), runs, 0.03) == pytest.approx(0.8, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.norm(10, 2), stats.lognorm(0.4)], ids=["normal", "lognormal"])
def test_intervals_cover(law):
    samples = law.rvs((800, 100), random_state=3)
    cases = [
        (intervals.mean, law.mean()),
        (lambda values: intervals.spread(values, relative=False), law.std()),
        (lambda values: intervals.spread(values, relative=True), law.std() / law.mean()),
        (lambda values: intervals.quantile(values, 0.1), law.ppf(0.1)),
    ]
    for estimate_of, truth in cases:
        assert 0.92 <= np.mean([found.low <= truth <= found.high for found in map(estimate_of, samples)]) <= 0.98


def test_a_model_without_noise_is_hardly_repeated_and_meets_its_limit_exactly():
    def disc(columns, rng):
        x, y = columns["x"], columns["y"]
        return {"sum": x + y, "radius": np.hypot(x, y)}

    answer, inquiry = optimised(disc, SQUARE, 80, 1, maximize="sum", limits={"radius": {"max": 0.8}})
    best = answer["optimum"]
    assert best["sum_low"] == best["sum_high"] == pytest.approx(0.8 * 2**0.5, abs=0.003)
    assert best.radius_verdict == "met"
    assert inquiry.runs_made - len(inquiry.observations.places) <= 7
    profile = answer["profiles"].sel(parameter="x")
    clear = np.abs(profile.parameter_value - best.x) > 0.02
    assert (profile.meets_limits == (profile.parameter_value < best.x))[clear].all()


def test_a_few_choices_without_noise_end_the_search_early():
    def cost(columns, rng):
        return {"cost": (columns["n"] - 3) ** 2 + (columns["gear"] == "net") / 2}

    ranges = {"n": {"low": 1, "high": 6, "integer": True}, "gear": {"choices": ["net", "line"]}}
    best = best_of(cost, ranges, runs=2000, minimize="cost")
    assert (best.n, best.gear, best.settled) == (3, "line", True)
    assert best.search_runs < 40


@pytest.mark.slow
def test_it_names_the_edge_the_idle_parameter_and_where_runs_fail():
    def slope(columns, rng):
        gain = columns["x"] + columns["y"] + rng.normal(0, 0.1, len(columns["x"]))
        return {"gain": np.where(columns["y"] > 0.7, np.nan, gain)}

    best = best_of(slope, SQUARE | {"idle": (0, 1)}, runs=500, maximize="gain")
    assert (best.x_edge, best.y_edge, best.x_matters, best.idle_matters) == ("high", "", True, False)
    assert 0.55 < best.y <= 0.7
    assert warned(best, "mostly with y from 0.7")
    assert warned(best, "x lies at the edge")


@pytest.mark.slow
def test_it_says_when_nothing_meets_the_limits():
    def risky(columns, rng):
        return {"gain": columns["x"], "lost": rng.random(len(columns["x"])) < 0.3 + 0.6 * columns["x"]}

    best = best_of(risky, runs=500, maximize="gain", limits={"lost": {"max": 0.05}})
    assert best.lost_verdict == "broken"
    assert best.x < 0.25
    assert warned(best, "nothing found meets the limits")


@pytest.mark.slow
def test_a_cost_without_noise_does_not_hide_the_noise_of_a_risk():
    def survey(columns, rng):
        return {"cost": columns["n"], "missed": rng.random(len(columns["n"])) < 0.99 ** columns["n"]}

    ranges = {"n": {"low": 10, "high": 5000, "scale": "log", "integer": True}}
    best = best_of(survey, ranges, runs=1000, minimize="cost", limits={"missed": {"max": 0.2}})
    assert 155 <= best.n <= 200  # 0.99 ** 160 is 0.2
    assert best.cost_low == best.cost_high
    assert best.missed_low < best.missed_high


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "limit", "least_safe"),
    [("sd", {"max": 2}, 100), ("CV", {"max": 0.2}, 100), (0.1, {"min": 10 - 2 * 1.2816}, 100)],
)
def test_a_limit_on_a_spread_or_a_quantile(statistic, limit, least_safe):
    def survey(columns, rng):
        return {"cost": columns["n"], "estimate": rng.normal(10, 20 / np.sqrt(columns["n"]))}

    ranges = {"n": {"low": 10, "high": 2000, "scale": "log"}}
    best = best_of(survey, ranges, 2000, minimize="cost", limits={"estimate": limit}, statistic={"estimate": statistic})
    assert 0.97 * least_safe <= best.n <= 1.35 * least_safe


@pytest.mark.slow
def test_a_low_quantile_prefers_the_steadier_decision():
    def gamble(columns, rng):
        return {"gain": rng.normal(columns["x"], 0.05 + columns["x"] ** 2)}

    best = best_of(gamble, {"x": (0, 1)}, 2000, maximize="gain", statistic=0.1)
    assert best.x == pytest.approx(1 / (2 * 1.2816), abs=0.12)


@pytest.mark.slow
def test_a_front_of_three_objectives_keeps_its_limit():
    def corners(columns, rng):
        x, y = columns["x"], columns["y"]
        means = {"a": x**2 + y**2, "b": (x - 1) ** 2 + y**2, "c": x**2 + (y - 1) ** 2, "width": x}
        return {name: rng.normal(mean, 0.03) for name, mean in means.items()}

    front = best_of(corners, runs=400, minimize=["a", "b", "c"], limits={"width": {"max": 0.6}})
    assert front.sizes["solution"] >= 30
    assert (front.x + front.y < 1.1).all()  # the front is the triangle between the three corners
    assert 0.5 < front.x.max() < 0.61
    assert front.y.max() > 0.7
    assert ((front.a_low <= front.x**2 + front.y**2) & (front.x**2 + front.y**2 <= front.a_high)).mean() > 0.85


@pytest.mark.slow
def test_the_highest_of_several_peaks_is_found_and_a_short_search_is_not_called_settled():
    problem = PROBLEMS["Hartmann"]
    assert problem.expected(problem.optimise(2000, 100)[0]).item() - problem.best < 0.06
    assert warned(problem.optimise(130, 100)[1], "has not settled")


def test_a_mean_with_pooled_variance_has_the_interval_of_a_regression_on_groups():
    groups = np.random.default_rng(4).normal([[0], [5], [9]], 2, (3, 4))
    variance = groups.var(axis=1, ddof=1).mean()
    found = intervals.mean_with_pooled_variance(groups[1], variance, freedom=9)
    assert (found.low, found.high) == pytest.approx(stats.t.interval(0.95, 9, groups[1].mean(), (variance / 4) ** 0.5))


@pytest.mark.parametrize("level", [0.05, 0.95])
def test_a_quantile_has_an_open_end_until_the_extreme_run_bounds_it(level):
    # The extreme of n runs falls short of the quantile with a chance of 0.95 ** n, which is under 2.5% from n = 72.
    for count in (71, 72):
        values = np.random.default_rng(5).normal(size=count)
        found = intervals.quantile(values, level)
        assert found.value == pytest.approx(np.quantile(values, level, method="median_unbiased"))
        assert np.isinf(found.low if level < 0.5 else found.high) == (count < 72)


def test_a_mean_that_is_near_zero_by_chance_does_not_lift_the_profile_of_a_cv():
    rng = np.random.default_rng(0)
    places = np.repeat(np.linspace(0, 1, 11), 4)[:, None]
    values = rng.normal(1, 0.4, (44, 1))
    values[8:12, 0] = [-0.7, -0.2, 0.4, 0.7]  # a CV of 12
    observations = Observations(1, 1)
    observations.add(places, values)
    surrogate = Surrogate([Goal("drift", "CV", sign=1)], observations, np.array([True]), True, places[:0], None)
    costs_in_search = surrogate.costs(places)

    assert surrogate.for_profiles(observations).costs(places) == pytest.approx(0.4, abs=0.2)
    np.testing.assert_array_equal(surrogate.costs(places), costs_in_search)


def test_the_interval_of_a_mean_stays_from_0_to_1_only_if_every_run_does():
    def best_with(offset):
        def rare_losses(columns, rng):
            lost = np.zeros(len(columns["x"]))
            lost[0] = 0.5
            return {"lost": lost + offset, "kept": 1 - lost + offset}

        return best_of(rare_losses, {"x": (0, 1)}, runs=60, minimize="lost", limits={"kept": {"min": 0.1}})

    shares, others = best_with(0), best_with(2)
    assert others.lost_low < 2
    assert others.kept_high > 3
    assert (shares.lost_low, shares.kept_high) == (0, 1)
    assert shares.lost_high == pytest.approx(others.lost_high - 2)


@pytest.mark.slow
def test_a_second_peak_that_may_be_better_is_named():
    def hills(second_height):
        def simulate(columns, rng):
            x = columns["x"]
            gain = np.exp(-(((x - 0.2) / 0.12) ** 2)) + second_height * np.exp(-(((x - 0.8) / 0.12) ** 2))
            return {"gain": rng.normal(gain, 0.1)}

        return best_of(simulate, {"x": (0, 1)}, runs=300, maximize="gain")

    assert warned(hills(1), "another peak, near x = 0.")
    assert not warned(hills(0.6), "another peak")
    assert not warned(hills(0), "another peak")
    assert warned(PROBLEMS["Hartmann"].optimise(500, 1)[1], "another peak")
