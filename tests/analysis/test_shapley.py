"""Shapley effects, against values from their definitions."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.shapley.coalitions import INDICES, weights_by_batch
from tests.analysis.dependent import KNOWN, evaluated, held_out, normal

pytestmark = pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")


def shapley(y, **options):
    return sweep.sensitivity(y, method="shapley", **options)


def assert_near(found, exact, tolerance=0.02):
    covered = []
    for name, values in exact.items():
        assert found[name].values == pytest.approx(values, abs=tolerance)
        covered += list(
            (found[f"{name}_low"].values - 5e-4 <= values) & (values <= found[f"{name}_high"].values + 5e-4)
        )
    assert np.mean(covered) >= 0.9


def check(case, n=300):
    function, design, exact = case
    assert_near(shapley(evaluated(function, sweep.lhs(n=n, **design))), exact)


def test_a_correlated_factor_that_the_model_ignores_is_credited():
    check(KNOWN["unused"], n=60)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["portfolio", "composition", "triangle"])
def test_exact_values(name):
    check(KNOWN[name])


@pytest.mark.slow
def test_a_written_region_with_whole_numbers():
    check(held_out()["whole numbers"], n=100)


@pytest.mark.slow
def test_noise_is_set_apart():
    function, design, exact = KNOWN["sum"]
    found = shapley(evaluated(function, sweep.lhs(n=300, **design), noise=1.0))
    assert_near(found, exact, tolerance=0.06)
    assert found.noise_share == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
def test_groups_along_time():
    factors = {"release": normal() | {"size": 2}, "c": normal()}
    design = sweep.lhs(factors, 80, correlation=[("release_1", "c", 0.6)])
    found = shapley(evaluated(lambda release, c: np.array([release.sum(), c, 1.0]), design))
    assert list(found.factor.values) == ["release", "c"]
    # c explains 0.6² of the 2 that the sum has, and the vector 0.6² of c. Each is then halved.
    assert found.Shapley.values[:2] == pytest.approx(np.array([[0.91, 0.09], [0.18, 0.82]]), abs=0.02)
    assert found.constant.values.tolist() == [False, False, True]


@pytest.mark.slow
def test_an_independent_sample_answers_for_any_correlation():
    function, design, exact = KNOWN["sum"]
    y = evaluated(function, sweep.lhs(design["factors"], 100))
    assert_near(shapley(y, correlation=design["correlation"]), exact)


def posterior_output(a, b):
    posterior = xr.Dataset({"a": ("draw", a), "b": ("draw", b)})
    return evaluated(lambda a, b: a, sweep.draws(posterior, n=200))


@pytest.mark.slow
def test_a_posterior_is_taken_if_correlations_describe_it():
    a, other = np.random.default_rng(1).normal(size=(2, 1000))
    y = posterior_output(a, 0.8 * a + 0.6 * other)
    with pytest.warns(sweep.SweepWarning, match="estimated from the 200 points"):
        assert_near(shapley(y), KNOWN["unused"][2], tolerance=0.08)
    assert sweep.emulate(y).predict(a=1, b=0.8) == pytest.approx(1, abs=0.01)
    with pytest.raises(sweep.InputError, match="correlations do not describe"):
        shapley(posterior_output(a, a**2 + 0.5 * other))


def test_what_needs_independence_is_refused():
    y = evaluated(lambda a, b: a * b, sweep.lhs({"a": (0, 1), "b": (0, 1)}, 60, where="a + b >= 1"))
    with pytest.raises(sweep.InputError, match=r'tied by the design.*method="shapley"'):
        sweep.sensitivity(y, method="emulator")
    with pytest.raises(sweep.InputError, match="depend on each other already"):
        shapley(y, correlation=[("a", "b", 0.5)])
    emulator = sweep.emulate(y)
    with pytest.raises(sweep.InputError, match="never occur"):
        emulator.main_effect("a")
    with pytest.warns(sweep.SweepWarning, match="unlike any run"):
        emulator.predict(a=0.25, b=0.25)


@pytest.mark.slow
def test_an_experiment_file_gives_shapley_effects_and_says_how_to_read_them(tmp_path):
    (tmp_path / "model.py").write_text("def model(shares):\n    return {'y': shares @ [1, 2, 4]}\n")
    (tmp_path / "study.toml").write_text(
        'model = "model.py:model"\nsensitivity = "shapley"\n[sample]\nmethod = "lhs"\nn = 60\n'
        '[sample.factors]\nshares = { distribution = "dirichlet", alpha = [1, 1, 1] }\n'
    )

    def command(*words):
        line = [sys.executable, "-m", "sweep", *words]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=300).stdout

    assert "shares_3 (0.53)" in command("run", "study.toml", "--out", "out", "--workers", "0")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "shares_3 (0.53), shares_1 (0.37)" in page
    assert "ST is 0 however much it matters" in page
    assert "shares_2" in command("sensitivity", "out", "--method", "shapley")


def test_sampled_orders_of_many_factors_share_the_effects_of_pairs_exactly():
    rng = np.random.default_rng(0)
    single, pairs = rng.random(8), np.triu(rng.random((8, 8)), 1)  # variances, of independent factors
    whole = single.sum() + pairs.sum()

    def share_left(held):
        held = list(held)
        return 1 - (single[held].sum() + pairs[np.ix_(held, held)].sum()) / whole

    batches = [sum(weight * share_left(held) for held, weight in weights.items()) for weights in weights_by_batch(8, 8)]
    found = dict(zip(INDICES, np.mean(batches, axis=0), strict=True))
    with_others = (pairs + pairs.T).sum(axis=1)
    assert found["S1"] == pytest.approx(single / whole)
    assert found["ST"] == pytest.approx((single + with_others) / whole)
    assert found["Shapley"] == pytest.approx((single + with_others / 2) / whole)


@pytest.mark.slow
def test_a_region_on_a_part_of_a_composition():
    factors = {"shares": {"distribution": "dirichlet", "alpha": [1, 1, 1]}}
    function, _, exact = KNOWN["composition"]
    # The region is a smaller triangle of the same shape, so a linear function has the same indices on it.
    check((function, {"factors": factors, "where": "shares_1 > 0.3"}, exact), n=100)
