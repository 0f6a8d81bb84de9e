import numpy as np
import pytest
from SALib.analyze import fast as salib_fast
from SALib.analyze import pawn as salib_pawn
from scipy import stats

from sweep import InputError, SweepWarning, elasticity, fast, lhs, sensitivity, sobol
from tests.analysis.sweeps import ISHIGAMI, ISHIGAMI_S1, ISHIGAMI_ST, ISHIGAMI_VARIANCE, evaluate, ishigami, noise

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning", "error::RuntimeWarning:sweep")

UNIT = {"a": (0, 1), "b": (0, 1), "idle": (0, 1)}
NORMAL = dict.fromkeys(UNIT, stats.norm())


def linear(a, b, **_):
    return 2 * a - b


def test_efast_finds_the_analytic_indices_and_an_idle_factor_stays_at_the_floor():
    indices = sensitivity(evaluate(ishigami, fast(ISHIGAMI | {"idle": (0, 1)}, 1000)))
    np.testing.assert_allclose(indices.S1[:3], ISHIGAMI_S1, atol=0.02)
    np.testing.assert_allclose(indices.ST[:3], ISHIGAMI_ST, atol=0.02)
    assert indices.ST_floor == pytest.approx(indices.ST.sel(factor="idle").item(), abs=0.005)


@pytest.mark.filterwarnings("ignore:FAST confidence")
def test_efast_of_one_set_of_curves_equals_salibs():
    y = evaluate(ishigami, fast(ISHIGAMI, 385))
    y = y.isel(sample=y.fast_curve < 4)
    theirs = salib_fast.analyze({"num_vars": 4, "names": list("abcd")}, y.values, num_resamples=2)
    position = np.random.get_state()[2]
    ours = sensitivity(y.isel(sample=np.random.default_rng(0).permutation(y.size)))
    for name in ("S1", "ST"):
        np.testing.assert_allclose(ours[name].sel(factor=list(ISHIGAMI)), theirs[name][:3], atol=1e-12)
    assert np.random.get_state()[2] == position


def test_efast_takes_out_noise_that_is_half_the_variance():
    y = evaluate(ishigami, fast(ISHIGAMI, 1000))
    indices = sensitivity(y + noise(y, 3) * np.sqrt(ISHIGAMI_VARIANCE))
    np.testing.assert_allclose(indices.ST, ISHIGAMI_ST, atol=0.04)
    assert indices.noise_share == pytest.approx(0.5, abs=0.03)


def test_a_failed_run_costs_its_curve():
    y = evaluate(linear, fast(UNIT, 385))
    with pytest.warns(SweepWarning, match="left out 1 of 20 curves"):
        indices = sensitivity(y.where(y["sample"] != 7))
    np.testing.assert_allclose(indices.S1, [0.8, 0.2, 0], atol=0.02)
    with pytest.raises(InputError, match="One missing point costs an eFAST curve"):
        sensitivity(y.where(y["sample"] % 100 != 7))


def test_efast_says_that_it_misses_part_of_a_step():
    with pytest.warns(SweepWarning, match="S1 seems too low for a,"):
        sensitivity(evaluate(lambda a, b, idle: (a > 0.5) + 0.3 * b, fast(UNIT, 385)))


def test_more_resamples_keep_the_points_and_no_two_factors_move_as_one():
    (few,), (more,) = (fast(UNIT, 65, resamples=count).axes for count in (2, 4))
    np.testing.assert_array_equal(few.columns["a"], more.columns["a"][: len(few)])
    assert np.mean(more.columns["b"] == more.columns["idle"]) < 0.1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": 64}, "at least 65"),
        ({"resamples": 1}, "at least 2"),
        ({"correlation": [("a", "b", 0.5)]}, "Shapley"),
        ({"factors": {"a": {"low": 0, "high": 1, "size": 3}}}, "use a sobol design"),
    ],
)
def test_an_efast_design_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fast(**{"factors": UNIT, "n": 65} | arguments)


@pytest.mark.slow
def test_delta_is_near_its_definition_however_long_the_tail():
    y = evaluate(linear, lhs(NORMAL, 1000))
    values = np.linspace(-12, 12, 1201)
    draws = stats.norm.ppf((np.arange(200) + 0.5) / 200)[:, None]
    exact = []
    for slope, other_sd in ((2, 1), (1, 2)):
        gaps = abs(stats.norm.pdf(values, slope * draws, other_sd) - stats.norm.pdf(values, 0, 5**0.5))
        exact.append(np.trapezoid(gaps, values).mean() / 2)
    indices = sensitivity(y, method="delta")
    np.testing.assert_allclose(indices.delta[:2], exact, atol=0.05)
    assert indices.delta[2] < indices.delta_floor < 0.1
    np.testing.assert_array_equal(sensitivity(np.exp(3 * y), method="delta").delta, indices.delta)


@pytest.mark.slow
def test_delta_counts_the_values_at_which_an_output_is_always_zero():
    y = evaluate(lambda a, **_: a > 0.5, lhs(UNIT, 1000))
    # Exactly it is 2p(1 − p), which smoothing the step lowers. SALib skips classes with one value, and would give 0.
    assert 0.4 < sensitivity(y, method="delta").delta[0] <= 0.5


def test_pawn_equals_salibs():
    y = evaluate(ishigami, lhs(ISHIGAMI, 200))
    theirs = salib_pawn.analyze({"num_vars": 3, "names": list(ISHIGAMI)}, np.c_[y.x1, y.x2, y.x3], y.values)
    ours = sensitivity(y, method="pawn")
    np.testing.assert_allclose(ours.PAWN, theirs["median"])
    np.testing.assert_allclose(ours.PAWN_max, theirs["maximum"])


@pytest.mark.slow
def test_pawn_sees_the_last_of_several_choices():
    y = evaluate(lambda kind, b: (kind == "z") + b, lhs({"kind": {"choices": list("xyz")}, "b": (0, 1)}, 200))
    assert sensitivity(y, method="pawn").PAWN_max[0] == pytest.approx(2 / 3, abs=0.03)


@pytest.mark.parametrize(("method", "name"), [("delta", "delta"), ("pawn", "PAWN")])
@pytest.mark.slow
def test_few_idle_factors_pass_the_floor_with_replicates_and_failed_runs(method, name):
    y = evaluate(linear, sobol(UNIT | {f"idle{number}": (0, 1) for number in range(39)}, 64))
    y = (y + 0.3 * noise(y, 2)).where(y["sample"] != 0)
    with pytest.warns(SweepWarning, match="left out 1 of 128 points"):
        indices = sensitivity(y, method=method)
    passes = indices[name] > indices[f"{name}_floor"]
    assert passes[0]
    assert passes[2:].sum() <= 5
    assert indices.noise_share == pytest.approx(0.09 / (0.09 + 5 / 12), abs=0.06)


@pytest.mark.parametrize(("design", "cause"), [(lhs(UNIT, 20), "at least 50"), (elasticity({"a": 1, "b": 1}), "crowd")])
def test_a_sample_that_gives_no_distribution_is_refused(design, cause):
    with pytest.raises(InputError, match=cause):
        sensitivity(evaluate(linear, design), method="delta")
