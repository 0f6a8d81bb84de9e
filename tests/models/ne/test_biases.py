"""What would bias Ne without a sign is warned of, and the parameter that the warning names removes it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.errors import InputError, SweepWarning
from sweep.formats.genotypes import write_genotypes
from sweep.formats.genotypes.calls import Genotypes
from sweep.introspection.signature.conversion import parse
from sweep.models.ne_ld.findings import analyse
from sweep.models.ne_ld.function import ne_ld
from sweep.models.ne_temporal.function import ne_temporal
from tests.popgen.breeding import blanked, wright_fisher
from tests.support import run_here

pytest.importorskip("cyvcf2")

CALLS = wright_fisher(50, 120, 40, np.random.default_rng(0))
TAG_NAMES = ["{0}:{1}:+", "{0}|F|0-{1}:A>G", "{0}-{1}-A/G", "{0}"]
TWICE = np.repeat(CALLS, 2, axis=1)  # two SNPs on each tag, in full disequilibrium


@pytest.fixture
def saved(write):
    def saved(calls, name="g.gen", **fields):
        samples, loci = [f"s{n}" for n in range(len(calls))], [f"L{n}" for n in range(calls.shape[1])]
        write_genotypes(replace(Genotypes(calls, samples, loci, ["all"], np.zeros(len(calls), int)), **fields), name)
        return name

    return saved


def heeded(file, **options):
    """The estimate without the warning's advice and with it, from one sweep."""
    name, value = re.search(r"(\w+)=([\w.]+) (takes|leaves|keeps)", ne_ld(file, **options)["warning"]).groups()[:2]
    default = {"pairs": "all", "duplicates": "keep", "min_depth": 0, "max_sample_missing": 1}[name]
    ds = run_here("ne_ld", sweep.grid(**{name: [default, parse(value)]}), fixed={"genotypes": file} | options)
    assert f"{name}=" not in ds.warning.values[1]
    return ds.Ne.values[:, 0]


def test_sound_data_get_no_warning(saved):
    assert ne_ld(saved(blanked(CALLS, 0.2, np.random.default_rng(0))))["warning"] == ""


def test_duplicates(saved):
    biased, mended = heeded(saved(np.concatenate([CALLS, CALLS[:3]])))
    assert biased < 0.8 * mended
    assert mended == ne_ld(saved(CALLS))["Ne"][0]


def test_samples_that_are_mostly_missing(saved):
    calls = np.concatenate([CALLS[:30], blanked(CALLS[30:], 0.8, np.random.default_rng(0))])
    assert heeded(saved(calls))[1] == ne_ld(saved(CALLS[:30]))["Ne"][0]


def test_calls_without_reads(saved, write):
    gaps = blanked(CALLS, 0.3 * (np.arange(40) < 15)[:, None, None], np.random.default_rng(0))
    text = Path(saved(gaps, "dots.vcf")).read_text().replace("\tGT\t", "\tGT:DP\t")
    biased, mended = heeded(write("gatk.vcf", re.sub(r"(\d/\d)", r"\1:20", text).replace("./.", "0/0:0")))
    assert biased != pytest.approx(mended, rel=0.1)
    assert mended == ne_ld("dots.vcf")["Ne"][0]
    assert "gives no read depths" in ne_ld("dots.vcf", min_depth=5)["warning"]


