import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from sweep.analysis.emulation.kernel import Kernel
from sweep.analysis.emulation.process import Process, fit_process
from tests.analysis.emulated import HELD_OUT, KNOWN, true_indices
from tests.analysis.sweeps import ISHIGAMI, ISHIGAMI_S1, ISHIGAMI_ST, evaluate, ishigami, noise
from tests.support import run_here

UNIT = {"a": (0, 1), "b": (0, 1)}


def emulated(y, **options):
    return sweep.sensitivity(y, method="emulator", **options)


def quietly(y, factors):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        return emulated(y, factors=factors)


def holds(indices, name, truth):
    return (indices[f"{name}_low"].values <= truth) & (truth <= indices[f"{name}_high"].values)


def as_cases(**columns):
    y = sum(columns.values())
    return xr.DataArray(y, {name: ("case", own) for name, own in columns.items()}, "case", name="y")


def test_ishigami_from_a_stored_sweep(write):
    run_here(lambda x1, x2, x3: {"y": ishigami(x1, x2, x3)}, sweep.lhs(ISHIGAMI, 250), out="out")
    ds = sweep.open("out")
    emulator = sweep.emulate(ds.y)
    indices = emulator.sensitivity()
    assert np.sqrt(np.mean(np.r_[indices.S1 - ISHIGAMI_S1, indices.ST - ISHIGAMI_ST] ** 2)) < 0.005
    assert holds(indices, "S1", ISHIGAMI_S1).all()
    assert holds(indices, "ST", ISHIGAMI_ST).all()
    assert indices.S2.sel(factor="x1", other_factor="x3") == pytest.approx(ISHIGAMI_ST[2], abs=0.01)
    assert emulator.Q2 > 0.99
    curve = emulator.main_effect("x2")
    assert curve.values == pytest.approx(7 * np.sin(curve.x2.values) ** 2, abs=0.15)
    predicted = emulator.predict(x1=[-1, 2], x2=[0, 0.5, 1], x3=1)
    assert predicted.dims == ("x1", "x2")
    assert abs(predicted - ishigami(predicted.x1, predicted.x2, 1)).max() < 0.2
    with pytest.warns(sweep.SweepWarning, match="x3 = 4 is outside the sample"):
        emulator.predict(x1=0, x2=0, x3=4)
    with pytest.raises(sweep.InputError, match="give a value of x3"):
        emulator.predict(x1=0, x2=0)
    with pytest.warns(sweep.SweepWarning, match="rank correlations"):
        assert "PRCC" in sweep.sensitivity(ds.y)


def test_every_kind_of_factor_along_time():
    def model(a, b, n: int, kind, c, d):
        return {"y": np.array([0, 1, 2]) * (a + np.log(b) + n / 2 + (kind == "y")) + np.array([0, 3, 0]) * (c + d)}

    factors = {
        "a": stats.norm(0, 0.5),
        "b": {"low": 1, "high": 100, "scale": "log"},
        "n": (1, 4),
        "kind": {"choices": ["x", "y"]},
        "c": {"low": 0, "high": 1, "group": "both"},
        "d": {"distribution": "triangular", "low": 0, "mode": 0.5, "high": 1, "group": "both"},
    }
    indices = emulated(run_here(model, sweep.lhs(factors, 80)).y).transpose(..., "factor", "other_factor")
    assert indices.factor.values.tolist() == ["a", "b", "n", "kind", "both"]
    assert indices.constant.values.tolist() == [True, False, False]
    for time, last in ((1, 9 * (1 / 12 + 1 / 24)), (2, 0)):
        variances = np.array([0.25, np.log(100) ** 2 / 12, 1.25 / 4, 0.25, last])
        assert indices.ST.values[time] == pytest.approx(variances / variances.sum(), abs=0.005)


def test_leaving_blocks_out_is_what_refitting_gives():
    rng = np.random.default_rng(0)
    points, blocks = rng.random((30, 2)), np.arange(30) // 4
    values = np.sin(5 * points[:, :1]) + rng.normal(0, 0.2, (30, 1))
    kernel = Kernel(np.array([0.8, 0.3]), np.array([0.5, 1.0]), [True, True])
    process, covariance, centred = (
        Process(kernel, points, values, blocks),
        kernel(points, points),
        values - values.mean(),
    )
    weights = process.surface.weights
    nugget = np.median((centred - covariance @ weights) / weights)
    for block in np.unique(blocks):
        out, rest = blocks == block, blocks != block
        refitted = np.linalg.solve(covariance[rest][:, rest] + nugget * np.eye(rest.sum()), centred[rest])
        assert process.errors[out] == pytest.approx(centred[out] - covariance[out][:, rest] @ refitted, abs=1e-8)


