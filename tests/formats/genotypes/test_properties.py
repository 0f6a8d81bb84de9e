"""Random genotypes in every format and layout are read back, and damaged files are read or refused."""

import gzip
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sweep.errors import InputError
from sweep.formats.genotypes import Genotypes, read_genotypes, write_genotypes
from tests.formats.genotypes import writers
from tests.formats.genotypes.test_formats import assert_same, saved, text, workbook

TWO_COLUMNS = [("{}_a", "{}_b"), ("{}", "{}"), ("{}", ""), ("{}", "{}.1"), ("{}-1", "{}-2"), ("{} A1", "{} A2")]
ONE_COLUMN = ["{}/{}", "{}|{}", "{}:{}", "{} / {}", "{:03}{:03}", "{:03}/{:03}"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_genotypes(rng, snps=None, samples=None, loci=None):
    samples, loci = samples or int(rng.integers(12, 30)), loci or int(rng.integers(3, 14))
    snps = rng.random() < 0.4 if snps is None else snps
    calls = rng.integers(1, 3, (samples, loci, 2)) if snps else 96 + 2 * rng.integers(0, 7, (samples, loci, 2))
    calls[rng.random((samples, loci)) < pick(rng, [0, 0.1])] = 0
    populations = ["north", "south", "west"][: rng.integers(1, 4)]
    membership = np.arange(samples) * len(populations) // samples
    stem = pick(rng, ["L", "Ots", "snp_"])
    names = [f"ray{n}" for n in range(samples)]
    return Genotypes(calls, names, [f"{stem}{n + 1}" for n in range(loci)], populations, membership)


def random_table(data, rng):
    count = len(data.samples)
    extras = [
        ("sex", rng.choice(["M", "F"], count)),
        ("Length (mm)", rng.integers(100, 112, count)),
        ("lat", rng.uniform(40, 41, count).round(3)),
        ("X", rng.integers(100, 112, count)),
        ("Year", rng.integers(2019, 2021, count)),
        ("caught", [f"2020-03-{day:02}" for day in rng.integers(1, 29, count)]),
        ("remark", [pick(rng, ["", "", "fin clip, torn"]) for _ in range(count)]),
        ("spare", [""] * count),
    ]
    places = rng.integers(3, size=len(extras))
    before, after = ([extras[n] for n in rng.permutation(len(extras)) if places[n] == side] for side in (0, 1))
    call, header = ("{}", "{}"), pick(rng, TWO_COLUMNS)
    if rng.random() < 0.5:
        call, header = (pick(rng, ONE_COLUMN),), ("{}",)
    rows = writers.table_rows(data, call, header, pick(rng, ["0", "NA", "", "-9", "?"]), before, after)
    if rng.random() < 0.3:  # R's write.csv
        rows = [[number or "", *row] for number, row in enumerate(rows)]
    if rng.random() < 0.3:
        rows = [["Simulated rays, 2020"], [], *rows]
    return [[cell.item() if isinstance(cell, np.generic) else cell for cell in row] for row in rows]


def written(data, name):
    write_genotypes(data, name)
    return name


def plink(data, rng):
    text(writers.lines([1, locus, 0, 1] for locus in data.loci), "g.map")
    return text(writers.ped(data), "g.ped")


def bed(data, rng):
    text(writers.lines([1, locus, 0, 1, "A", "G"] for locus in data.loci), "g.bim")
    text(writers.lines([data.populations[n - 1], name, 0, 0, 0, -9] for name, n, _ in writers.members(data)), "g.fam")
    codes = np.array([1, 1, 0, 2, 3], np.uint8)[data.calls.sum(axis=-1).T]
    bits = np.stack([codes & 1, codes >> 1], axis=-1).reshape(len(codes), -1)
    Path("g.bed").write_bytes(b"\x6c\x1b\x01" + np.packbits(bits, axis=1, bitorder="little").tobytes())
    return "g.bed"


def vcf(data, rng):
    pytest.importorskip("cyvcf2")
    return written(data, pick(rng, ["g.vcf", "g.vcf.gz"]))


FORMS = {
    "table": lambda data, rng: saved(random_table(data, rng), pick(rng, ",;\t")),
    "table in a workbook": lambda data, rng: workbook(random_table(data, rng)),
    "Genepop": lambda data, rng: written(data, pick(rng, ["g.gen", "g.gen.gz"])),
    "Genepop from a spreadsheet": lambda data, rng: saved(writers.genepop_rows(data, 3), pick(rng, ",;\t")),
    "FSTAT": lambda data, rng: text(writers.fstat(data)),
    "Genetix": lambda data, rng: text(writers.genetix(data)),
    "GenAlEx": lambda data, rng: saved(writers.genalex_rows(data), pick(rng, ",;\t")),
    "Arlequin": lambda data, rng: text(writers.arlequin(data, pick(rng, ["WHITESPACE", "TAB", "/"]), pick(rng, "?0"))),
    "STRUCTURE": lambda data, rng: text(
        writers.structure(data, rng.random() < 0.5, True, [1] * rng.integers(2), pick(rng, [0, -9]), pick(rng, " \t"))
    ),
    "STRUCTURE without names": lambda data, rng: text(writers.structure(data, rng.random() < 0.5, titles=False)),
    "DArT": lambda data, rng: text(writers.dart(data, rng.random() < 0.5)),
    "PLINK": plink,
    "PLINK, binary": bed,
    "VCF": vcf,
}
ONLY_SNPS = ("DArT", "PLINK", "PLINK, binary")
NOT_TEXT = ("table in a workbook", "PLINK, binary")


@pytest.mark.parametrize("rounds", [2, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("form", FORMS)
def test_random_genotypes_are_read_back(write, form, rounds):
    for seed in range(rounds):
        rng = np.random.default_rng([seed, rounds])
        data = random_genotypes(rng, snps=form in ONLY_SNPS or None)
        found = read_genotypes(FORMS[form](data, rng))
        assert_same(replace(found, samples=data.samples) if form == "FSTAT" else found, data)
        if form not in ("DArT", "VCF"):
            assert found.membership.tolist() == data.membership.tolist(), seed
        if form not in ("DArT", "Arlequin", "STRUCTURE without names"):
            assert found.loci == data.loci, seed


@pytest.mark.parametrize("rounds", [15, pytest.param(300, marks=pytest.mark.slow)])
def test_a_stated_layout_reads_a_table_whose_headers_tell_nothing(write, rounds):
    for seed in range(rounds):
        rng = np.random.default_rng([seed, rounds])
        data = random_genotypes(rng)
        call = pick(rng, [("{}", "{}"), ("{}/{}",), ("{:03}{:03}",)])
        decoys = [("", rng.choice(data.calls[data.calls > 0], len(data.samples))) for _ in range(4)]
        rows = writers.table_rows(data, call, ("",) * len(call), "777", decoys[:2], decoys[2:])
        width = len(rows[0])
        rows[0] = ["".join(rng.choice(list("bdfkqvz"), 9)) for _ in range(width)]
        rows = [[row[1], row[0], *row[2:]] for row in rows]
        columns = {"population": 0, "id": 1, "first_locus": 4}
        layout = {field: pick(rng, [column + 1, rows[0][column]]) for field, column in columns.items()}
        layout |= pick(rng, [{"last_locus": width - 2}, {"ignore": [width - 1, rows[0][-1]]}]) | {"missing": 777}
        found = read_genotypes(saved(rows), layout=layout)
        assert (found.calls.tolist(), found.samples) == (data.calls.tolist(), data.samples), seed
        assert found.membership.tolist() == data.membership.tolist()


PIECES = [*'01 ,;"\t\n-x²٣#/{}=', "", "\n\n", "NA", "9" * 11, "9" * 5000, "pop", "id", "\0", "0.5", "\nPop\n"]
LAYOUTS = [{}] * 12 + [{"id": 2}, {"population": 1}, {"first_locus": 3}, {"last_locus": 4}, {"ignore": 3}]
LAYOUTS += [{"missing": 100}, {"columns_per_locus": 1}, {"columns_per_locus": 2}]
LAYOUTS += [{"format": name} for name in ("table", "counts", "structure", "genalex", "dart", "plink", "arlequin")]


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(content) + 1)
        content = content[:at] + pick(rng, PIECES).encode() + content[at + pick(rng, [0, 1, 1, 2, 20, 9999]) :]
    return content


@pytest.mark.filterwarnings("ignore:.*save it as UTF-8")
@pytest.mark.parametrize("rounds", [12, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("form", [form for form in FORMS if form != "table in a workbook"])
def test_a_damaged_file_gives_genotypes_or_a_message(write, form, rounds):
    rng, outcomes = np.random.default_rng(rounds), set()
    for _ in range(rounds):
        data = random_genotypes(rng, form in ONLY_SNPS or None, samples=int(rng.integers(3, 7)), loci=3)
        path = Path(FORMS[form](data, rng))
        content = path.read_bytes()
        path.write_bytes(damaged(gzip.decompress(content) if path.suffix == ".gz" else content, rng))
        try:
            found = read_genotypes(path, layout=pick(rng, LAYOUTS))
        except InputError:
            outcomes.add("refused")
            continue
        assert found.calls.shape == (len(found.samples), len(found.loci), 2)
        assert found.calls.size
        assert set(found.membership.tolist()) == set(range(len(found.populations)))
        assert found.reading().startswith(found.format)
    assert outcomes == {"refused"}


@pytest.mark.slow
@pytest.mark.parametrize("form", [form for form in FORMS if form not in (*NOT_TEXT, "VCF")])
def test_text_is_read_in_ten_times_its_size(write, form):
    rng = np.random.default_rng(0)
    path = Path(FORMS[form](random_genotypes(rng, snps=True, samples=300, loci=500), rng))
    size = len(gzip.decompress(path.read_bytes())) if path.suffix == ".gz" else path.stat().st_size
    tracemalloc.start()
    try:
        read_genotypes(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("start", [b"", b"##fileformat=VCFv4.2\n"])
def test_a_gzip_bomb_is_refused_before_it_is_held(write, start):
    Path("bomb.gz").write_bytes(gzip.compress(start) + gzip.compress(b"0" * 10**6) * 500)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_genotypes("bomb.gz")


def test_an_oversized_cell_is_refused(write):
    with pytest.raises(InputError, match="line 2: a cell has over 131,072 characters"):
        read_genotypes(text(f"id,L1,L2\n{'x' * 200_000},1/2,1/2\nb,1/2,1/1\n"))
