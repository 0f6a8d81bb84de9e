"""Vectors, compositions, correlations and regions in calibration and optimisation."""

import numpy as np
import pytest
from scipy import stats

import sweep
from tests.support import run_here

pytestmark = pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")
HERE = {"workers": 0, "progress": False, "verify": False, "seed": 1}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
SHARES = {"distribution": "dirichlet", "alpha": [1, 1, 1]}


@pytest.mark.slow
def test_data_on_one_parameter_inform_a_correlated_one():
    def model(x: list[float]):
        assert isinstance(x, list)
        return {"y": x[0]}

    priors = {"x": NORMAL | {"size": 2}}
    correlation = [("x_1", "x_2", 0.8)]
    posterior = sweep.calibrate(model, priors, {"y": 2.0}, error={"y": 0.5}, correlation=correlation, runs=500, **HERE)
    assert [posterior.x_1.mean(), posterior.x_2.mean()] == pytest.approx([1.6, 1.28], abs=0.06)
    assert posterior.x_2.var() == pytest.approx(0.36 + 0.64 * 0.2, rel=0.15)
    assert posterior.x_2_prior_overlap < 0.6
    predicted = run_here(model, sweep.draws(posterior, n=5))
    assert (predicted.y == predicted.x_1).all()


@pytest.mark.slow
def test_a_dirichlet_prior_is_conjugate_to_counts():
    counts = np.array([12, 5, 3])
    posterior = sweep.calibrate(
        lambda shares: {"n": 20 * shares},
        {"shares": SHARES},
        {"n": counts},
        error={"n": {"distribution": "poisson"}},
        runs=1000,
        **HERE,
    )
    draws = posterior.to_dataarray().values
    assert draws.mean(axis=1) == pytest.approx(stats.dirichlet(counts + 1).mean(), abs=0.015)
    assert draws.var(axis=1) == pytest.approx(stats.dirichlet(counts + 1).var(), rel=0.2)


@pytest.mark.slow
def test_priors_are_cut_to_their_region():
    def model(a, b):
        assert a < b
        return {"y": a}

    priors = {"a": (0, 1), "b": (0, 1)}
    posterior = sweep.calibrate(model, priors, {"y": 0.6}, error={"y": 0.02}, where="a < b", runs=1000, **HERE)
    assert (posterior.a < posterior.b).all()
    assert posterior.b.mean() == pytest.approx(0.8, abs=0.02)
    assert np.exp(posterior.log_evidence) == pytest.approx(2 * (1 - 0.6), rel=0.15)  # the prior density of a


@pytest.mark.slow
def test_the_best_composition():
    # The sum of w·√share is greatest where the shares go as w².
    def model(shares):
        return {"y": np.sqrt(shares) @ [1, 2, 3]}

    best = sweep.optimize(model, {"shares": SHARES}, maximize="y", runs=120, **HERE)
    assert [best.shares_1, best.shares_2, best.shares_3] == pytest.approx(np.array([1, 4, 9]) / 14, abs=0.02)


@pytest.mark.slow
def test_decisions_and_uncertain_parameters_keep_to_their_regions(tmp_path):
    def model(x, u, v):
        return {"y": x[0] + 2 * x[1] + 0.01 * (u - v)}

    best = sweep.optimize(
        model,
        {"x": {"low": 0, "high": 1, "size": 2}},
        maximize="y",
        uncertain={"u": NORMAL, "v": NORMAL},
        correlation=[("u", "v", 0.9)],
        where=["sum(x) <= 1.5", "u > v"],
        runs=200,
        out=tmp_path / "out",
        **HERE,
    )
    runs = sweep.open(tmp_path / "out")
    assert ((runs.x_1 + runs.x_2 <= 1.5) & (runs.u > runs.v)).all()
    assert np.corrcoef(runs.u, runs.v)[0, 1] > 0.85
    assert [best.x_1, best.x_2] == pytest.approx([0.5, 1], abs=0.05)


def test_dependence_that_a_question_cannot_use_is_refused():
    def model(a, b):
        return {"y": a + b}

    with pytest.raises(sweep.InputError, match="only uncertain parameters can be correlated"):
        sweep.optimize(model, {"a": (0, 1), "b": (0, 1)}, maximize="y", correlation=[("a", "b", 0.5)], **HERE)
    with pytest.raises(sweep.InputError, match="cannot depend on what is not known"):
        sweep.optimize(model, {"a": (0, 1)}, maximize="y", uncertain={"b": (0, 1)}, where="a < b", **HERE)
    with pytest.raises(sweep.InputError, match="must hold 5%"):
        sweep.calibrate(model, {"a": (0, 1), "b": (0, 1)}, {"y": 1}, where="a + b < 0.2", **HERE)
