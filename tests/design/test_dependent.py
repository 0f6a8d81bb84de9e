"""Correlations, regions, compositions and vectors in sampled designs."""

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.design.sampled import from_table
from tests.support import run_here

UNIT = dict.fromkeys("abc", (0, 1))
SHARES = {"distribution": "dirichlet", "alpha": [0.5, 2, 5]}
RELEASE = {"low": 0, "high": [1, 2, 3], "size": 3}


def columns(design):
    (axis,) = design.axes
    return {name: np.array(values.tolist()) for name, values in axis.columns.items()}


def test_correlated_factors_keep_their_distributions():
    laws = {"a": stats.beta(2, 5), "b": stats.uniform(0, 1), "c": stats.gamma(2)}
    points = columns(sweep.lhs(laws, 4096, correlation=[("c", "a", -0.7), ("a", "b", 0.4)]))
    probabilities = [law.cdf(points[name]) for name, law in laws.items()]
    expected = [[1, 0.4, -0.7], [0.4, 1, 0], [-0.7, 0, 1]]
    assert np.corrcoef(stats.norm.ppf(probabilities)) == pytest.approx(np.array(expected), abs=0.04)
    assert all(stats.kstest(column, "uniform").pvalue > 0.01 for column in probabilities)


def test_a_composition_has_the_moments_of_its_dirichlet():
    shares = columns(sweep.lhs({"shares": SHARES}, 4096))["shares"]
    law = stats.dirichlet(SHARES["alpha"])
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-15)
    assert shares.mean(axis=0) == pytest.approx(law.mean(), abs=0.003)
    assert np.cov(shares.T) == pytest.approx(law.cov(), abs=0.001)


def test_a_region_is_filled_evenly_and_alike_from_text_or_a_function():
    points = columns(sweep.lhs(UNIT, 500, where=lambda a, b: a + b >= 1))
    from_file = columns(from_table({"method": "lhs", "n": 500, "factors": UNIT, "where": "a + b >= 1"}))
    assert len(points["a"]) == 500
    assert (points["a"] + points["b"] >= 1).all()
    assert stats.kstest(points["a"] ** 2, "uniform").statistic < 0.02  # a has density 2a
    np.testing.assert_equal(points, from_file)


def test_a_condition_means_what_python_would():
    factors = {"a": (0, 1), "release": RELEASE, "form": {"choices": ["x", "y"]}}
    text = "0.2 < a**2 <= max(release) / 2 and (not sum(release) > 3 or form == 'x') and abs(-release_2) > 0.1"
    points = columns(sweep.lhs(factors, 200, where=text))
    for a, release, form in zip(*points.values(), strict=True):
        assert 0.2 < a**2 <= max(release) / 2
        assert release[1] > 0.1
        assert sum(release) <= 3 or form == "x"
    assert (points["release"].sum(axis=1) > 3).any()


@pytest.mark.parametrize("options", [{}, {"correlation": [("a", "release_2", 0.6)]}, {"where": "a < shares_3"}])
def test_doubling_n_keeps_the_points(options):
    factors = {"a": (0, 1), "release": RELEASE, "shares": SHARES}
    few, more = (columns(sweep.lhs(factors, n, seed=3, **options)) for n in (25, 50))
    np.testing.assert_equal(few, {name: values[:25] for name, values in more.items()})


def test_the_model_gets_vectors_and_the_results_hold_their_parts():
    def model(release, shares: list[float], a=0.0):
        assert isinstance(shares, list)
        return {"y": release @ [1, 2, 3] + shares[0]}

    ds = run_here(model, sweep.lhs({"release": RELEASE, "shares": SHARES}, 8))
    assert ds.y.values == pytest.approx((ds.release_1 + 2 * ds.release_2 + 3 * ds.release_3 + ds.shares_1).values)
    assert 2 < ds.release_3.max() < 3


def test_sobol_and_morris_take_vectors_as_groups():
    def model(release, shares, a):
        return {"y": release.sum() + a + 0 * shares[0]}

    factors = {"release": {"low": 0, "high": 1, "size": 3}, "shares": SHARES, "a": (0, 1)}
    indices = sweep.sensitivity(run_here(model, sweep.sobol(factors, 128)).y)
    assert indices.ST.to_series().to_dict() == pytest.approx({"release": 0.75, "shares": 0, "a": 0.25}, abs=0.03)
    assert columns(sweep.morris(factors, 5))["shares"].sum(axis=1) == pytest.approx(np.ones(5 * 4))
    assert sweep.morris({"release": RELEASE | {"group": False}}, 5).size == 5 * 4


@pytest.mark.parametrize("design", [sweep.morris, sweep.sobol])
@pytest.mark.parametrize(
    "options", [{"correlation": [("a", "b", 0.5)]}, {"where": "a < b"}, {"factors": {"shares": SHARES}}]
)
def test_sobol_and_morris_refuse_dependence_and_name_what_works(design, options):
    with pytest.raises(sweep.InputError, match=r"independent factors.*lhs design, and Shapley"):
        design(**{"factors": UNIT, "n": 8} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": [("a", "b", 0.9), ("b", "c", 0.9), ("a", "d", 0.1)]}, "for a, b, c to .* 78% .* count as 0"),
        ({"correlation": [("a", "b", 1)]}, "one fixes the other"),
        ({"correlation": [("a", "b", 50)]}, "between -1 and 1"),
        ({"correlation": [("a", "b", 0.5), ("b", "a", 0.2)]}, "twice"),
        ({"correlation": ("a", "b", 0.5)}, "not a pair"),
        ({"correlation": [("a", "e", 0.5)]}, "e is not a factor"),
        ({"correlation": [("a", "shares_1", 0.5)]}, "composition"),
        ({"where": "a + b > 1.98"}, "nearly empty"),
        ({"where": "a > 2"}, "is empty"),
        ({"where": "a + b"}, "not a condition"),
        ({"where": "a = b"}, "cannot read"),
        ({"where": "shares > 0.5"}, "name a part"),
        ({"where": "open('x') > a"}, "not allowed"),
        ({"where": lambda e: e > 0}, "asks for 'e'"),
        ({"where": lambda a: a - 0.5}, "return True inside"),
        ({"factors": {"x": RELEASE | {"size": 2}}}, "high has 3 values"),
        ({"factors": {"x": RELEASE, "x_1": (0, 1)}}, "needs that name"),
        ({"factors": {"x": SHARES | {"alpha": [1, 0]}}}, "positive"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.lhs(**{"factors": UNIT | {"d": (0, 1), "shares": SHARES}, "n": 8} | options)
