"""`ne_ld` and `ne_temporal` as a user runs them."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.formats.genotypes import Genotypes, read_genotypes, write_genotypes
from sweep.models.ne_ld.findings import analyse
from sweep.models.ne_ld.function import ne_ld
from sweep.models.ne_temporal.function import ne_temporal
from sweep.report.page.inventory import output_table
from tests.formats.genotypes import writers
from tests.formats.genotypes.test_formats import MICROSATELLITES, SNPS, saved
from tests.release import FIRST, SECOND, unpack
from tests.support import assert_refused, run_here


@pytest.fixture
def rays(write):
    """Two cohorts in rays.gen."""
    sweep.simulate_genotypes("rays.gen", seed=1, loci=6, sample_size=40, years=20, intervals=[7])
    with open("rays.gen") as file:
        return file.read()


def test_small_populations_get_a_reason_and_the_others_an_estimate(rays, write, cli):
    mixed, same = " 0102 0101 0202 0102 0101 0202\n", " 0101" * 6 + "\n"
    write("more.gen", f"{rays}Pop\nlone,{mixed}Pop\ntwo,{mixed}b,{same}Pop\n" + f"clones,{same}" * 5)
    ended = cli("run", "ne_ld", "genotypes=more.gen", "maf=0.02,0.05", "--workers", 0)
    ds = sweep.open("results/ne_ld").sel(maf=0.05)
    assert ds.population.values.tolist() == ["year13", "year20", "lone", "two", "clones"]
    assert ds.Ne.values[:2] == pytest.approx(ne_ld("rays.gen")["Ne"])
    assert ds[["Ne", "Ne_low", "Ne_jackknife_high"]].isel(population=slice(2, None)).isnull().to_array().all()
    assert [reason[:20] for reason in ds.reason.values] == [
        "",
        "",
        *["fewer than 3 individ"] * 2,
        "fewer than 2 polymor",
    ]
    assert ended.code == 0
    assert "no estimate for lone, two" in ended.err


def test_a_negative_estimate_keeps_its_sign_and_is_shown_as_infinite(write, cli):
    rows = [f"x, {a} {b}\n" for a in ("0101", "0202") for b in ("0101", "0202")]
    write("even.gen", "\nA\nB\nPop\n" + "".join(rows * 10))
    ended = cli("run", "ne_ld", "genotypes=even.gen", "--workers", 0, "--no-report")
    assert sweep.open("results/ne_ld").Ne.item() < 0
    assert ended.out.split("jackknife limits")[1].split()[:4] == ["x", "40", "2", "∞"]


def test_pairs_on_one_chromosome_can_be_left_out(rays):
    pytest.importorskip("cyvcf2")

    write_genotypes(replace(read_genotypes("rays.gen"), chromosomes=list("121212")), "rays.vcf", "map.tsv")
    fixed = {"genotypes": "rays.vcf", "populations": "map.tsv"}
    ds = run_here("ne_ld", sweep.grid(pairs=["all", "between_chromosomes"]), fixed=fixed)
    assert ds.comparisons.values.tolist() == [[15, 15], [9, 9]]


def test_a_changed_file_is_read_again(rays, write):
    before = ne_ld("rays.gen")["r2"]
    write("rays.gen", rays.replace("0101", "0102", 30))
    assert ne_ld("rays.gen")["r2"][0] != before[0]


def test_a_long_run_tells_its_progress(rays, monkeypatch, capsys):
    sweep.simulate_genotypes("wide.gen", seed=1, loci=40, years=20)
    monkeypatch.setattr("sweep.models.ne_ld.function._QUIET_SECONDS", 0)
    monkeypatch.setattr("sweep.popgen.ld._WORK_PER_CALL", 1)
    ne_ld("wide.gen")
    assert "36% of the pairs of loci" in capsys.readouterr().err


def test_samples_are_compared_in_order_of_time(rays):
    ds = run_here("ne_temporal", fixed={"genotypes": "rays.gen", "times": [3, 0]})
    assert (ds.pair.item(), ds.elapsed.item()) == ("year20 to year13", 3)
    assert ds.Ne.values == pytest.approx(3 / (2 * ds.F_drift.values))


def test_equation_2_of_the_thesis(rays):
    found = ne_temporal("rays.gen", (2010, 2015), life_table="thornback-ray", N=1000)
    newborns = run_here("ne_life_table").newborns.item()
    assert found["Ne"][0, 1] == pytest.approx(
        15.52 / (2 * 9.1047 * (found["F"][0, 1] - 1 / 40 + 1 / newborns)), rel=1e-3
    )


def test_monomorphic_loci_change_no_temporal_estimate(rays, write):
    write("padded.gen", rays.replace("snp1,", "flat, snp1,").replace(" , ", " , 0303 "))
    plain, padded = (ne_temporal(name, (0, 1), maf=0) for name in ("rays.gen", "padded.gen"))
    for name in ("Ne", "Ne_low", "Ne_jackknife_low"):
        assert padded[name] == pytest.approx(plain[name])


def test_a_sample_with_no_calls_spoils_only_its_own_pairs(rays, write):
    found = ne_temporal(write("more.gen", rays + "Pop\nblank," + " 0000" * 6), (0, 1, 2))
    assert np.isnan(found["Ne"]).tolist() == [[False] * 3, [True] * 3, [True] * 3]
    assert "typed in both samples" in found["reason"][1]


def test_no_change_has_an_infinite_upper_limit_and_a_finite_lower_one(write):
    rows = "Pop\n" + "x, 0101 0102 0202\nx, 0102 0202 0102\n" * 10
    found = ne_temporal(write("still.gen", f"\nA,B,C\n{rows}{rows}" + "y, 0202 0101 0101\n" * 2), (0, 1))
    assert (found["Ne"] < 0).all()
    assert np.isinf(found["Ne_high"]).all()
    assert np.isfinite(found["Ne_low"]).all()


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("ne_ld pairs=between_chromosomes", "needs a VCF"),
        ("ne_ld maf=5", "maf"),
        ("ne_temporal times=[0,1,2]", "2 different times"),
        ("ne_temporal times=[1,1]", "2 different times"),
        ("ne_temporal times=[0,1] plan=I", "give N"),
        ("ne_temporal times=[0,1.5] life_table=thornback-ray", "whole number"),
    ],
)
def test_wrong_settings_are_refused_before_the_run(rays, cli, words, phrase):
    assert_refused(cli("run", *words.split(), "genotypes=rays.gen"), phrase)


def test_a_vcf_without_the_extra_gives_the_install_command(write, cli, monkeypatch):
    sweep.simulate_genotypes("rays.vcf", seed=1, loci=6, years=20)
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    assert_refused(cli("run", "ne_ld", "genotypes=rays.vcf"), "sweep-engine[vcf]")


@pytest.mark.slow
def test_a_layout_is_stated_alike_in_python_a_command_and_an_experiment(write, cli):
    header, *rows = writers.table_rows(MICROSATELLITES, missing=500, before=[("A", [1] * 31), ("B", [2] * 31)])
    saved([["id", "reef", *header[2:]], *rows])
    write_genotypes(MICROSATELLITES, "same.gen")
    expected = ne_ld("same.gen")["r2"]
    assert ne_ld("g.csv", layout={"population": "reef", "missing": 500, "ignore": ["A", "B"]})["r2"] == pytest.approx(
        expected
    )
    layout = 'layout = { population = "reef", missing = 500, ignore = ["A", 4] }'
    write("study.toml", f'model = "ne_ld"\n[fixed]\ngenotypes = "g.csv"\n{layout}\n')
    words = ["ne_ld", "genotypes=g.csv", "layout.population=2", "layout.missing=500", "layout.ignore=[A,B]"]
    for out, command in {"file": ["study.toml"], "words": words}.items():
        ended = cli("run", *command, "--workers", 0, "--no-report", "--no-verify", "--out", out)
        assert sweep.open(out).r2.values == pytest.approx(expected)
        assert "columns A, B ignored (by layout.ignore)" in " ".join(ended.out.split())


def test_a_population_is_still_found_by_its_first_sample(rays, write):
    names = ne_ld("rays.gen")["population"]
    assert (names, "year20_1" in names, names.index("year20_1")) == (["year13", "year20"], True, 1)
    write("three.gen", rays + "Pop\n" + "".join(f"old{n}, {' 0102' * 6}\n" for n in range(2)))
    groups = {"year13_1": "a", "year20": "b", "old0": "a"}
    assert sweep.fstats("three.gen", groups, bootstraps=0).group.values.tolist() == ["a", "b", "a"]


def test_the_warning_of_a_small_sample_counts_those_typed_at_both_loci(write):
    calls = MICROSATELLITES.calls[:12, :2].copy()
    calls[calls == 0] = 100
    calls[:2, 0] = calls[2:4, 1] = 0
    write_genotypes(Genotypes(calls, ["ray"] * 12, ["A", "B"], ["ray"], np.zeros(12, int)), "g.gen")
    last = ne_ld("g.gen", maf=0)["warning"].splitlines()[-1]
    assert last.endswith("typed at both loci of a pair, on average: 8 in population ray")


def test_names_that_were_cut_short_are_not_taken_for_tags(write):
    write_genotypes(replace(SNPS, loci=[f"SNP_{n}"[:5] for n in range(24)]), "g.gen")
    warning = ne_ld("g.gen")["warning"]
    assert "locus names repeat" in warning
    assert "share a RAD tag" not in warning


def test_the_range_of_ne_counts_the_infinite_estimates(rays):
    ds = run_here("ne_ld", sweep.grid(maf=[0.02, 0.05]), fixed={"genotypes": "rays.gen"}).load()
    ds["Ne"].values[:] = [[50, -300], [80, np.inf]]
    assert "where it is finite, and infinite in 2 of 4 estimates" in analyse(ds)["Finding"]
    assert ["Ne", "50 to 80, and 2 infinite"] in [row[:2] for row in output_table(ds).rows]


@pytest.mark.slow
@pytest.mark.parametrize("commit", [FIRST, SECOND])
def test_a_folder_of_a_release_keeps_its_labels(rays, spawn, cli, tmp_path_factory, commit):
    release = unpack(commit, tmp_path_factory).environment
    program = "import sweep; sweep.run('ne_ld', sweep.grid(maf=[0.02]), fixed={'genotypes': 'rays.gen'}, "
    program += "out='out', workers=0)"
    process = spawn("-c", program, env=release)
    process.communicate()
    assert process.returncode == 0
    for values in ("0.02,0.05", "0.02,0.05,0.1"):
        ended = cli(
            "run", "ne_ld", "genotypes=rays.gen", f"maf={values}", "--out", "out", "--workers", 0, "--no-report"
        )
        assert "1 run now" in ended.out + ended.err
        assert sweep.open("out").population.values.tolist() == ["year13_1", "year20_1"]
