"""Generic priors, and what a fit says of assumptions that nobody chose."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.errors import InputError
from sweep.models.multispecies.function import multispecies
from sweep.models.multispecies.inputs.community import read_community
from sweep.models.schaefer.findings import assessment, fit_figures
from sweep.models.schaefer.function import schaefer
from sweep.models.schaefer.inputs.problem import problem_of
from sweep.models.schaefer.outputs import cautions
from tests.models.biomass.examples import MULTISPECIES, SCHAEFER
from tests.support import run_here

DEFAULTS = {name: own.default for name, own in inspect.signature(schaefer).parameters.items()}
QUICK = {"chains": 2, "draws": 60, "tune": 40}


def simulated(path, unit=1.0, index_unit=1.0):
    """r = 0.4 and K = 9,000, fished down from an unfished start. Returns the last B/B_MSY."""
    rng, biomass, rows = np.random.default_rng(0), 9000.0, []
    for year, rate in enumerate(np.interp(range(30), [0, 14, 20, 29], [0.02, 0.34, 0.3, 0.24]), 1980):
        rows.append((year, unit * rate * biomass, index_unit * biomass * rng.lognormal(0, 0.08) / 5000, biomass / 4500))
        biomass += 0.4 * biomass * (1 - biomass / 9000) - rate * biomass
    table = pd.DataFrame(rows, columns=["year", "catch", "cpue", "status"])
    table.drop(columns="status").to_csv(path, index=False)
    return table.status.iloc[-1]


@pytest.fixture
def problem(tmp_path):
    def problem(unit=1.0, index_unit=1.0, **options):
        simulated(tmp_path / "a.csv", unit, index_unit)
        return problem_of(DEFAULTS | {"data": tmp_path / "a.csv"} | options)

    return problem


def test_generic_priors_follow_the_units_and_yield_to_any_that_is_set(problem):
    tonnes, grams = problem(priors="generic"), problem(1e6, 1e-6, priors="generic", peel=4)
    assert grams.prior_MSY.a == pytest.approx(1e6 * tonnes.prior_MSY.a)
    assert grams.priors[4].a == pytest.approx(1e-12 * tonnes.priors[4].a, rel=0.6, abs=0)
    own = cautions.settings(problem(priors="generic", prior_K="uniform(1e3, 1e5)", shape="fox"))
    assert (own["prior_K"], own["prior_r"]) == ("uniform(1e3, 1e5) (set)", "lognormal(0.15, 0.75) (generic)")
    assert "prior_MSY" not in own


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "set priors=generic for priors that are scaled to the data, or set prior_q"),
        ({"unit": 1e3}, "set priors=generic"),
        ({"prior_K": "uniform(1, 5)"}, "leave out prior_K and set priors=generic"),
        ({"prior_K": "uniform(1, 5)", "priors": "generic"}, "leave out prior_K for priors"),
        ({"prior_MSY": "lognormal(1, 0.1)", "priors": "generic"}, "no MSY allowed"),
        ({"prior_MSY": "lognormal(900, 1)", "prior_K": 9000}, "keep one"),
        ({"shape": "fox", "BMSY_K": 0.4}, "set only one"),
        ({"priors": "generic", "interim_catch": (1, 2), "horizon": 2}, "raise horizon"),
    ],
)
def test_refusals_give_the_way_on(problem, options, message):
    with pytest.raises(InputError, match=message):
        problem(**options)


def test_the_rays_defaults_are_named_on_any_data_but_the_rays(problem):
    (caution,) = cautions.inherited(problem(prior_q="loguniform(1e-9, 1000)", catch_cv=0, process_error="lognormal"))
    assert caution.flag == "ray's defaults (prior_r, prior_K, prior_Y0, prior_index_precision, prior_process_precision)"
    assert "priors=generic" in caution.sentence
    assert not list(cautions.inherited(problem(priors="generic")))
    assert not list(cautions.inherited(problem(data=SCHAEFER / "simulated-ray.csv", first_year=2000, peel=2)))
    assert cautions.is_the_rays(read_community(MULTISPECIES / "simulated-rays.csv", first_year=1990).history)


def test_an_unfished_start_after_dropped_catches_is_named(problem):
    def flags(**options):
        return [caution.flag for caution in cautions.cropped_start(problem(prior_q="loguniform(1e-9, 1)", **options))]

    assert flags(first_year=1995) == flags(first_year=1995, prior_Y0=1) == ["unfished start"]
    assert flags() == flags(first_year=1981) == flags(first_year=1995, prior_Y0="beta(2, 8)") == []
    assert flags(first_year=1995, priors="generic") == []


@pytest.mark.slow
def test_flags_reach_the_status_table_also_of_results_that_lack_the_new_outputs(tmp_path):
    table = pd.DataFrame({"year": range(2000, 2020), "catch": 2500, "up": np.geomspace(2500, 8000, 20)})
    table.assign(down=table.up.to_numpy()[::-1]).to_csv(tmp_path / "a.csv", index=False)
    fit = schaefer(tmp_path / "a.csv", **QUICK, rng=np.random.default_rng(0))
    assert "The residuals of up, down fail the runs test" in fit["warning"]
    run = xr.Dataset(fit)
    assert "ray's defaults (prior_r, prior_K, prior_Y0, prior_q," in assessment.status(run)["flags"]
    earlier = run.drop_vars(["flags", "reading", "assumed", "advice_year", "joint_draws", "joint_correlation"])
    assert fit_figures.joint(earlier) is None
    for own in run, earlier:
        assert "failed runs test (up, down)" in assessment.status(own)["flags"]
    assert list(assessment.advice(earlier)) == ["Advice for 2020"]
    assert not assessment.described([({}, earlier)], "reading", "column", "Read", "as")


@pytest.mark.slow
def test_a_community_names_the_rays_defaults_on_other_data(tmp_path):
    table = pd.read_csv(MULTISPECIES / "simulated-rays.csv", index_col="year")
    (1.1 * table).to_csv(tmp_path / "a.csv")
    fit = multispecies(tmp_path / "a.csv", prior_r="beta(2, 9)", first_year=1990, **QUICK, rng=np.random.default_rng(0))
    assert fit["flags"] == "ray's defaults (prior_K, prior_Y0, prior_q, prior_process_precision)"
    assert "prior_K is still the thornback ray's" in fit["warning"]


@pytest.mark.slow
def test_generic_priors_find_a_known_stock_and_the_command_says_what_it_did(tmp_path, cli):
    truth = simulated(tmp_path / "a.csv")
    words = "run schaefer data=a.csv priors=generic interim_catch=700 future_catch=[300,[900,600]] --seed 1 --workers 0"
    ended = cli(*words.split(), "--out", "out")
    run = sweep.open(tmp_path / "out").isel(replicate=0)
    assert run.converged
    assert float(run.B_BMSY.sel(year=2009, quantile=0.5)) == pytest.approx(truth, rel=0.2)
    assert float(run.MSY.sel(quantile=0.5)) == pytest.approx(900, rel=0.1)
    for text in ended.out, (tmp_path / "out" / "report.html").read_text(encoding="utf-8"):
        for phrase in (
            "index, 30 values in 1980–2009",
            "Advice for 2011, after a catch of 700 in 2010",
            "catch 900, 600",
        ):
            assert phrase in text


@pytest.mark.slow
def test_shapes_and_stocks_are_swept(tmp_path):
    simulated(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    pd.concat([table.assign(stock="a"), table[5:].assign(stock="b", cv=0.2)]).to_csv(tmp_path / "a.csv", index=False)
    design = sweep.grid(shape=["fox", 2], stock=["a", "b"])
    ds = run_here("schaefer", design, fixed={"data": tmp_path / "a.csv", "priors": "generic"} | QUICK, seed=1)
    np.testing.assert_allclose((ds.B_MSY / ds.K).mean(["stock", "quantile", "replicate"]), [np.exp(-1), 0.5])
    reading = assessment.analyse(ds)["Read as"].set_index("column")
    assert dict(reading.loc["cv"].to_numpy()) == {
        "not used: empty": "shape = fox, stock = a; shape = 2.0, stock = a",
        "the CV of cpue": "shape = fox, stock = b; shape = 2.0, stock = b",
    }


def test_each_warning_has_a_line_and_a_single_run_is_not_counted(write, cli):
    write(
        "m.py",
        """
        import warnings

        def f(x=1):
            if x == 1:
                warnings.warn("stiff")
            return {"y": x, "warning": "Flat.\\nNoisy." if x == 1 else "Noisy."}
    """,
    )
    options = ["--workers", "0", "--no-report"]
    alone = cli("run", "m.py:f", "--out", "alone", *options).err
    assert "of the runs" not in alone
    assert {"Flat.", "Noisy."} <= {line.partition(": ")[2] for line in alone.splitlines()}
    several = cli("run", "m.py:f", "x=1,2", "--out", "several", *options).err
    for line in ("2 of the runs: Noisy.\n", "in one run: Flat.\n", "the run at x=1 warned: UserWarning: stiff"):
        assert line in several
