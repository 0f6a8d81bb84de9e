import warnings

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import morris as salib_morris
from SALib.analyze import sobol as salib_sobol
from scipy import stats

import sweep
from sweep import InputError, SweepWarning, elasticity, lhs, morris, sensitivity, sobol
from sweep.analysis import slabs
from sweep.analysis.indices import sensitivity_table
from tests.analysis import sweeps
from tests.analysis.sweeps import ISHIGAMI, evaluate, ishigami, noise
from tests.support import run_here

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning", "error::RuntimeWarning:sweep")

UNIT = {"a": (0, 1), "b": (0, 1), "idle": (0, 1)}
PROBLEM = {"num_vars": 3, "names": list(ISHIGAMI), "bounds": [list(bounds) for bounds in ISHIGAMI.values()]}
ANALYTIC = {
    "ishigami": (ishigami, ISHIGAMI, sweeps.ISHIGAMI_VARIANCE, sweeps.ISHIGAMI_S1, sweeps.ISHIGAMI_ST),
    "g": (sweeps.g_function, sweeps.G, sweeps.G_VARIANCE, sweeps.G_S1, sweeps.G_ST),
}


def linear(a, b, **_):
    return 2 * a - b


def test_sobol_indices_and_intervals_equal_salibs():
    y = evaluate(ishigami, sobol(ISHIGAMI, 1024, second_order=True))
    ours, theirs = sensitivity(y), salib_sobol.analyze(PROBLEM, y.values, num_resamples=1000, seed=1)
    for name in ("S1", "ST", "S2"):
        known = ~np.isnan(theirs[name])
        np.testing.assert_allclose(ours[name].values[known], theirs[name][known], atol=1e-12)
        np.testing.assert_allclose(ours[f"{name}_conf"].values[known], theirs[f"{name}_conf"][known], rtol=0.08)


@pytest.mark.parametrize("levels", [2, 4, 8])
def test_morris_indices_equal_salibs_at_the_levels_sampled(levels):
    y = evaluate(lambda x1, x2, x3: x1**3 * x3 + np.exp(x2 + x3), morris(ISHIGAMI, 200, levels=levels))
    x = np.column_stack([y[name] for name in ISHIGAMI])
    ours = sensitivity(y.assign_attrs(units="kg"))
    theirs = salib_morris.analyze(dict(PROBLEM), x, y.values, 1000, num_levels=levels, seed=1)
    for name in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-12)
    np.testing.assert_allclose(ours.mu_star_conf, theirs["mu_star_conf"], rtol=0.08, atol=1e-9)
    assert ours.mu_star.units == "kg per full range of the factor (unit cube)"


@pytest.mark.parametrize("name", ANALYTIC)
@pytest.mark.parametrize("replicates", [0, 2, 5])
def test_analytic_indices_when_noise_is_half_the_variance(name, replicates):
    function, factors, variance, first, total = ANALYTIC[name]
    y = evaluate(function, sobol(factors, 2**15))
    indices = sensitivity(y + variance**0.5 * noise(y, replicates) if replicates else y)
    np.testing.assert_allclose(indices.S1, first, atol=0.025 if replicates else 0.002)
    np.testing.assert_allclose(indices.ST, total, atol=0.025 if replicates else 0.002)
    if replicates:
        assert float(indices.noise_share) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("name", ANALYTIC)
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.slow
def test_intervals_cover_the_analytic_indices(name, noisy):
    function, factors, variance, first, total = ANALYTIC[name]
    covered = []
    for seed in range(100):
        y = evaluate(function, sobol(factors, 256, seed=seed))
        found = sensitivity(y + variance**0.5 * noise(y, 2, seed) if noisy else y)
        covered.append([abs(found.S1.values - first) <= found.S1_conf, abs(found.ST.values - total) <= found.ST_conf])
    assert np.mean(covered) >= 0.94
    assert np.mean(covered, axis=0).min() >= 0.88
    if noisy:
        assert np.mean(covered) < 0.99


