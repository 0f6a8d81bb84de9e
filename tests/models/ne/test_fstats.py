from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes, write_genotypes
from sweep.formats.genotypes.calls import Genotypes
from sweep.popgen.variance_components import resampled_sums
from tests.support import reference, run_here

pytestmark = pytest.mark.filterwarnings("ignore:samples with most of their calls missing")

SIZES, GROUPS = [25, 10, 40, 15, 30], ["n", "n", "s", "s", "s"]


def islands(loci, F_CT, F_SC, missing=0.0, seed=0, alleles=3):
    """Balding and Nichols's model on two levels."""
    rng = np.random.default_rng(seed)

    def drifted(frequencies, F):
        shares = rng.gamma(frequencies * (1 / F - 1))
        return shares / shares.sum(axis=1, keepdims=True)

    by_group = {group: drifted(np.full((loci, alleles), 1 / alleles), F_CT) for group in "ns"}
    edges = np.repeat([drifted(by_group[group], F_SC).cumsum(axis=1) for group in GROUPS], SIZES, axis=0)
    calls = 1 + (rng.random((sum(SIZES), loci, 2, 1)) > edges[:, :, None, :-1]).sum(axis=-1)
    return calls * (rng.random((sum(SIZES), loci, 1)) >= missing)


@pytest.fixture
def saved(tmp_path):
    def saved(calls):
        membership = np.repeat(np.arange(len(SIZES)), SIZES)
        loci, samples = [f"L{n}" for n in range(calls.shape[1])], ["abcde"[n] for n in membership]
        write_genotypes(Genotypes(calls, samples, loci, "abcde", membership), tmp_path / "g.gen")
        return tmp_path / "g.gen"

    return saved


def allel_components(data, populations):
    """Locus by locus, since scikit-allel gives NaN where a population is not typed."""
    allel, sums = pytest.importorskip("allel"), np.zeros(3)
    for locus in data.calls.swapaxes(0, 1).astype(np.int8) - 1:
        members = [np.flatnonzero((data.membership == n) & (locus[:, 0] >= 0)) for n in populations]
        if len(members := [rows for rows in members if len(rows)]) > 1:
            parts = np.split(np.arange(sum(map(len, members))), np.cumsum([len(rows) for rows in members])[:-1])
            sums += np.sum(allel.weir_cockerham_fst(locus[None, np.concatenate(members)], parts), axis=(1, 2))
    return sums


@pytest.mark.parametrize("source", ["simulated", "nancycats.gen"])
def test_theta_is_scikit_allels(saved, source):
    path = saved(islands(8, 0.05, 0.05, missing=0.2)) if source == "simulated" else reference(f"genotypes/{source}")
    ds, data = sweep.fstats(path, bootstraps=0), read_genotypes(path)
    a, b, c = allel_components(data, range(len(data.populations)))
    assert (ds.theta.item(), ds.F_IS.item()) == pytest.approx((a / (a + b + c), b / (b + c)), rel=1e-10)
    for pair in combinations([0, 2, len(data.populations) - 1], 2):
        a, b, c = allel_components(data, pair)
        assert ds.pairwise_theta.values[pair] == ds.pairwise_theta.values[pair[::-1]] == pytest.approx(a / (a + b + c))


def test_hierarchy_is_the_analysis_of_variance_of_gene_copies(saved):
    """Henderson's method 1, with the expected sums of squares worked out from the design matrices."""
    calls, total = islands(3, 0.1, 0.1, missing=0.2), np.zeros(4)
    population = np.repeat(np.arange(5), SIZES)
    for locus in calls.swapaxes(0, 1):
        who = np.repeat(np.flatnonzero(locus[:, 0]), 2)
        levels = [0 * who, np.array(GROUPS)[population[who]], population[who], who, np.arange(len(who))]
        same = [1.0 * (level[:, None] == level) for level in levels]
        forms = np.diff([block / block.sum(axis=1) for block in same], axis=0)
        y = locus[locus[:, 0] > 0].reshape(-1, 1) == [1, 2, 3]
        expected = [[np.sum(form * block) for block in same[1:]] for form in forms]
        total += np.linalg.solve(expected, [np.trace(y.T @ form @ y) for form in forms])
    ds = sweep.fstats(saved(calls), GROUPS, bootstraps=0)
    wanted = [total[1] / total[1:].sum(), total[0] / total.sum(), total[:2].sum() / total.sum()]
    assert [ds[name].item() for name in ("F_SC", "F_CT", "F_ST")] == pytest.approx(wanted)


def test_intervals_cover_the_truth(saved):
    truth = {"F_CT": 0.04, "F_SC": 0.02, "F_ST": 1 - 0.96 * 0.98, "F_IS": 0}
    runs = [sweep.fstats(saved(islands(150, 0.04, 0.02, 0.1, seed)), GROUPS, bootstraps=200) for seed in range(40)]
    for name, value in truth.items():
        estimates, low, high = np.array([[ds[name + end] for end in ("", "_low", "_high")] for ds in runs]).T
        assert estimates.mean() == pytest.approx(value, abs=3.5 * estimates.std() / 40**0.5)
        assert np.mean((low < value) & (value < high)) >= 0.85
        assert np.mean(high - low) == pytest.approx(3.92 * estimates.std(), rel=0.3)


