import math

import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.leslie import leslie_r
from sweep.models.schaefer.inputs.priors import Prior
from sweep.models.schaefer.inputs.stock import read_stock
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.schaefer.outputs.suitability import conflict, has_signal, refuse_unsuited_priors
from tests.models.biomass import twin
from tests.support import assert_refused

# Out of order. `early` starts before the catch and has a gap; `late` starts after it and ends a year later.
STAGGERED = """\
    Year,Landings (t),early,late,stock
    2005,500,,55,a
    1999,,990,,a
    2000,1000,900,,a
    2001,900,910,,a
    2002,800,,,a
    2003,700,930,53,a
    2004,600,940,54,a
    2006,,,56,a
"""


def observed(stock):
    return {name: index.dropna().to_dict() for name, index in stock.indices.items()}


def test_series_align_by_year(write):
    stock = read_stock(write("a.csv", STAGGERED))
    assert stock.landings.to_dict() == {2000: 1000, 2001: 900, 2002: 800, 2003: 700, 2004: 600, 2005: 500}
    early, late = {2000: 900, 2001: 910, 2003: 930, 2004: 940}, {2003: 53, 2004: 54, 2005: 55, 2006: 56}
    assert observed(stock) == {"early": early, "late": late}
    assert [note.partition(":")[0] for note in stock.notes] == ["early is not used in 1999"]


def test_a_survey_late_in_the_year_measures_the_next_biomass(write):
    stock = read_stock(write("a.csv", STAGGERED), index_lag=1)
    assert observed(stock)["early"] == {2000: 990, 2001: 900, 2002: 910, 2004: 930, 2005: 940}
    assert [note.partition(":")[0] for note in stock.notes] == ["late is not used in 2006"]


def test_a_peel_removes_years_not_rows(write):
    path = write("a.csv", STAGGERED)
    stock = read_stock(path, peel=2, d=0.3, d_year=2004)
    assert stock.landings.index.tolist() == [2000, 2001, 2002, 2003]
    assert observed(stock) == {"early": {2000: 900, 2001: 910, 2003: 930}, "late": {2003: 53, 2004: 54}}
    assert (stock.d, stock.indices.index[stock.d_position]) == (0.3, 2004)
    assert observed(read_stock(path, peel=2, index_lag=1))["late"] == {2004: 53}
    assert read_stock(path, peel=1, d=0.3).d is None


def test_each_index_keeps_its_prior_when_a_peel_empties_another(write):
    stock = read_stock(write("a.csv", STAGGERED.replace(",56,", ",,")), indices=("late", "early"), peel=3)
    assert list(stock.indices) == ["early"]
    assert Problem(stock, Assumptions(prior_q=(0.1, 0.2))).priors[4].a == 0.2


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (",910,", ",0,", {}, "early is zero or negative in 2001"),
        (",54,", ",-9,", {}, "late is zero or negative in 2004"),
        (",54,", ",<1,", {}, "late in 2004 is '<1'"),
        ("2002,", "2001,", {}, "repeats 2001"),
        ("2002,800", "2002,", {}, "missing in 2002"),
        ("    2002,800,,,a\n", "", {}, "missing in 2002"),
        ("2002,800", "2002,-800", {}, "negative in 2002"),
        ("2002,", "2002.5,", {}, "'2002.5' is not a whole year"),
        ("2002,", "20020,", {}, "the limit is 1,000 years"),
        ("Year", "when", {}, "no column 'year'"),
        ("late", "effort", {}, "'effort' does not look like an index"),
        ("late", "early_CV", {}, "'early_CV' does not look like an index"),
        ("late", "catch_north", {}, "Set catch_column"),
        ("", "", {"indices": ("lat",)}, "did you mean 'late'"),
        ("", "", {"peel": 4}, "fewer than 3"),
        ("", "", {"first_year": 2030}, "3 years or more"),
        ("", "", {"d": 0.1, "d_year": 2010}, "from 2000 to 2006"),
    ],
)
def test_bad_data_are_named(write, old, new, options, message):
    with pytest.raises(InputError, match=message):
        read_stock(write("a.csv", STAGGERED.replace(old, new)), **options)