def test_second_order_indices_with_noise():
    y = evaluate(ishigami, sobol(ISHIGAMI, 2**14, second_order=True))
    pairs = sensitivity(y + 3 * noise(y, 3)).S2
    interaction = sweeps.ISHIGAMI_ST[2]
    expected = [[np.nan, 0, interaction], [0, np.nan, 0], [interaction, 0, np.nan]]
    np.testing.assert_allclose(pairs, expected, atol=0.03)


def test_one_replicate_of_a_random_model_warns():
    y = evaluate(linear, sobol(UNIT, 4096))
    noisy = y + (5 / 12) ** 0.5 * noise(y, 1)
    with pytest.warns(SweepWarning, match="two or more replicates"):
        assert float(sensitivity(noisy).ST.sel(factor="idle")) == pytest.approx(0.5, abs=0.04)


def test_noise_removal_when_equal_points_share_their_noise():
    """Half the time a switch is the same in A and B. Taking those pairs as independent would give ST = -0.25."""
    y = evaluate(linear, sobol(UNIT | {"idle": {"choices": [0, 1]}}, 2**14))
    point = np.unique(np.column_stack([y.a, y.b, y.idle]), axis=0, return_inverse=True)[1]
    indices = sensitivity(y + (5 / 12) ** 0.5 * noise(y, 2)[point])
    np.testing.assert_allclose(indices.ST, [0.8, 0.2, 0], atol=0.03)


def test_noise_removal_under_common_random_numbers():
    y = evaluate(linear, sobol(UNIT, 2048))
    shared = xr.DataArray(np.random.default_rng(0).normal(size=4), dims="replicate")
    ds = (y + 5 * shared).to_dataset(name="y").assign_attrs(common_random_numbers=1)
    with pytest.warns(SweepWarning, match="share their random numbers"):
        indices = sensitivity(ds).sel(output="y")
    np.testing.assert_allclose(indices.ST, [0.8, 0.2, 0], atol=0.002)


def test_few_distinct_points_warn_that_intervals_miss_the_noise():
    y = evaluate(linear, morris({"a": (0, 1), "b": (0, 1)}, 100))
    with pytest.warns(SweepWarning, match="most points repeat"):
        sensitivity(y + noise(y, 2))


def test_uneven_replicates_and_noise_that_depends_on_a_factor():
    y = evaluate(linear, sobol(UNIT, 2**14))
    noisy = y + 2 * y.idle * noise(y, 6)
    indices = sensitivity(noisy.where((noisy.replicate < 2) | (y.idle > 0.5)))
    np.testing.assert_allclose(indices.ST, [0.8, 0.2, 0], atol=0.03)
    assert float(indices.noise_share) == pytest.approx(16 / 21, abs=0.01)


@pytest.mark.parametrize("kind", ["lognormal", "yes or no"])
def test_intervals_cover_under_skewed_noise_that_grows_with_the_mean(kind):
    rng, covered = np.random.default_rng(0), []
    for seed in range(8):
        y = evaluate(ishigami, sobol(ISHIGAMI | {"idle": (0, 1)}, 256, seed=seed))
        mean, shape = (y.values[:, None] + 11) / 29, (25, y.size, 8)
        runs = mean * rng.lognormal(0, 0.5, shape) if kind == "lognormal" else rng.random(shape) < mean
        with warnings.catch_warnings(action="ignore", category=SweepWarning):
            found = sensitivity(xr.DataArray(runs, y.coords, ["study", "sample", "replicate"]))
        covered.append(abs(found.ST.values - [*sweeps.ISHIGAMI_ST, 0]) <= found.ST_conf.values)
    assert np.mean(covered, axis=(0, 1)) == pytest.approx([0.96] * 4, abs=0.04)


def test_a_replicate_with_no_value_is_mentioned():
    y = evaluate(linear, sobol(UNIT, 64))
    noisy = y + 0.1 * noise(y, 3)
    noisy[5, 0] = np.nan
    with pytest.warns(SweepWarning, match="some replicates have no value"):
        assert sensitivity(noisy).n == 64


