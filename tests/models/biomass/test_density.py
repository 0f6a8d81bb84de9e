from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.priors import Prior
from sweep.models.schaefer.inputs.stock import Stock
from sweep.models.schaefer.kernel import density
from sweep.models.schaefer.kernel.fit import Problem
from tests.models.bayes.gradients import assert_gradient
from tests.models.biomass import twin

LANDINGS = pd.Series([3000.0, 4000, 9000, 2500, 1000])
INDICES = pd.DataFrame({"a": [9e3, np.nan, 6e3, 4e3, np.nan, 3e3], "b": [np.nan, 800, 700, 350, np.nan, np.nan]})
OTHER_PRIORS = {"prior_r": "lognormal(0.3, 0.4)", "prior_K": "gamma(9, 0.0002)", "prior_q": "loguniform(1e-5, 10)"}


def problem(indices="ab", d=None, unit=1.0, **assumptions):
    stock = Stock(LANDINGS * unit, INDICES[list(indices)] * unit, d, 4, index_names=list(indices))
    return Problem(stock, Assumptions(**assumptions), 0.3)


@pytest.mark.parametrize("process_error", ["normal", "lognormal"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"indices": "", "d": 0.1, "prior_Y0": "uniform(0.4, 0.9)"},
        {"d": 0.9, "catch_cv": 0, "prior_Y0": "lognormal(0.9, 0.25)", "max_harvest_rate": 0.8, **OTHER_PRIORS},
        {"prior_Y0": 1, "prior_q": 0.1, "prior_K": 5e4, "prior_process_precision": 100, "prior_index_precision": 9},
    ],
)
def test_schaefer_kernel_is_the_thesis_model(process_error, options):
    assert_is_the_twin(problem(process_error=process_error, **options))


@pytest.mark.parametrize(
    ("process_error", "m", "prior_q"), [("normal", 1, 0.1), ("lognormal", 1.3, "beta(2, 5)"), ("lognormal", 0.6, 0.1)]
)
def test_so_it_is_with_a_shape_yearly_errors_and_a_prior_of_MSY(process_error, m, prior_q):
    own, written = (
        problem(process_error=process_error, prior_q=prior_q, prior_K="loguniform(1e3, 1e7)"),
        "gamma(9, 0.002)",
    )
    stock = replace(own.stock, errors=(INDICES / 2e4).assign(b=np.nan))
    own = replace(own, stock=stock, shape=m, error_floor=0.1, prior_MSY=Prior.read("prior_MSY", written))
    assert_is_the_twin(own, m=m, floor=0.1, prior_MSY=written)


@pytest.mark.parametrize(("process_error", "floor"), [("normal", 0), ("lognormal", 0.1)])
def test_so_it_is_with_indices_measured_within_their_years(process_error, floor):
    untimed = problem(process_error=process_error)
    times = pd.DataFrame({"a": [0.875, 0, 0.5, 1, 0, 0], "b": [0, 0.25, 0, 0.3, 0, 0]})
    assert_is_the_twin(replace(untimed, stock=replace(untimed.stock, times=times), error_floor=floor), floor=floor)


def test_an_index_at_the_end_of_its_year_is_one_at_the_start_of_the_next():
    lagged = problem(indices="b", prior_q=0.1)
    stock = replace(lagged.stock, indices=INDICES[["b"]].shift(-1), times=pd.DataFrame({"b": [1, 1, 1, 0, 0, 0]}))
    x = lagged.start(np.random.default_rng(0))
    timed = density.log_density(x, *replace(lagged, stock=stock).arguments)
    np.testing.assert_allclose(np.hstack(timed), np.hstack(density.log_density(x, *lagged.arguments)))


def assert_is_the_twin(own, **extensions):
    rng, natural = np.random.default_rng(0), partial(twin.schaefer, own.stock, own.assumed, own.epsilon, **extensions)
    constants = []
    for _ in range(2):
        x = own.start(rng)
        x += rng.normal(0, 0.2, x.size)
        assert_gradient(density.log_density, x, *own.arguments)
        expected = twin.on_the_samplers_scale(natural, lambda x: density.unpack(x, *own.arguments)[:3], x)
        constants.append(density.log_density(x, *own.arguments)[0] - expected)
    assert np.ptp(constants) < 1e-5


def test_tonnes_and_kilograms_have_one_posterior():
    tonnes, kilograms = problem(), problem(unit=1000, prior_K="uniform(2e7, 1e8)")
    starts = [own.start(np.random.default_rng(0)) for own in (tonnes, kilograms)]
    gradients, statuses = [], []
    for own, x in zip((tonnes, kilograms), starts, strict=True):
        gradients.append(density.log_density(x, *own.arguments)[1])
        statuses.append(density.unpack(x, *own.arguments)[1])
    np.testing.assert_allclose(*gradients, atol=1e-8)
    np.testing.assert_allclose(*statuses)