def test_a_bootstrap_in_blocks_resamples_across_them():
    values = np.stack([np.ones(2500), np.arange(2500.0)])
    counts, sums = resampled_sums(lambda loci: values[:, loci], 2500, 1000, np.random.default_rng(0))
    assert (counts == 2500).all()
    assert (sums[0], sums[1:].std()) == (values[1].sum(), pytest.approx(50 * values[1].std(), rel=0.07))


def test_heterozygosities(write):
    ds = sweep.fstats(write("g.gen", "\nA,B\nPop\na, 0102 0101\na, 0101 0101\na, 0000 0101\nPop\nb, 0102 0000\n"))
    assert ds.H_O.values.tolist() == [0.25, 1]
    assert ds.H_E.values.tolist() == [0.25, 1]
    assert ds.individuals.values.tolist() == [3, 1]


def test_monomorphic_loci_change_no_F(saved):
    calls = islands(10, 0.1, 0.1)
    plain, padded = (sweep.fstats(saved(own), GROUPS) for own in (calls, np.hstack([calls * 0 + 1, calls])))
    assert padded.drop_vars(["H_O", "H_E"]).equals(plain.drop_vars(["H_O", "H_E"]))


def test_ways_to_give_groups(saved, write):
    path, named = saved(islands(5, 0.1, 0.1)), dict(zip("edcba", GROUPS[::-1], strict=True))
    table = write("groups.csv", "population;group\n" + "".join(f"{name};{group}\n" for name, group in named.items()))
    assert sweep.fstats(path, named).equals(sweep.fstats(path, GROUPS))
    assert sweep.fstats(path, table).equals(sweep.fstats(path, GROUPS))
    for groups, message in (({"a": 1}, "population b, c"), ([1, 2], "2 entries"), ([1] * 5, "at least two")):
        with pytest.raises(InputError, match=message):
            sweep.fstats(path, groups)


def test_one_population_has_no_theta(write):
    ds = sweep.fstats(write("g.gen", "\nA,B\nPop\na, 0102 0101\na, 0101 0202\na, 0202 0102\n"))
    assert np.isnan(ds.theta.item())
    assert ds.F_IS.item() == pytest.approx(0.5)


def test_theta_by_locus_is_scikit_allels(saved):
    path = saved(islands(4, 0.05, 0.05, missing=0.1))
    ds, data = sweep.fstats(path, by_locus=True, bootstraps=0, permutations=0), read_genotypes(path)
    for n, locus in enumerate(data.loci):
        a, b, c = allel_components(replace(data, calls=data.calls[:, [n]]), range(5))
        assert ds.theta_by_locus.sel(locus=locus).item() == pytest.approx(a / (a + b + c))


def test_a_null_allele_shows_at_its_locus(saved, write):
    calls = islands(6, 0.05, 0.05)
    calls[35:70, 2, 1] = calls[35:70, 2, 0]
    ds = sweep.fstats(saved(calls), by_locus=True, permutations=2000)
    assert ds.HW_rejected.values.tolist() == [0, 0, 1, 0, 0]
    assert ds.HW_p.sel(population="c").idxmin().item() == ds.F_IS_by_locus.sel(population="c").idxmax().item() == "L2"
    with pytest.warns(sweep.SweepWarning, match="give permutations=1200"):
        sweep.fstats(saved(calls), by_locus=True, permutations=50)
    with pytest.warns(sweep.SweepWarning, match="left out"):
        alone = sweep.fstats(saved(calls[:, [2]]), populations=write("map.txt", "c only\n"))
    assert ds.F_IS_by_locus.sel(population="c", locus="L2").item() == pytest.approx(alone.F_IS.item())


def test_the_model_gives_what_the_function_does(saved, write, cli):
    path = saved(islands(5, 0.1, 0.1))
    ended = cli(
        "run", "fstats", f"genotypes={path}", "groups=[n,n,s,s,s]", "permutations=100", "--workers", 0, "--no-report"
    )
    ds, direct = sweep.open("results/fstats"), sweep.fstats(path, GROUPS, by_locus=True, permutations=100)
    for name in direct.data_vars:
        np.testing.assert_array_equal(ds[name].squeeze(), direct[name], name)
    assert f"{direct.F_CT.item():.4f} (" in ended.out
    assert "failed" not in ended.err


@pytest.mark.slow
def test_a_population_that_a_filter_empties_keeps_its_place(saved):
    calls = islands(10, 0.1, 0.1)
    calls[25:35] = 0
    fixed = {"genotypes": saved(calls), "permutations": 10, "bootstraps": 10}
    ds = run_here("fstats", sweep.grid(max_sample_missing=[0.5, 1]), fixed=fixed)
    assert ds.individuals.sel(population="b").values.tolist() == [0, 10]
    assert ds.theta[0] == ds.theta[1]


@pytest.mark.slow
def test_the_report_of_many_loci(saved, cli):
    ended = cli("run", "fstats", f"genotypes={saved(islands(60, 0.1, 0.1, alleles=2))}", "--workers", 0)
    assert (ended.code, "failed" in ended.err) == (0, False)
    assert "The spread of θ among loci" in Path("results/fstats/report.html").read_text("utf-8")