def test_stopping_at_few_replicates_warns_even_after_arithmetic():
    def model(a=0.0, *, rng):
        return {"y": 9 * a + rng.normal()}

    rule = {"min": 2, "max": 9, "output": "y", "error": 0.9}
    ds = run_here(model, sobol({"a": (0, 1)}, 16), replicates=rule, seed=1)
    with pytest.warns(SweepWarning, match="hides some of the noise"):
        sensitivity(2 * ds.y)


def test_a_variance_that_rests_on_a_few_runs_warns():
    y = evaluate(lambda a, **_: 1 / a**2, sobol(UNIT, 256))
    with pytest.warns(SweepWarning, match="a few runs hold the variance"):
        sensitivity(y)
    assert float(sensitivity(np.log(y)).ST[0]) == pytest.approx(1, abs=0.1)


def test_pure_noise_has_no_indices():
    y = evaluate(linear, sobol(UNIT, 512))
    with pytest.warns(SweepWarning, match="varies too little"):
        indices = sensitivity(0 * y + noise(y, 3))
    assert indices.ST.isnull().all()
    assert indices.noise_share > 0.95


@pytest.mark.parametrize("replicates", [2, 3, 8])
def test_an_idle_factor_lies_on_the_morris_noise_floor(replicates):
    y = evaluate(linear, morris(UNIT | {f"x{k}": (0, 1) for k in range(5)}, 2000))
    idle = sensitivity(y + noise(y, replicates)).sel(factor="idle")
    theory = (2 / np.pi) ** 0.5 * (2 / replicates) ** 0.5 / (2 / 3)
    assert [float(idle.noise_floor), float(idle.mu_star)] == pytest.approx([theory] * 2, rel=0.05)


@pytest.mark.parametrize("method", [morris, sobol, lhs])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_missing_value_costs_its_block_and_no_more(method, bad):
    y = evaluate(linear, method(UNIT, 64))
    expected = sensitivity(y[y.size // 64 :])
    y[0] = bad
    with pytest.warns(SweepWarning, match="left out 1 of 64"):
        xr.testing.assert_allclose(sensitivity(y), expected)
    assert expected.n == 63


def test_too_many_lost_blocks_are_refused():
    y = evaluate(linear, sobol(UNIT, 64))
    holed = y.where(y.sobol_block < 40)
    with pytest.raises(InputError, match="only 40 of 64 blocks"):
        sensitivity(holed)
    with pytest.warns(SweepWarning, match="left out 24"):
        assert sensitivity(holed, max_lost=0.5).n == 40
    with pytest.warns(SweepWarning, match="holed: no indices"):
        both = sensitivity(xr.Dataset({"y": y, "holed": holed}))
    assert both.ST.isnull().all("factor").values.tolist() == [False, True]


def test_failed_runs_are_left_out_whatever_they_hold():
    y = evaluate(linear, morris(UNIT, 20))
    ds = xr.Dataset({"y": y.where(y["sample"] != 5, 1e9), "status": (y["sample"] == 5).astype(np.int8)})
    with pytest.warns(SweepWarning, match="left out 1"):
        np.testing.assert_allclose(sensitivity(ds).mu.sel(output="y"), [2, -1, 0], atol=1e-12)


@pytest.mark.parametrize(
    "design", [morris(UNIT, 16, levels=6), sobol(UNIT, 16), lhs(UNIT, 16), elasticity({"a": 1, "b": 3})]
)
def test_the_design_survives_shuffling_netcdf_and_arithmetic_that_drops_attributes(design, tmp_path):
    y = evaluate(linear, design)
    y[np.random.default_rng(0).permutation(y.size)].to_netcdf(tmp_path / "y.nc")
    with xr.open_dataarray(tmp_path / "y.nc") as stored:
        derived = xr.where(stored > -99, stored, 0, keep_attrs=False)
        xr.testing.assert_allclose(sensitivity(derived), sensitivity(y), atol=1e-6)


@pytest.mark.parametrize("method", [morris, sobol, lhs])
def test_a_constant_output_is_reported_as_constant(method):
    with pytest.warns(SweepWarning, match="y: constant"):
        indices = sensitivity(evaluate(lambda a, b, idle: (a + 1) - a, method(UNIT, 32)))
    assert indices.constant
    assert (indices.mu_star == 0).all() if method is morris else indices[next(iter(indices))].isnull().all()


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-30), (1e9, 1), (0, 1e60)])
def test_sobol_indices_do_not_depend_on_units(offset, scale):
    y = evaluate(linear, sobol(UNIT, 64))
    xr.testing.assert_allclose(sensitivity(offset + scale * y), sensitivity(y), atol=1e-5)


