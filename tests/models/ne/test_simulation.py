import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes
from sweep.models.ne_ld.function import ne_ld
from sweep.models.ne_life_table.inputs import load_life_table
from sweep.models.ne_simulation.function import ne_simulation
from sweep.models.ne_simulation.kernel.estimates import allele_counts, ld_estimates, temporal_estimates
from sweep.models.ne_simulation.kernel.population import Population
from sweep.models.ne_simulation.kernel.sampling import genotype, in_stage, sample_genomes
from sweep.models.ne_temporal.function import ne_temporal
from sweep.popgen.bits import Snps, pack, unpack
from sweep.popgen.ld import estimate_ld, tally_calls, tally_snps
from sweep.popgen.temporal import Change, estimate_temporal
from tests.models.ne import naive
from tests.support import assert_refused, run_here

BY_SEX = "age,survival_female,fecundity_female,survival_male,fecundity_male\n"
BY_SEX += "1,.5,0,.4,0\n2,.7,1,.5,0\n3,.6,2,.5,1\n4,0,3,0,4\n"
DISCRETE = "age,survival,fecundity\n1,0,1\n"


def simulate(replicates, seed=1, **parameters):
    rng = np.random.default_rng(seed)
    return [ne_simulation(rng=rng, **{"draws": 1, "intervals": ()} | parameters) for _ in range(replicates)]


def ratios(runs, name="Ne_ld"):
    return np.array([np.mean(run["Ne_expected"] / np.asarray(run[name]), axis=-1) for run in runs])


def assert_mean(values, expected, allowance=0.0):
    """Within 3.5 standard errors, and an allowance for a theory that is only approximate."""
    assert (np.abs(np.mean(values, axis=0) - expected) <= 3.5 * stats.sem(values) + allowance).all(), np.mean(values, 0)


@pytest.mark.parametrize(
    ("table", "setting"),
    [
        (None, {"N": 2000}),
        (BY_SEX, {"N": 500, "male_share": 0.3}),
        (BY_SEX, {"N": 1000, "poisson_factor": 6, "years": 60}),
    ],
)
def test_heterozygosity_is_lost_at_the_rate_of_the_expected_Ne(write, table, setting):
    runs = simulate(40, loci=640, life_table=table and write("t.csv", table), **setting)
    lost, expected = (
        np.log([np.mean(run[name][10:20]) / np.mean(run[name][-10:]) for run in runs])
        for name in ("heterozygosity", "heterozygosity_expected")
    )
    assert stats.sem(lost / expected) < 0.025
    assert_mean(lost / expected, 1, 0.02)


@pytest.mark.parametrize(
    ("table", "N", "stages"),
    [(BY_SEX, 300, ("newborn", "all")), pytest.param(None, 3000, ("immature", "adult"), marks=pytest.mark.slow)],
)
def test_linkage_disequilibrium_is_that_of_simulating_everyone(write, table, N, stages):
    path, rng = table and write("t.csv", table), np.random.default_rng(3)
    table, years = load_life_table(path), 15 if path else 40
    setting = {"N": N, "life_table": path, "loci": 60, "years": years, "sample_size": 100}
    populations = [naive.last_year(table, round(table.newborns(N)), 60, years, rng) for _ in range(100)]
    for stage in stages:
        ours = [1 / run["Ne_ld"][0] for run in simulate(100, **setting, sampled=stage, stratified=False)]
        on_offer = (genes[in_stage(table, stage)[sex, age]] for genes, sex, age in populations)
        samples = (rng.choice(genes, 100, replace=False).astype(np.uint16) + 1 for genes in on_offer)
        theirs = [1 / estimate_ld(tally_calls(sample)).Ne for sample in samples]
        assert stats.ks_2samp(ours, theirs).pvalue > 0.01
        assert_mean(np.subtract(ours, theirs), 0)
        assert stats.sem(np.subtract(ours, theirs)) < 0.06 * np.mean(ours)


def test_both_methods_recover_an_ideal_population(write):
    runs = simulate(40, N=300, life_table=write("t.csv", DISCRETE), years=20, sample_size=150, intervals=(3, 8))
    assert_mean(ratios(runs), 1, 0.02)
    assert_mean(ratios(runs, "Ne_temporal"), 1, 0.02)