@pytest.mark.parametrize(
    "named", ["CHROM", "table", "{0}_{1}", *(pytest.param(name, marks=pytest.mark.slow) for name in TAG_NAMES)]
)
def test_snps_of_one_tag(saved, write, named):
    tags, options = [str(100 + n // 2) for n in range(240)], {}
    if named == "CHROM":
        file = saved(TWICE, "g.vcf", chromosomes=tags)
    elif named == "table":
        file = saved(TWICE)
        assert "neighbouring loci" in ne_ld(file)["warning"]
        options = {"chromosomes": write("tags.txt", "".join(f"{tag} L{n}\n" for n, tag in enumerate(tags)))}
    else:
        file = saved(TWICE, loci=[named.format(tag, n) for n, tag in enumerate(tags)])
    biased, mended = heeded(file, **options)
    assert biased < 0.8 * mended
    assert mended == pytest.approx(ne_ld(saved(CALLS))["Ne"][0])


def test_loci_that_the_table_does_not_place_are_left_out(saved, write):
    table = write("table.txt", "".join(f"c{n} L{n}\n" for n in range(100)))
    found = ne_ld(saved(CALLS), pairs="between_chromosomes", chromosomes=table)
    assert found["Ne"] == ne_ld(saved(CALLS[:, :100]))["Ne"]
    assert "left out: L100, L101, L102 and 17 more" in found["warning"]


def test_one_chromosome_is_refused_by_name(saved):
    with pytest.raises(InputError, match=r"every site of g\.vcf is on chromosome 0"):
        ne_ld(saved(CALLS, "g.vcf", chromosomes=["0"] * 120), pairs="between_chromosomes")


def test_populations_that_are_mixed(saved):
    rng = np.random.default_rng(0)
    mixed = np.concatenate([wright_fisher(20, 120, 20, rng) for _ in range(2)])
    assert "populations are mixed" in ne_ld(saved(mixed))["warning"]
    assert ne_ld(saved(mixed, populations=["a", "b"], membership=np.repeat([0, 1], 20)))["warning"] == ""


def test_the_other_estimators_are_screened_too(saved):
    file = saved(np.concatenate([CALLS, CALLS[-2:]]), populations=["a", "b"], membership=np.repeat([0, 1], [20, 22]))
    clean = saved(CALLS, "clean.gen", populations=["a", "b"], membership=np.repeat([0, 1], 20))
    assert "duplicates=drop" in ne_temporal(file, (0, 1))["warning"]
    assert (ne_temporal(file, (0, 1), duplicates="drop")["Ne"] == ne_temporal(clean, (0, 1))["Ne"]).all()
    with pytest.warns(SweepWarning, match="s40 = s38"):
        assert sweep.fstats(file, duplicates="drop").equals(sweep.fstats(clean))


def test_an_emptied_population_gets_a_reason(saved):
    calls = np.concatenate([CALLS, 0 * CALLS[:4]])
    file = saved(calls, populations=["a", "b"], membership=np.repeat([0, 1], [40, 4]))
    found = ne_ld(file, max_sample_missing=0.5, max_pairs=1000)
    assert (found["individuals"].tolist(), found["reason"][1]) == ([40, 0], "fewer than 3 individuals are typed")


def test_linkage_is_corrected_for_once(saved):
    file = saved(CALLS, "g.vcf", chromosomes=[str(1 + n // 10) for n in range(120)])
    plain, corrected = ne_ld(file), ne_ld(file, chromosome_count=12)
    for name in ("Ne", "Ne_high", "Ne_jackknife_low"):
        assert plain[name] / corrected[name] == pytest.approx(0.642, abs=5e-4)
    assert "prefer pairs=between_chromosomes" in corrected["warning"]
    both = ne_ld(file, pairs="between_chromosomes", chromosome_count=12)
    assert both["Ne"] == ne_ld(file, pairs="between_chromosomes")["Ne"]
    assert "not applied" in both["warning"]
    on_tags = saved(TWICE, "tags.vcf", chromosomes=[str(1 + n // 2) for n in range(240)])
    assert ne_ld(on_tags, pairs="between_chromosomes", chromosome_count=12)["Ne"] == pytest.approx(corrected["Ne"])


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 16])
def test_the_correction_undoes_linkage_on_chromosomes_of_one_morgan(saved, count):
    rng, ratios = np.random.default_rng(count), []
    for _ in range(10):
        places = np.sort(count * rng.random(400))
        crossovers = np.where(np.diff(places // 1, prepend=-1), 0.5, (1 - np.exp(-2 * np.diff(places, prepend=0))) / 2)
        calls = wright_fisher(200, 400, 100, rng, 100, crossovers)
        file = saved(calls, "g.vcf", chromosomes=[str(1 + int(place)) for place in places])
        options = ({}, {"chromosome_count": count}, {"pairs": "between_chromosomes"})
        ratios.append([200 / ne_ld(file, jackknife=False, **own)["Ne"][0] for own in options])
    plain, corrected, between = 1 / np.mean(ratios, axis=0)
    assert plain < 0.8
    assert (corrected, between) == pytest.approx((1, 1), abs=0.2)


@pytest.mark.slow
def test_a_subsample_scatters_about_all_pairs_as_its_error_says(saved):
    rng = np.random.default_rng(1)
    file = saved(blanked(wright_fisher(30, 1500, 40, rng), 0.1, rng))
    whole = ne_ld(file, jackknife=False)
    runs = [ne_ld(file, jackknife=False, max_pairs=50_000, subsample_seed=seed) for seed in range(40)]
    sizes, errors, comparisons = (
        np.array([run[name][0] for run in runs]) for name in ("Ne", "Ne_subsample_error", "comparisons")
    )
    assert sizes.mean() == pytest.approx(whole["Ne"][0], abs=3 * sizes.std() / 40**0.5)
    assert errors.mean() == pytest.approx(sizes.std(), rel=0.3)
    assert 45_000 < comparisons.min() <= comparisons.max() <= 50_000
    assert ne_ld(file, jackknife=False, max_pairs=50_000)["Ne"] == sizes[0]
    enough = ne_ld(file, jackknife=False, max_pairs=10**7)
    assert (enough["Ne"], enough["Ne_subsample_error"]) == (whole["Ne"], 0)


@pytest.mark.slow
def test_a_long_run_is_announced_with_the_way_to_shorten_it(saved, monkeypatch):
    monkeypatch.setattr("sweep.models.ne_ld.function._LONG_WORK", 1e5)
    with pytest.warns(SweepWarning, match="max_pairs="):
        run_here("ne_ld", fixed={"genotypes": saved(CALLS)})


def test_results_without_the_newer_outputs_are_still_analysed(saved):
    ds = run_here("ne_ld", fixed={"genotypes": saved(CALLS), "max_pairs": 3000})
    newer = ["reading", "linkage_bias", "Ne_subsample_error", "r2_subsample_error"]
    (_, _, table, _), (_, _, older) = analyse(ds).values(), analyse(ds.drop_vars(newer)).values()
    assert older.equals(table.drop(columns="error of the subsample"))
