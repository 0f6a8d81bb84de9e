import runpy

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.formats.configuration.experiment import bundled
from sweep.models.ne_simulation.findings import accuracy, advice
from tests.models.ne.test_simulation import assert_mean
from tests.support import assert_refused, run_here


def test_advice_recovers_a_known_law():
    """E[Ne]/estimate has mean 1.25 and standard deviation √(0.1² + (100/S)²)."""
    sizes = xr.DataArray([200, 500, 2000, 5000], {"sample_size": [200, 500, 2000, 5000]})
    noise = xr.DataArray(np.random.default_rng(0).normal(size=(4, 20, 2000)), dims=("sample_size", "replicate", "draw"))
    ratios = 1.25 + noise * np.hypot(0.1, 100 / sizes)
    runs = {"Ne_ld": 900 / ratios, "Ne_expected": 900, "individuals": sizes.expand_dims(replicate=20)}
    ds = xr.Dataset(runs, {"N": 1e4})
    assert advice(ds).values.tolist() == [[900, "1.25 ± 0.00", "160 (1.6%)", "440 (4.4%)", "1,300 (13%)"]]
    assert accuracy(ds, "Ne_ld").negative.iloc[0] == pytest.approx(0.0071, abs=0.0015)


def test_the_arithmetic_mean_is_that_of_the_positive_estimates():
    ds = xr.Dataset({"Ne_ld": (("replicate", "draw"), [[50, -400, 200], [100, np.inf, 250]]), "Ne_expected": 100})
    (row,) = accuracy(ds, "Ne_ld").itertuples()
    assert (row.arithmetic, row.arithmetic_error, row.mean) == pytest.approx((1.5, 0.25, 3.65 / 6))


def test_the_mixed_model_recovers_its_variances_and_has_no_effects_but_the_true():
    fit, rng = (
        runpy.run_path(str(bundled()["ray-ne-bias"].with_name("mixed_model.py")))["fit"],
        np.random.default_rng(0),
    )
    rows = []
    for _ in range(400):
        logs = rng.normal(0, [[[[0.1]]], [[[0.05]]]], (2, 1, 30, 1)) + rng.normal(0, 0.2, (2, 4, 30, 5))
        logs[:, 0] += 0.05
        logs[rng.random(logs.shape) < 0.005] = np.nan
        effects, variances, residual = fit(logs)
        rows.append([*(F for _, F in effects.values()), *variances, residual])
    size_effect = 1 + 300 * np.var([0.05, 0, 0, 0], ddof=1) / 0.04
    assert_mean(np.array(rows), [size_effect, 58 / 56, 1, 0.01, 0.0025, 0.04])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("ray-ne-bias loci=100,200 sample_size=[50,300] draws=5 --replicates 2", "variance among samples"),
        ("ray-ne-bias N=1000 loci=100 sample_size=50 sampled=adult draws=1 intervals=[] --replicates 1", "thesis bias"),
        ("ray-ne-large N=1e3,1e6 sample_size=[50,10000] draws=5 --replicates 2", "about 1.5"),
        ("ray-ne-large N=2000 sample_size=60 breeding_delay=0 loci=50,100 --replicates 1", "loci = 100"),
        ("ray-ne-bias sample_size=50,300 years=20 draws=2 --replicates 2", "thesis bias"),
        ("ray-ne-bias sample_size=50,300 loci=100,200 years=20 draws=2 --replicates 2", "thesis bias"),
        ("ray-ne-large N=1e3,1e4 sample_size=50,1000 loci=50,100 draws=2 --replicates 2", "loci = 100"),
        ("ray-ne-ocean N=1e4,1e5 sample_size=0.01,0.02 loci=50,100 draws=2 --replicates 2", "1% rule"),
        ("ray-ne-ocean N=1e5,1e6 loci=400", "rule holds"),
        ("ne_simulation years=20 draws=3 sample_size=[20,30],[20,40] loci=[10,20]", "Finding"),
        ("ray-ne-ocean N=1e5 loci=40", "falls short at N = 100,000"),
        ("ray-ne-ocean N=5000 sample_size=200 draws=1 --replicates 1", "Raise draws"),
        ("ray-ne-linkage N=1000 years=40 loci=[50,200] draws=3 --replicates 2", "on 49 chromosomes"),
        ("ray-ne-linkage N=1000 years=40 loci=50 chromosome_count=1 draws=1 --replicates 1", "on 1 chromosome"),
        ("ray-ne-census", "6,343"),
        ("ne-filters jackknife=false", "slope on maf"),
        ("ne-filters maf=0.4 max_missing=0.2", "lowest Ne"),
        ("ne_simulation N=5000 sample_size=100,300 draws=5 --replicates 2", "multiply estimate by"),
        ("ne_simulation sample_size=[50,100] chromosome_count=0,9 draws=5 --replicates 2", "between chromosomes"),
        ("ne_simulation --replicates 1", "Loss of heterozygosity"),
        ("ne_simulation N=30 sample_size=5,10 --replicates 2", "2 replicate"),
    ],
)
def test_experiments_run_with_their_analysis(cli, words, phrase):
    ended = cli("run", *words.split(), "--workers", 0, "--no-verify", "--no-report")
    assert ended.code == 0, ended
    assert phrase in " ".join(ended.out.split())
    assert "failed" not in ended.err
    assert "the results are safe" not in ended.err


@pytest.mark.slow
def test_shared_populations_give_results_along_the_names_that_the_release_gave_them():
    ds = run_here("ray-ne-bias", fixed={"N": 1000, "sampled": "all", "years": 20, "draws": 2}, replicates=1)
    assert ds.Ne_ld.sel(sample_size=50, loci=100, replicate=0).squeeze().dims == ("draw",)
    assert "warnings" not in ds.attrs


@pytest.mark.slow
def test_a_sample_that_its_population_cannot_give_is_left_out(cli):
    words = ["run", "ray-ne-bias", "N=1000", "loci=20", "years=12", "draws=1", "--replicates", 1, "--workers", 0]
    words += ["--no-verify", "--no-report", "--out", "out"]
    assert_refused(cli(*words, "sampled=adult", "sample_size=200,300"), "holds only about 69 animals")

    with pytest.raises(sweep.InputError, match="holds only about"):
        sweep.solve("ne_simulation", {"N": (20, 1000)}, output="Ne_expected", target=50, runs=40)

    ended = cli(*words, "sample_size=50,300")
    assert "2 points are left out as impossible" in ended.err
    status = sweep.open("out").status.squeeze().to_series()
    assert status[status != 0].to_dict() == {("adult", 300): 2, ("immature", 300): 2}