@pytest.mark.parametrize("method", ["Fs", "Fc", "Fk"])
def test_the_corrected_temporal_estimate_is_unbiased_for_the_ray(method):
    runs = simulate(40, N=5000, years=60, sample_size=1000, intervals=(1, 6, 10), temporal_method=method)
    assert_mean(ratios(runs, "Ne_temporal"), 1, 0.02)


@pytest.mark.parametrize(("delay", "low", "high"), [(0, 1.2, 1.28), (1, 1.44, 1.58)])
def test_bias_of_linkage_disequilibrium_in_newborn_rays(delay, low, high):
    assert low < ratios(simulate(40, N=20_000, years=60, sample_size=1000, breeding_delay=delay)).mean() < high


@pytest.mark.parametrize("poisson_factor", [1, 4])
def test_a_genome_made_late_is_the_one_that_was_stored(poisson_factor):
    table = load_life_table(poisson_factor=poisson_factor)
    short, long = (Population(table, 5000, np.full(70, 0.5), 40, recent, np.random.default_rng(1)) for recent in (1, 9))
    animals = np.arange(2 * short.alive()[:, 7].min())[::-1].copy()
    assert np.array_equal(short.genomes(8, animals), long.genomes(8, animals))


@pytest.mark.parametrize("stratified", [True, False])
def test_a_draw_takes_no_animal_twice(stratified):
    class Labelled:
        loci = 64

        def genomes(self, age, animals):
            return np.stack([np.full(len(animals), age), animals], axis=1)[..., None]

    pools = {2: np.array([60, 40]), 3: np.array([30, 0]), 9: np.array([1, 2])}
    drawn = sample_genomes(Labelled(), pools, 44, 200, stratified, np.random.default_rng(0))[..., 0].astype(int)
    assert all(len(np.unique(draw, axis=0)) == 44 for draw in drawn)
    living = {(age, 2 * n + sex) for age, pool in pools.items() for sex in (0, 1) for n in range(pool[sex])}
    assert set(map(tuple, drawn.reshape(-1, 2).tolist())) == living
    expected = [20.5, 20.5, 3] if stratified else 44 * np.array([100, 30, 3]) / 133
    assert [(drawn[..., 0] == age).sum() / 200 for age in pools] == pytest.approx(expected, abs=0.6)


def test_genotyping():
    rng = np.random.default_rng(0)
    genomes = rng.integers(2**64, size=(2, 333, 2, 3), dtype=np.uint64)
    true = unpack(genomes, 130).sum(axis=2).swapaxes(1, 2)
    assert np.array_equal(genotype(genomes, np.zeros(130), 0, rng).dosages(), true)
    read = genotype(genomes, np.repeat([0, 0.4], 65), 0.05, rng).dosages()
    assert [(half == 3).mean() for half in (read[:, :65], read[:, 65:])] == [0, pytest.approx(0.4, abs=0.01)]
    assert (read != true)[(read != 3) & (true != 1)].mean() == pytest.approx(1 - 0.95**2, abs=0.006)


def random_samples(samples, loci, missing, rng):
    dosages = rng.binomial(2, rng.random((loci, 1)) ** 2, (3, loci, samples))
    dosages[:, 1] = dosages[:, 0] = rng.integers(3, size=samples)  # whose r² is cut to 1
    dosages[:, 2] = 1
    dosages[rng.random(dosages.shape) < missing] = 3
    return Snps(pack(dosages != 3), pack(dosages % 2 == 0), pack(dosages == 2), samples)