def test_a_saltelli_design_does_not_flatter_a_poor_emulator():
    rough = evaluate(lambda a, b: np.sin(900 * a), sweep.sobol(UNIT, 32))
    with pytest.warns(sweep.SweepWarning, match="too poor to trust"):
        indices = emulated(rough, factors=UNIT)
    assert indices.Q2 < 0.5
    assert holds(indices, "ST", [1, 0]).all()


def test_replicates_set_noise_apart_from_misfit():
    y = evaluate(lambda a, b: 12**0.5 * a, sweep.lhs(UNIT, 120))
    noisy = y + noise(y, 4)
    indices = emulated(noisy, factors=UNIT)
    assert indices.noise_share == pytest.approx(0.5, abs=0.08)
    assert indices.S1_low[0] > 0.75
    with pytest.warns(sweep.SweepWarning, match="noise counts as misfit"):
        emulated(noisy.isel(replicate=[0]), factors=UNIT)


def test_cases_need_their_distributions_and_independence():
    a, b, c = np.random.default_rng(0).random((3, 150))
    assert emulated(as_cases(a=a, b=2 * b), factors={"a": (0, 1), "b": (0, 2)}).S1.values == pytest.approx(
        [0.2, 0.8], abs=0.002
    )
    for y, factors, message in [
        (as_cases(a=a, b=b), None, "do not record"),
        (as_cases(a=a, b=b), {"a": (0, 1)}, "b varies too"),
        (as_cases(a=a, b=b), {"a": (0, 2), "b": (0, 1)}, "outside the values that were run"),
        (as_cases(a=a, b=(a + b) / 2), None, "vary together"),
        (as_cases(a=a, b=np.abs(2 * a - 1) * 0.9 + b / 10), UNIT, "vary together"),
        (as_cases(a=a[:5], b=c[:5]), UNIT, "too few"),
    ]:
        with pytest.raises(sweep.InputError, match=message):
            emulated(y, factors=factors)


def test_missing_points_are_told_of():
    y = evaluate(lambda a, b: a + b, sweep.lhs(UNIT, 40))
    with pytest.warns(sweep.SweepWarning, match="4 of 40 points have a missing"):
        sweep.emulate(y.where(y.a < 0.9))
    with pytest.raises(sweep.InputError, match="too few of the 40 points"):
        sweep.emulate(y.where(y.a < 0.5))


def test_a_skewed_output_is_warned_of():
    factors = dict.fromkeys("ab", stats.norm())
    y = evaluate(lambda a, b: np.exp(a + 0.7 * b), sweep.lhs(factors, 100))
    with pytest.warns(sweep.SweepWarning) as caught:
        emulated(y, factors=factors)
    assert any(f"skewed (skewness {stats.skew(y):.1f})" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="error"):
        emulated(np.log(y), factors=factors)


def test_the_share_of_the_space_that_could_be_missed_is_stated():
    y = evaluate(lambda a, b: a, sweep.lhs(UNIT, 60))
    with pytest.warns(sweep.SweepWarning, match="no effect of b .* a region of up to 4.9% of the space"):
        indices = emulated(y, factors=UNIT)
    assert stats.binom.pmf(0, 60, indices.unseen_share) == pytest.approx(0.05)


@pytest.mark.parametrize("with_status", [False, True])
def test_a_rule_that_ties_factors_allows_predictions_but_no_indices(with_status):
    ds = run_here(lambda a, b: {"y": a * b}, sweep.lhs(UNIT, 80), exclude=lambda a, b: a + b < 0.9)
    with pytest.raises(sweep.InputError, match=r"`exclude` removed .* makes the factors dependent"):
        emulated(ds if with_status else np.log1p(ds.y.isel(sample=slice(70))))
    with pytest.warns(sweep.SweepWarning, match="ties factors together") as caught:
        emulator = sweep.emulate(ds.y)
    assert len(caught) == 1
    assert emulator.predict(a=0.8, b=0.5) == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize(
    ("rule", "variances"),
    [
        (lambda a: a > 0.5, [1 / 48, 1 / 12, 2 / 27]),
        (lambda a: 0.25 < a < 0.75, [7 / 48, 1 / 12, 2 / 27]),
        (lambda kind: kind == "z", [1 / 12, 1 / 12, 1 / 36]),
    ],
    ids=["end", "middle", "choice"],
)
def test_a_rule_on_one_factor_gives_the_indices_of_the_allowed_region(rule, variances):
    design = sweep.lhs(UNIT | {"kind": {"choices": ["x", "y", "z"]}}, 120)
    ds = run_here(lambda a, b, kind: {"y": a + b + "xyz".index(kind) / 3}, design, exclude=rule)
    with pytest.warns(sweep.SweepWarning, match="over the allowed values of (a|kind)$") as caught:
        indices = emulated(ds.y)
    assert len(caught) == 1
    assert holds(indices, "S1", np.divide(variances, sum(variances))).all()
    assert (indices.S1_high - indices.S1_low < 0.1).all()


