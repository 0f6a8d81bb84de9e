"""The formats beyond Genepop, FSTAT and VCF, and that all of them give the same."""

import csv
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import sweep
from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes, write_genotypes
from sweep.formats.genotypes.calls import Genotypes
from sweep.formats.genotypes.readers.plink import companions
from sweep.models.ne_ld.function import ne_ld
from tests.formats.genotypes import writers
from tests.popgen.breeding import blanked, strangers, wright_fisher
from tests.support import needs, reference, run_here

CHROMOSOMES = [str(1 + n // 6) for n in range(24)]


def sample(calls):
    samples, loci = [f"ray{n}" for n in range(len(calls))], [f"L{n}" for n in range(calls.shape[1])]
    calls = blanked(calls, 0.1, np.random.default_rng(0))
    return Genotypes(calls, samples, loci, ["north", "south"], np.repeat([0, 1], [14, len(calls) - 14]))


SNPS = sample(wright_fisher(20, 24, 31, np.random.default_rng(1), generations=3))
MICROSATELLITES = sample(92 + 2 * strangers(31, 7, np.random.default_rng(2), alleles=9))


def saved(rows, delimiter=","):
    """By a spreadsheet, which pads its rows."""
    width = max(map(len, rows))
    with open("g.csv", "w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)
    return "g.csv"


def workbook(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save("g.xlsx")
    return "g.xlsx"


def text(content, name="g.txt"):
    Path(name).write_text(content)
    return name


def assert_same(found, data):
    """Alleles may have other codes, and either order."""
    assert (found.samples, found.calls.shape) == (data.samples, data.calls.shape)
    for ours, theirs in zip(found.calls.swapaxes(0, 1), data.calls.swapaxes(0, 1), strict=True):
        assert ((ours == 0) == (theirs == 0)).all()
        shared = [(own[:, None, :, None] == own[None, :, None, :]).sum(axis=(2, 3)) for own in (ours, theirs)]
        assert (shared[0] == shared[1]).all()


FORMS = {
    "STRUCTURE": lambda data: text(writers.structure(data)),
    "STRUCTURE, two rows": lambda data: text(writers.structure(data, two_rows=True, missing=0, separator=" ")),
    "STRUCTURE, flags": lambda data: text(writers.structure(data, extra=[1, 0], separator="  ")),
    "STRUCTURE, no titles": lambda data: text(writers.structure(data, titles=False)),
    "STRUCTURE, no titles, flag": lambda data: text(writers.structure(data, titles=False, extra=[1])),
    "fastSTRUCTURE": lambda data: text(writers.structure(data, True, False, extra=[0, 0, 0, 0], separator=" ")),
    "GenAlEx": lambda data: saved(writers.genalex_rows(data)),
    "GenAlEx, semicolons": lambda data: saved(writers.genalex_rows(data), ";"),
    "GenAlEx, tabs": lambda data: saved(writers.genalex_rows(data), "\t"),
    "GenAlEx, workbook": lambda data: workbook(writers.genalex_rows(data)),
    "Genetix": lambda data: text(writers.genetix(data)),
    "Genepop, CSV": lambda data: saved(writers.genepop_rows(data, 3)),
    "Genepop, no commas": lambda data: saved(writers.genepop_rows(data, 3, comma=""), ";"),
    "Genepop, semicolons": lambda data: saved(writers.genepop_rows(data, 3), ";"),
    "Genepop, tabs": lambda data: saved(writers.genepop_rows(data, 3, comma=" ,"), "\t"),
    "Genepop, workbook": lambda data: workbook(writers.genepop_rows(data, 3)),
}


@pytest.mark.parametrize("data", [SNPS, MICROSATELLITES], ids=["SNPs", "microsatellites"])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_holds_the_same(write, form, data):
    found = read_genotypes(FORMS[form](data))
    assert found.calls.tolist() == data.calls.tolist()
    assert (found.samples, found.membership.tolist()) == (data.samples, data.membership.tolist())
    assert found.loci == data.loci or "names no loci" in found.notes[0]


def test_two_digit_alleles_get_their_zeros_back(write):
    found = read_genotypes(saved(writers.genepop_rows(SNPS, 2)))
    assert found.calls.tolist() == SNPS.calls.tolist()
    assert "leading zeros" in found.notes[0]


def test_alleles_10_and_20_are_not_taken_for_lost_zeros(write):
    tens = replace(SNPS, calls=10 * SNPS.calls)
    found = read_genotypes(saved(writers.genepop_rows(tens, 2), "\t"))
    assert (found.calls.tolist(), found.notes) == (tens.calls.tolist(), ())


@pytest.mark.parametrize("two_rows", [False, True])
def test_dart(write, two_rows):
    found = read_genotypes(text(writers.dart(SNPS, two_rows, CHROMOSOMES)))
    assert np.sort(found.calls).tolist() == np.sort(SNPS.calls).tolist()
    assert (found.samples, found.chromosomes) == (SNPS.samples, CHROMOSOMES)


def test_structure_with_an_allele_0(write):
    counted_from_0 = replace(SNPS, calls=np.array([-9, 0, 3])[SNPS.calls])
    rows = writers.structure(counted_from_0, two_rows=True, titles=False, missing=0).replace("\t3", "\t1")
    assert_same(read_genotypes(text(rows)), SNPS)


def test_structure_with_a_title_for_every_column(write):
    titles = "Ind Pop " + " ".join(f"{locus}_1 {locus}_2" for locus in SNPS.loci)
    found = read_genotypes(text(f"{titles}\n{writers.structure(SNPS, titles=False, separator=' ')}"))
    assert (found.calls.tolist(), found.loci, found.notes) == (SNPS.calls.tolist(), SNPS.loci, ())


def test_structures_leading_columns_are_told_by_their_titles(write):
    rows = [line.split() for line in writers.structure(SNPS, two_rows=True, titles=False).splitlines()]
    swapped = [["Pop", "Fish", "Sex", *SNPS.loci], *([pop, name, 1, *alleles] for name, pop, *alleles in rows)]
    found = read_genotypes(text(writers.lines(swapped)))
    assert (found.samples, found.membership.tolist(), found.loci) == (SNPS.samples, SNPS.membership.tolist(), SNPS.loci)
    assert (
        "Reef, has no heterozygotes"
        in read_genotypes(text(writers.lines([["Id", "Reef", *SNPS.loci], *rows]))).notes[0]
    )


@pytest.fixture
def plink(write):
    needs("plink1.9")
    text(writers.ped(SNPS), "rays.ped")
    text(writers.lines(zip(CHROMOSOMES, SNPS.loci, [0] * 24, range(1, 25), strict=True)), "rays.map")

    def plink(*words):
        command = ["plink1.9", "--file", "rays", "--memory", "100", "--threads", "1", "--out", "out", *words]
        subprocess.run(command, check=True, capture_output=True)

    return plink


@pytest.mark.parametrize(
    ("words", "file"),
    [
        ("--make-bed", "out.bed"),
        ("--recode 12 tab", "out.ped"),
        ("--recode compound-genotypes", "out.ped"),
        ("--recode structure", "out.recode.strct_in"),
        ("--recode vcf-iid", "out.vcf"),
    ],
)
def test_what_plink_writes_gives_the_same_ne(plink, words, file):
    pytest.importorskip("cyvcf2")
    plink(*words.split())
    write_genotypes(SNPS, "rays.gen", "map.tsv")
    assert_same(read_genotypes(file), SNPS)
    options = {"populations": "map.tsv"} if "vcf" in file else {"chromosomes": "rays.map"} if "str" in file else {}
    found = ne_ld(file, pairs="between_chromosomes", **options)
    expected = ne_ld("rays.gen", pairs="between_chromosomes", chromosomes="rays.map")
    for name in ("Ne", "Ne_jackknife_low", "comparisons"):
        assert found[name].tolist() == expected[name].tolist()


def test_hardy_weinberg_tests_are_plinks(plink):
    plink("--hardy")
    theirs = pd.read_csv("out.hwe", sep=r"\s+")
    text("".join(f"{name} all\n" for name in SNPS.samples), "one.txt")
    ours = sweep.fstats("rays.ped", populations="one.txt", by_locus=True, bootstraps=0)
    assert ours.HW_p.values[0] == pytest.approx(theirs.P.values, rel=1e-3)


def test_plinks_companions_are_found_and_must_fit(plink, write):
    plink("--make-bed")
    assert companions(Path("out.bed")) == [Path("out.bim"), Path("out.fam")]
    assert (companions(Path("rays.ped")), companions(Path("out.gen"))) == ([Path("rays.map")], [])
    assert ne_ld("out.bed")["population"] == ["north", "south"]
    write("out.fam", Path("out.fam").read_text().replace("north", "east"))
    assert ne_ld("out.bed")["population"] == ["east", "south"]
    write("out.bim", Path("out.bim").read_text().split("\n", 1)[1])
    with pytest.raises(InputError, match=r"the 23 loci of out\.bim"):
        read_genotypes("out.bed")
    Path("out.fam").unlink()
    with pytest.raises(InputError, match=r"NAME\.fam in one folder"):
        read_genotypes("out.bed")


@pytest.mark.slow
def test_a_sweep_notices_a_changed_companion(plink, write):
    options = {"fixed": {"genotypes": "rays.ped", "pairs": "between_chromosomes"}, "out": "results"}
    run_here("ne_ld", **options)
    write("rays.map", Path("rays.map").read_text().replace("4\tL", "3\tL"))
    with pytest.raises(sweep.SweepError, match=r"change to the input file rays\.ped"):
        run_here("ne_ld", **options)


def test_plinks_males_are_haploid_on_x(write):
    calls = SNPS.calls.copy()
    calls[:, 18:, 1] = calls[:, 18:, 0]
    text(writers.lines(zip(["1"] * 18 + ["X"] * 6, SNPS.loci, range(24), strict=True)), "g.map")
    found = read_genotypes(text(writers.ped(replace(SNPS, calls=calls)).replace(" 0 -9 ", " 1 -9 ", 20), "g.ped"))
    assert not found.calls[:20, 18:].any()
    assert ((found.calls > 0) == (calls > 0))[20:].all()


def test_a_family_for_each_sample_is_one_population(write):
    own = replace(SNPS, populations=SNPS.samples, membership=np.arange(31))
    assert read_genotypes(text(writers.ped(own))).populations == ["all"]


DOSAGES = [[name, *(calls == 1).sum(axis=1)] for name, calls in zip(SNPS.samples, SNPS.calls, strict=True)]
GENALEX = writers.lines(writers.genalex_rows(SNPS), ",")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,catch\n2000,1.5\n2001,2.5\n2002,3.1\n", "unknown format"),
        ("\0\1\2\3", "unknown format"),
        ('[Profile]\nTitle="rays"\n', "Arlequin"),
        ("#NEXUS\nbegin data;\n", "NEXUS"),
        (writers.lines(DOSAGES), "0, 1 and 2"),
        (writers.lines([["id", *SNPS.loci], *DOSAGES]), "layout.format=counts"),
        (writers.structure(SNPS).replace("\nray3\t1\t", "\nray3\t"), "line 5: 49 columns"),
        ("Ray\t" + writers.structure(SNPS).replace("ray", ""), "names too many loci"),
        (GENALEX.replace("24,31", "48,31"), "haploid"),
        (GENALEX.replace("ray1,north,", "ray1,north,1/"), "line 5: '1/"),
        (writers.genetix(SNPS).replace("\n17\n", "\n18\n"), "correct the counts"),
        (writers.dart(SNPS, True).replace(",1,1,1,", ",1,31,1,", 1), "read counts"),
        (writers.dart(SNPS, False).replace("SNP,SnpPosition", "A,B"), "SilicoDArT"),
        (writers.ped(SNPS) + "south last 0 0 0 -9 A A\n", "line 32: 8 columns"),
    ],
    ids=lambda value: value[:16],
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_genotypes(text(content))


def test_the_cats_of_nancy_as_genetix_and_genepop():
    genetix, genepop = (ne_ld(reference(f"genotypes/nancycats.{suffix}")) for suffix in ("gtx", "gen"))
    assert genetix["population"] == genepop["population"]
    assert genetix["Ne"] == pytest.approx(genepop["Ne"], rel=1e-10)


def test_stacks_as_structure_and_vcf():
    pytest.importorskip("cyvcf2")
    structure, vcf = (read_genotypes(reference(f"genotypes/stacks.{suffix}")) for suffix in ("structure", "vcf"))
    both = [n for n, locus in enumerate(vcf.loci) if locus.startswith(("1051045:114", "1054224:7"))]
    assert_same(structure, replace(vcf, calls=vcf.calls[:, both]))


@pytest.mark.parametrize(
    ("name", "shape", "populations", "first"),
    [
        ("dart_2row.csv", (250, 255), 1, [[2, 2], [0, 0]]),
        ("flounder-genalex.csv", (375, 20), 17, [[131, 133], [179, 215]]),
    ],
)
def test_real_files(name, shape, populations, first):
    data = read_genotypes(reference(f"genotypes/{name}"))
    assert (data.calls.shape[:2], len(data.populations), data.calls[0, :2].tolist()) == (shape, populations, first)
