import numpy as np
import pandas as pd
import pytest
from SALib.sample import morris as salib_morris
from SALib.sample.morris.local import LocalOptimisation
from scipy import stats

from sweep import InputError, SweepWarning, elasticity, lhs, morris, sobol
from sweep.design.factors import read_factors
from sweep.design.sampled import from_table
from sweep.design.trajectories import draw_levels, most_spread

RANGES = {"a": (0.1, 0.7), "b": (-3, 5), "c": (0, 1)}
PROBLEM = {"num_vars": 3, "names": list(RANGES), "bounds": [list(bounds) for bounds in RANGES.values()]}
MIXED = {
    "uniform": (0, 1),
    "log": {"low": 1e5, "high": 1e7, "scale": "log"},
    "whole": {"low": 1, "high": 4, "integer": True},
    "choice": {"choices": ["x", "y", "z", 4, None]},
    "normal": {"distribution": "normal", "mean": 0, "sd": 2},
}


def points(design):
    return pd.DataFrame(dict(design.axes[0].columns))


def test_morris_is_salibs_design_with_each_level_bit_identical():
    ours = points(morris(RANGES, 50, levels=6, seed=3))
    np.testing.assert_allclose(ours, salib_morris.sample(dict(PROBLEM), 50, num_levels=6, seed=3), atol=1e-14)
    assert ours.nunique().tolist() == [6, 6, 6]
    assert (ours.a.min(), ours.a.max()) == (0.1, 0.7)


def test_a_sobol_block_swaps_one_factor_at_a_time():
    blocks = points(sobol(RANGES, 32, second_order=True)).to_numpy().reshape(32, 8, 3)
    a, b, one = blocks[:, :1], blocks[:, -1:], np.eye(3, dtype=bool)
    assert (a != b).all()
    assert (blocks[:, 1:4] == np.where(one, b, a)).all()
    assert (blocks[:, 4:7] == np.where(one, a, b)).all()


@pytest.mark.parametrize("seed", range(3))
def test_optimised_trajectories_are_those_that_salib_picks(seed):
    candidates = draw_levels([0, 1, 2, 3, 4], 30, 8, seed)
    theirs = LocalOptimisation().find_local_maximum(candidates.reshape(-1, 5) / 7, 30, 5, 6)
    assert most_spread(candidates, 6).tolist() == theirs


def test_optimised_trajectories_are_distinct_even_among_equal_candidates():
    assert len(set(most_spread(draw_levels([0], 40, 2, 0), 30))) == 30
    assert morris(RANGES, 5, candidates=20).size == 20


@pytest.mark.parametrize("method", [lhs, morris, sobol])
def test_doubling_n_keeps_every_point_and_seed_zero_is_a_seed(method):
    small, large = points(method(MIXED, 16, seed=0)), points(method(MIXED, 32, seed=0))
    assert small.values.tolist() == large.values.tolist()[: len(small)]
    assert not small.equals(points(method(MIXED, 16, seed=1)))


@pytest.mark.parametrize("n", [2, 7, 64, 200])
def test_a_latin_hypercube_has_one_point_in_each_interval(n):
    sample = points(lhs({"a": (0, 1), "b": (0, 1)}, n))
    assert (np.arange(n) == np.sort(np.floor(sample.values * n), axis=0).T).all()


def test_a_latin_hypercube_has_uncorrelated_factors():
    correlations = [points(lhs({"a": (0, 1), "b": (0, 1)}, 64, seed=seed)).corr().a.b for seed in range(300)]
    assert abs(np.mean(correlations)) < 0.02
    assert np.std(correlations) == pytest.approx(63**-0.5, rel=0.15)


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ({"low": 1e5, "high": 1e7, "scale": "log"}, stats.loguniform(1e5, 1e7)),
        ({"distribution": "normal", "mean": 1, "sd": 2, "low": 0, "high": 3}, stats.truncnorm(-0.5, 1, 1, 2)),
        ({"distribution": "normal", "mean": 0, "sd": 1, "low": 10}, stats.truncnorm(10, np.inf)),
        ({"distribution": "lognormal", "meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ({"distribution": "beta", "shape1": 2, "shape2": 5}, stats.beta(2, 5)),
        ({"distribution": "gamma", "shape": 3, "rate": 4}, stats.gamma(3, scale=0.25)),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        (stats.weibull_min(2), stats.weibull_min(2)),
    ],
)
def test_distributions(spec, law):
    assert stats.kstest(points(lhs({"x": spec}, 500)).x, law.cdf).statistic <= 1 / 500


@pytest.mark.parametrize("method", [lhs, morris, sobol])
def test_whole_numbers_and_choices_are_equally_likely(method):
    sample = points(method(MIXED, 1024))
    np.testing.assert_allclose(sample.whole.value_counts(normalize=True), [0.25] * 4, atol=0.03)
    np.testing.assert_allclose(sample.choice.value_counts(normalize=True, dropna=False), [0.2] * 5, atol=0.03)
    assert np.isfinite(sample.normal).all()
    assert sample.log.between(1e5, 1e7).all()