@pytest.mark.parametrize(
    ("samples", "loci", "maf", "missing"), [(5, 7, 0, 0), (64, 256, 0.05, 0), (330, 531, 0.1, 0), (40, 30, 0.05, 0.3)]
)
def test_estimates_of_many_samples_are_those_of_each_alone(samples, loci, maf, missing):
    rng = np.random.default_rng(0)
    first, second = (random_samples(samples, loci, missing, rng) for _ in range(2))
    panels, chromosomes = np.array([loci, 4, loci // 2 + 2]), rng.integers(4, size=loci)
    ld = ld_estimates(first, panels, maf, chromosomes)
    temporal = temporal_estimates(allele_counts(first), allele_counts(second), panels, maf, "Fs", 1.5, 400)
    for row, draw in np.ndindex(3, 3):
        earlier, later = (snps.take(draw).take(slice(panels[row])) for snps in (first, second))
        alone = [estimate_ld(tally_snps(earlier, maf, chromosomes=units)).Ne for units in (None, chromosomes)]
        alone.append(estimate_temporal(Change(earlier.allele_counts(), later.allele_counts(), maf), "Fs", 1.5, 400).Ne)
        assert [*ld[:, row, draw], temporal[row, draw]] == pytest.approx(alone, rel=1e-9, nan_ok=True)


def test_one_population_is_sampled_in_every_way_that_it_allows():
    setting = {"N": 1000, "sampled": "immature", "years": 20, "draws": 40, "intervals": (2,)}
    (shared,), (alone,) = simulate(1, sample_size=(50, 150, 300), loci=(40, 200), **setting), simulate(1, **setting)
    assert shared["individuals"].values == pytest.approx([50, 150, np.nan], nan_ok=True)
    for name in ("Ne_ld", "Ne_temporal"):
        assert shared[name].sel(sample_size=50, loci=200).values == pytest.approx(np.asarray(alone[name]))
        assert shared[name].sel(sample_size=300).isnull().all()
    spread = (1 / shared["Ne_ld"][:2]).std("draw").values
    assert spread[0, 0] > spread[0, 1] > spread[1, 1]


def test_missing_calls_cost_precision_and_errors_hide_drift():
    setting = {"N": 10_000, "years": 50, "sample_size": 1000}
    plain, missing, wrong = (
        ratios(simulate(1, **setting, **own, draws=8)) for own in ({}, {"missing": 0.2}, {"genotyping_error": 0.05})
    )
    assert missing == pytest.approx(plain, rel=0.05)
    # An error rate e shrinks each locus's correlation with the truth by 1 − 2e.
    assert wrong == pytest.approx(plain * 0.9**4, rel=0.05)


def test_a_population_that_dies_out_or_runs_short_says_so():
    ds = run_here("ne_simulation", sweep.grid(N=[30, 1000]), fixed={"sample_size": 3, "draws": 2}, replicates=1, seed=1)
    assert ds.Ne_ld.isnull().all("draw").values.ravel().tolist() == [True, False]
    assert "no mother or no father" in ds.warning.values[0, 0]
    runs = simulate(20, N=1000, sampled="adult", sample_size=69)
    assert {(run["individuals"] < 69, "fewer animals" in run["warning"]) for run in runs} == {
        (True, True),
        (False, False),
    }


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("N=1000 sampled=adult sample_size=300", "animals of stage adult"),
        ("sample_size=0.001", "whole number from 3"),
        ("sample_size=50.5", "whole number"),
        ("sample_size=[50,50]", "different ones"),
        ("loci=[]", "different ones"),
        ("sample_size=[900,2000]", "sample_size = 900, but"),
        ("years=5", "go back 11 years"),
        ("N=1e11", "the limit is 64 GB"),
        ("breeding_delay=13", "no age at which to breed"),
    ],
)
def test_impossible_settings_are_refused(cli, words, phrase):
    assert_refused(cli("run", "ne_simulation", *words.split()), phrase)


@pytest.mark.parametrize("name", ["rays.gen", "rays.vcf.gz"])
def test_a_written_sample_gives_the_simulations_own_estimate(tmp_path, name):
    if "vcf" in name:
        pytest.importorskip("cyvcf2")
    setting = {"N": 2000, "sample_size": 80, "sampled": "all", "missing": 0.1, "founder_maf": 0.02, "years": 30}
    sweep.simulate_genotypes(tmp_path / name, seed=5, **setting)
    assert ne_ld(tmp_path / name)["Ne"] == pytest.approx(simulate(1, seed=5, **setting)[0]["Ne_ld"])


@pytest.mark.slow
def test_written_cohorts_give_the_expected_Ne_with_or_without_the_census_size(tmp_path):
    path, found = tmp_path / "rays.gen", []
    for seed in range(40):
        sweep.simulate_genotypes(path, seed=seed, N=5000, sample_size=600, loci=400, years=60, intervals=[2])
        found.append(
            [436.2 / ne_temporal(path, (58, 60), life_table="thornback-ray", N=N)["Ne"][0, 0] for N in (5000, None)]
        )
    assert read_genotypes(path).populations == ["year58", "year60"]
    assert_mean(found, 1)
    assert stats.sem(found).max() < 0.05


@pytest.mark.parametrize(
    ("given", "message"),
    [({"missing": 2}, "missing: 2 is not allowed"), ({"locus": 9}, "'loci'"), ({"loci": [9, 20]}, "one sample")],
)
def test_the_writer_checks_its_parameters(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        sweep.simulate_genotypes(tmp_path / "x.gen", seed=1, **given)