@pytest.mark.parametrize(
    ("catch", "index", "prior"),
    [
        (1000, 1000, "prior_K"),
        (0.001, 0.001, "prior_K"),
        (40, 10, "prior_K"),
        (1, 0.001, "prior_q"),
        (1, 1e3, "prior_q"),
    ],
)
def test_the_rays_priors_are_refused_where_they_cannot_suit(write, catch, index, prior):
    def stock(catch, index):
        return read_stock(
            write("a.csv", "year,catch,a\n" + "".join(f"{y},{1e3 * catch},{2e3 * index}\n" for y in range(30)))
        )

    refuse_unsuited_priors(Problem(stock(1, 1), Assumptions()))
    with pytest.raises(InputError, match=f"default priors.*set {prior}"):
        refuse_unsuited_priors(Problem(stock(catch, index), Assumptions()))


def test_the_command_refuses_bad_data_before_it_starts(write, cli):
    write("a.csv", STAGGERED.replace(",910,", ",0,"))
    assert_refused(cli("run", "schaefer", "data=a.csv", "--workers", "0"), "a.csv", "early", "2001")


@pytest.mark.parametrize(
    "text", ["uniform(2, 9)", "loguniform(2, 9)", "beta(2, 9)", "gamma(2, 9)", "lognormal(2, 0.9)"]
)
def test_priors_are_scipys(text):
    prior, shares = Prior.read("prior_r", text), np.array([0.01, 0.4, 0.9])
    np.testing.assert_allclose(prior.quantile(shares), twin.distribution(text).ppf(shares))
    np.testing.assert_allclose(prior.cumulative(prior.quantile(shares)), shares)


@pytest.mark.parametrize(("mode", "sd"), [(0.105, 0.05), (0.8, 0.1), (0.5, 0.28), (0.01, 0.001)])
def test_a_beta_prior_by_mode_and_sd(mode, sd):
    prior = Prior.read("prior_r", f"beta_mode({mode}, {sd})")
    assert (prior.a - 1) / (prior.a + prior.b - 2) == pytest.approx(mode)
    assert twin.distribution(f"beta({prior.a}, {prior.b})").std() == pytest.approx(sd)


@pytest.mark.parametrize(
    "text", ["normal(1, 2)", "uniform(5, 1)", "beta(1)", "gamma(1,5, 2)", "beta_mode(2, 1)", 0, "x"]
)
def test_a_bad_prior_is_named(text):
    with pytest.raises(InputError, match="prior_K"):
        Prior.read("prior_K", text)


def test_the_leslie_prior_is_the_matrixs_growth_rate_and_the_thesis_value():
    matrix = np.diag(np.full(199, math.exp(-0.1)), -1)
    matrix[0, 4:] = 70 * math.exp(-5)
    assert leslie_r(140, 5, 5, 0.1) == pytest.approx(math.log(np.linalg.eigvals(matrix).real.max()))
    prior = Assumptions(prior_r="leslie").priors([], [])[0]
    assert ((prior.a - 1) / prior.b, prior.a**-0.5) == pytest.approx((0.105, 0.16), abs=0.002)
    assert Assumptions(eggs=100).notes() == ["eggs has no effect without prior_r=leslie."]
    with pytest.raises(InputError, match="declines"):
        leslie_r(10, 5, 5, 0.1)


def test_noise_seldom_passes_for_a_signal_and_a_decline_does():
    noise = np.random.default_rng(0).lognormal(0, 0.3, (200, 25))
    assert np.mean([has_signal(pd.Series(own)) for own in noise]) < 0.09
    assert np.mean([has_signal(pd.Series(own * np.geomspace(3, 1, 25))) for own in noise[:50]]) > 0.95
    assert not has_signal(pd.Series(np.ones(25)))
    assert not has_signal(pd.Series(np.linspace(1, 1.1, 25)))


def test_a_posterior_heaped_at_a_bound_is_a_conflict_and_a_small_one_in_a_wide_prior_is_not():
    rng, wide = np.random.default_rng(0), Prior.read("prior_K", "uniform(2000, 250000)")
    assert "upper end of prior_K" in next(conflict(wide, 250_000 - rng.exponential(9000, 999)))
    assert "lower end of prior_K" in next(conflict(wide, 2000 + rng.exponential(300, 999)))
    assert "upper end of prior_r" in next(conflict(Prior.read("prior_r", "beta(34, 300)"), rng.normal(0.15, 0.01, 99)))
    precision = Prior.read("prior_process_precision", "gamma(400, 1)")
    assert next(conflict(precision, rng.normal(300, 9, 99))).startswith("The stock is noisier than the prior allows")
    assert not list(conflict(wide, rng.lognormal(math.log(7000), 0.3, 999)))
    assert not list(conflict(Prior.read("prior_q", "gamma(0.001, 0.001)"), rng.normal(90, 9, 99)))
    assert not list(conflict(wide, rng.uniform(2000, 250_000, 999)))