def test_morris_effects_of_every_kind_of_factor():
    factors = {
        "normal": {"distribution": "normal", "mean": 0, "sd": 1},
        "log": {"low": 1, "high": 1000, "scale": "log"},
        "count": {"low": 0, "high": 1, "integer": True},
        "switch": {"choices": ["off", "on"]},
    }
    y = evaluate(
        lambda normal, log, count, switch: stats.norm.cdf(normal) + np.log10(log) + 5 * count - 7 * (switch == "on"),
        morris(factors, 20),
    )
    np.testing.assert_allclose(sensitivity(y).mu, [1, 3, 5, -7])


def test_groups():
    factors = {"a": {"low": 0, "high": 1, "group": "pair"}, "c": (0, 1), "b": {"low": 0, "high": 1, "group": "pair"}}
    with pytest.warns(SweepWarning, match="pair: mu and sigma are missing for a group"):
        effects = sensitivity(evaluate(lambda a, b, c: 3 * a + c, morris(factors, 30))).sel(factor=["pair", "c"])
    np.testing.assert_allclose(effects.mu_star, [3, 1])
    np.testing.assert_allclose(effects.sigma, [np.nan, 0], atol=1e-12)
    shares = sensitivity(evaluate(lambda a, b, c: a + b + c, sobol(factors, 1024)))
    assert shares.ST.to_series().to_dict() == pytest.approx({"pair": 2 / 3, "c": 1 / 3}, abs=0.005)


@pytest.mark.parametrize("direction", ["both", "up", "down"])
def test_elasticities_of_a_power_law_are_its_exponents(direction):
    y = evaluate(lambda a, b: a**2 / b, elasticity({"a": -3, "b": 5}, step=1e-6, direction=direction))
    indices = sensitivity(y)
    np.testing.assert_allclose(indices.elasticity, [2, -1], rtol=1e-5)
    np.testing.assert_allclose(indices.derivative, [-6 / 5, -9 / 25], rtol=1e-5)


@pytest.mark.parametrize("shared", [0, 1])
def test_elasticity_intervals_cover(shared):
    y = evaluate(lambda a: a**2, elasticity({"a": 3}, step=0.2))
    rng, dims = np.random.default_rng(0), ["study", "sample", "replicate"]
    errors = xr.DataArray(0.3 * rng.normal(size=(2000, 3, 30)) + shared * rng.normal(size=(2000, 1, 30)), dims=dims)
    indices = sensitivity(y + errors)
    assert float((abs(indices.elasticity - 2) <= indices.elasticity_conf).mean()) == pytest.approx(0.95, abs=0.015)


def test_partial_rank_correlations_are_correlations_of_residuals():
    design = lhs(UNIT | {"site": {"choices": list("xyz")}}, 80)
    y = evaluate(lambda a, b, idle, site: np.exp(3 * a) - 9 * b + np.sin(40 * idle) + 4 * (site == "y"), design)
    ranks = {name: stats.rankdata(y[name]) for name in UNIT}
    expected = []
    for name in UNIT:
        others = np.column_stack(
            [*(ranks[other] for other in UNIT if other != name), *(y.site == site for site in "xyz")]
        )
        residuals = [v - others @ np.linalg.lstsq(others, v)[0] for v in (ranks[name], stats.rankdata(y))]
        expected.append(np.corrcoef(residuals)[0, 1])
    with pytest.warns(SweepWarning, match="site: unordered"):
        np.testing.assert_allclose(sensitivity(y).PRCC, [*expected, np.nan])
    with pytest.warns(SweepWarning, match="may mislead"):
        sensitivity(((y.a - 0.5) ** 2).drop_vars("site"))