def test_failed_points_are_still_missing_beside_excluded_ones():
    ds = run_here(lambda a, b: {"y": a + b if b < 0.9 else np.nan}, sweep.lhs(UNIT, 80), exclude=lambda a: a > 0.5)
    lost = int(((ds.a <= 0.5) & (ds.b >= 0.9)).sum())
    with pytest.warns(sweep.SweepWarning) as caught:
        sweep.emulate(ds.y)
    assert any(f"{lost} of 40 points have a missing" in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_the_commands(cli, write):
    write("model.py", "def f(a, b):\n    return {'y': a + 2 * b, 'path': [a, a + b, b]}")
    write(
        "study.toml",
        """
        model = "model.py:f"
        sensitivity = "emulator"
        sample = { method = "lhs", n = 30, factors = { a = [0, 1], b = [0, 1] } }
        """,
    )
    ended = cli("run", "study.toml", "--workers", 0, "--no-verify", "--out", "out")
    assert (ended.code, ended.err) == (0, "")
    assert "0.800 (0.79" in ended.out
    assert "< 9.5%" in ended.out
    assert {"Main-effects-on-y.png", "Sobol-indices-of-path.png"} <= {own.name for own in Path("out/figures").iterdir()}
    assert cli("sensitivity", "out", "y", "--method", "emulator", "--csv", "indices.csv").code == 0
    assert "S1_low" in Path("indices.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize(("runs", "noise_share", "limit"), [(250, 0, 0.005), (1000, 0.5, 0.05)])
def test_accuracy(name, runs, noise_share, limit):
    function, factors, S1, ST, variance = KNOWN[name]
    errors = []
    for seed in range(3):
        y = evaluate(function, sweep.lhs(factors, runs, seed=seed))
        indices = quietly(y + noise(y, 1, seed) * (variance * noise_share / (1 - noise_share)) ** 0.5, factors)
        errors.append([indices.S1 - S1, indices.ST - ST])
    assert (np.sqrt(np.mean(np.square(errors), axis=(0, 2))) < limit).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", HELD_OUT)
def test_coverage_on_other_functions(name):
    function, factors = HELD_OUT[name]
    S1, ST, _ = true_indices(function, factors)
    found = [quietly(evaluate(function, sweep.lhs(factors, 250, seed=seed)), factors) for seed in range(5)]
    assert np.mean([[holds(own, "S1", S1), holds(own, "ST", ST)] for own in found]) >= 0.9


@pytest.mark.slow
def test_a_large_sample_takes_bounded_memory():
    y = evaluate(ishigami, sweep.lhs(ISHIGAMI, 100_000))
    tracemalloc.start()
    with pytest.warns(sweep.SweepWarning, match="16,384 of the 100,000 points"):
        indices = emulated(y + 3.7 * noise(y, 2), factors=ISHIGAMI)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400e6
    assert indices.ST.values == pytest.approx(ISHIGAMI_ST, abs=0.02)
    assert holds(indices, "ST", ISHIGAMI_ST).all()


def test_a_process_is_fitted_to_plain_arrays_and_predicts_new_points():
    def functions(points):
        wave = np.sin(4 * points[:, 0]) + points[:, 1] ** 2
        return np.column_stack([wave, 3 - 2 * wave])

    points, new_points = np.random.default_rng(0).random((2, 60, 2))
    process = fit_process(points, functions(points))
    np.testing.assert_allclose(process.surface(new_points), functions(new_points), atol=0.02)
    assert process.errors.shape == (60, 2)
    assert 0 < process.errors.std() < 0.02