def test_morris_compares_every_pair_of_choices():
    pairs = points(morris({"x": {"choices": list("abcde")}}, 300)).x.to_numpy().reshape(-1, 2)
    assert {frozenset(pair) for pair in pairs} == {frozenset([a, b]) for a in "abcde" for b in "abcde" if a != b}


def test_integer_parameters_of_the_model_get_whole_numbers():
    axis = morris({"NG": (1500, 6000), "x": (0, 1)}, 20).axes[0].for_model((), (), frozenset(["NG", "years"]))
    assert axis.columns["NG"].dtype == np.int64
    assert set(axis.columns["NG"]) == {1500, 3000, 4500, 6000}
    assert elasticity({"n": 20}).axes[0].for_model((), (), frozenset("n")).columns["n"].tolist() == [20, 19, 21]
    with pytest.raises(InputError, match="whole numbers"):
        lhs({"NG": (0.5, 3)}, 4).axes[0].for_model((), (), frozenset(["NG"]))


def test_sobol_advises_a_power_of_two():
    with pytest.warns(SweepWarning, match="128"):
        assert sobol(RANGES, 100).size == 500


def test_a_table_gives_the_same_design():
    table = {"method": "morris", "n": 4, "levels": 6, "seed": 2, "factors": {"a": [0, 1]}}
    assert points(from_table(table)).equals(points(morris({"a": (0, 1)}, 4, levels=6, seed=2)))
    table = {"method": "elasticity", "step": 0.5, "direction": "up", "baseline": {"a": 2, "b": -4}}
    assert points(from_table(table)).values.tolist() == [[2, -4], [3, -4], [2, -2]]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ([2, 1], "swap"),
        ([1, 1], "fixed"),
        ([0, 1, 2], "choices"),
        (["a", "b"], "choices"),
        (0.5, "low, high"),
        ([0, float("inf")], "finite"),
        ([float("nan"), 1], "finite"),
        ({"low": 0, "high": 1, "scale": "log"}, "log scale cannot reach 0"),
        ({"low": 0, "hihg": 1}, "did you mean 'high'"),
        ({"low": 0}, "give high"),
        ({"low": 0, "high": 1, "scale": "ln"}, "linear or log"),
        ({"choices": [1]}, "two or more"),
        ({"choices": "ab"}, "two or more"),
        ({"choices": [1, 2, 1.0]}, "twice"),
        ({"choices": [1, 2], "low": 0}, "no meaning"),
        ({"distribution": "norml"}, "did you mean 'normal'"),
        ({"distribution": "normal", "mean": 0}, "give sd"),
        ({"distribution": "normal", "mean": 0, "sd": 0}, "positive"),
        ({"distribution": "beta", "shape1": 1, "shape2": 1, "low": 2}, "no weight"),
        ({"distribution": "triangular", "low": 0, "mode": 2, "high": 1}, "between"),
        (stats.poisson(3), "continuous"),
        (stats.norm, "with its parameters"),
        ({"low": 0, "high": 1, "group": "other"}, "named after"),
    ],
)
def test_bad_factors(spec, words):
    with pytest.raises(InputError, match=f"factor x.*{words}"):
        morris({"x": spec, "other": (0, 1)}, 4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"method": "moris"}, "did you mean 'morris'"),
        ({"method": None}, "needs a method"),
        ({"level": 4}, "did you mean 'levels'"),
        ({"n": None}, "needs n"),
        ({"n": 2.5}, "whole number"),
        ({"n": 10**12}, "too many"),
        ({"levels": 5}, "odd"),
        ({"seed": -1}, "at least 0"),
        ({"candidates": 4}, "at least 5"),
        ({"factors": {}}, "range"),
        ({"factors": {"sample": [0, 1]}}, "rename"),
        ({"method": "sobol", "second_order": "no"}, "true or false"),
        ({"method": "elasticity", "n": None, "factors": None, "baseline": {"a": 0}}, "is 0"),
        ({"method": "elasticity", "n": None, "factors": None, "baseline": {"a": 1}, "step": 5}, "share"),
    ],
)
def test_bad_tables(change, words):
    table = {"method": "morris", "n": 4, "factors": {"a": [0, 1]}} | change
    with pytest.raises(InputError, match=words):
        from_table({key: value for key, value in table.items() if value is not None})


@pytest.mark.parametrize("lowest_score", [1, 9])
def test_a_lognormal_cut_to_its_upper_tail_has_the_quantiles_of_a_truncated_normal(lowest_score):
    law = {"distribution": "lognormal", "meanlog": 1, "sdlog": 0.5, "low": float(np.exp(1 + 0.5 * lowest_score))}
    (factor,) = read_factors({"x": law})
    shares = np.array([0.01, 0.5, 0.99])
    assert np.log(factor.quantile(shares)) == pytest.approx(stats.truncnorm.ppf(shares, lowest_score, np.inf, 1, 0.5))