@pytest.fixture
def crossed():
    y = evaluate(linear, sobol(UNIT, 64, second_order=True))
    weight, year = xr.DataArray([0, 2], {"S1": [0, 2]}), xr.DataArray([0, 1, 2], {"year": [2000, 2001, 2002]})
    final = y + weight * y.idle
    return xr.Dataset({"final": final, "size": final * year, "status": 0 * final.astype(np.int8)}, {"n": 7})


def test_other_dimensions_are_kept_and_parameters_give_way_to_indices(crossed, monkeypatch):
    indices = sensitivity(crossed)
    assert set(indices.ST.dims) == {"output", "S1_parameter", "year", "factor"}
    assert indices.n_parameter == 7
    np.testing.assert_allclose(
        indices.ST.sel(output="size", year=2002, S1_parameter=2), sensitivity(crossed.final.sel(S1=2)).ST
    )
    assert indices.constant.sel(output="size", S1_parameter=0).values.tolist() == [True, False, False]
    monkeypatch.setattr(slabs, "SLAB_VALUES", 1000)
    xr.testing.assert_allclose(sensitivity(crossed.chunk(sample=100)), indices)


def test_table(crossed):
    table = sensitivity_table(crossed)
    assert list(table)[:5] == ["S1_parameter", "output", "year", "factor", "S1"]
    assert len(table) == 2 * (1 + 3) * (3 + 3)
    rows = table[(table.S1_parameter == 2) & (table.output == "final")].set_index("factor")
    indices = sensitivity(crossed.final.sel(S1=2))
    assert rows.ST["idle"] == pytest.approx(float(indices.ST.sel(factor="idle")))
    assert rows.S2["a × idle"] == pytest.approx(float(indices.S2.sel(factor="a", other_factor="idle")))


def test_data_that_hold_no_design():
    y = evaluate(linear, sobol(UNIT, 8))
    for data, words in [
        (y.mean("sample"), "needs a `sample` dimension"),
        (y.reset_coords(drop=True), "coordinates are gone"),
        (xr.concat([y, y], "sample"), "twice"),
        (y[y.sample_step < 4], "no whole sobol design"),
        (y[:0], "no place"),
    ]:
        with pytest.raises(InputError, match=words):
            sensitivity(data)
    with pytest.raises(InputError, match="between 0 and 1"):
        sensitivity(y, level=95)


def test_through_the_engine_with_a_grid_an_integer_factor_and_averaged_replicates():
    def model(a: float = 0.0, count: int = 1, weight: float = 1.0, *, rng):
        return {"y": weight * a + len(range(count)) + 1e-9 * rng.normal()}

    design = morris({"a": (0, 1), "count": (0, 10)}, 4) * sweep.grid(weight=[2, 3])
    ds = sweep.run(model, design, replicates=2, seed=1, workers=0)
    np.testing.assert_allclose(sensitivity(ds.y).mu.transpose("weight", "factor"), [[2, 10], [3, 10]], atol=1e-6)
    with pytest.warns(SweepWarning, match="do not average them first"):
        sensitivity(ds.y.mean("replicate"))


def test_an_output_that_is_always_empty_is_passed_over():
    design = sweep.morris({"a": (0, 1), "b": (0, 1)}, 8)
    ds = sweep.run(lambda a, b: {"y": 2 * a, "events": []}, design, workers=0, progress=False, verify=False)
    assert sweep.sensitivity(ds).mu_star.sel(output="y").values.tolist() == pytest.approx([2, 0])
