import gzip

import numpy as np
import pytest

from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes, write_genotypes

pytest.importorskip("cyvcf2")

VCF = """\
##fileformat=VCFv4.2
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT Inès 007 c
1 5 . A C . PASS . GT 0/1 1|1 ./.
1 9 rs2 A C,G,TT . . . GT:DP 2/3:7 0|0:8 1/2:.
X 2 . G T . PASS . GT 0/0 1|0 1/1
""".replace(" ", "\t")
CALLS = [[[1, 2], [3, 4], [1, 1]], [[2, 2], [1, 1], [2, 1]], [[0, 0], [2, 3], [2, 2]]]


@pytest.fixture
def read(tmp_path):
    def read(content, populations=None):
        (tmp_path / "g.vcf").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "map.txt").write_text(populations or "", encoding="utf-8")
        return read_genotypes(tmp_path / "g.vcf", populations and tmp_path / "map.txt")

    return read


@pytest.mark.parametrize(
    "content",
    [
        VCF,
        gzip.compress(VCF.encode(), mtime=0),
        VCF.replace("\n", "\r\n"),
        VCF.replace("\n", " \n\n"),
        VCF.rstrip(),
        VCF[VCF.index("#CHROM") :],
        *(VCF.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
    ],
)
def test_forms_of_the_same_file(read, content):
    data = read(content)
    assert data.calls.tolist() == CALLS
    assert (data.samples, data.loci, data.chromosomes) == (["Inès", "007", "c"], ["1:5", "rs2", "X:2"], ["1", "1", "X"])
    assert not data.notes


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("##fileformat=VCFv4.2", "##source=by hand"),
        ("##FORMAT", "##INFO=<ID=AF,Description\n##FORMAT"),
        ("#CHROM", '##FORMAT=<ID=DP,Number=1,Type=Float,Description="Depth">\n#CHROM'),
        ("#CHROM", '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">\n#CHROM'),
        ("GT:DP\t2/3:7", "GT:DP\t2/3:7:surplus"),
        ("1/2:.", "1/2:many"),
        ("\t9\t", "\t1e+05\t"),
        (".\tPASS\t.", "high\tPASS\tAF=;;=x y"),
        ("A\tC,G,TT", "\t<DEL>,*,"),
        ("X\t2", "scaffold 1, part <b>\t2"),
    ],
)
def test_faults_outside_the_calls_do_not_matter(read, old, new):
    data = read(VCF.replace(old, new))
    assert (data.calls.tolist(), data.depths[:, 1].tolist()) == (CALLS, [7, 8, 255])


@pytest.mark.parametrize("declared", [True, False])
def test_without_dp_the_depth_is_the_sum_of_ad(read, declared):
    header = "".join(f'##FORMAT=<ID={key},Number=.,Type=Integer,Description="">\n' for key in ("AD", "DP")) * declared
    text = VCF.replace("#CHROM", header + "#CHROM").replace(
        "GT\t0/0\t1|0\t1/1", "GT:AD:DP\t0/0:0,0:.\t1|0:3,4\t1/1:0,2:900"
    )
    assert read(text).depths[:, 2].tolist() == [0, 7, 255]


@pytest.mark.parametrize(("call", "note"), [("./1", "one allele unknown"), ("1|.", "one allele"), ("1", "haploid")])
def test_incomplete_calls_are_missing_and_reported(read, call, note):
    data = read(VCF.replace("0/1", call))
    assert data.calls[:, 0].tolist() == [[0, 0], [2, 2], [0, 0]]
    assert note in data.notes[0]


def test_a_site_that_is_haploid_in_everyone(read):
    data = read(VCF.replace("0/0\t1|0\t1/1", "0\t1\t."))
    assert not data.calls[:, 2].any()
    assert data.notes == ("haploid calls are taken as missing: 2",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t1/1", "", "line 6: 11 columns"),
        ("1/1", "1/1\t0/0", "line 6: 13 columns"),
        ("0/1", "0/1/1", "line 4: a call has more than two alleles"),
        ("0/1", "0/1/.", "line 4: a call has more than two alleles"),
        ("0/1", "0/2", "line 4: a call names an allele beyond"),
        ("0/0", "A/T", "line 6 is not valid VCF"),
        ("GT\t0/0", "DP:GT\t0", "line 6: FORMAT has no GT in first place"),
        ("\t007", "\tc", "2 samples are named 'c'"),
        ("GT\t0/0\t1|0\t1/1", "DP\t1\t2\t3", "line 6: FORMAT has no GT"),
    ],
)
def test_faults_name_the_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(VCF.replace(old, new))


@pytest.mark.parametrize(
    "table",
    ["c\tsud\nInès\tnord\n007\tsud\n", "sample;pop\nc;sud\nInès;nord\n007;sud", "c sud\nInès  nord\n007 sud\n"],
)
def test_population_map(read, table):
    data = read(VCF, table)
    assert (data.populations, data.membership.tolist(), data.notes) == (["sud", "nord"], [1, 0, 0], ())


@pytest.mark.parametrize(
    "table",
    [
        "c,baie é\nIne\u0300s,nord\n007,baie\xa0e\u0301\n",
        "pop,sample\nbaie é,c\nnord,Inès\nbaie é,007\n",
        ",c,,baie é\n,Inès,,nord\n,007,,baie é\n",
    ],
)
def test_maps_that_look_the_same_are_the_same(read, table):
    data = read(VCF, table)
    assert (data.populations, data.membership.tolist(), data.notes) == (["baie é", "nord"], [1, 0, 0], ())


def test_samples_on_one_side_only_are_reported(read):
    data = read(VCF, "c,sud\nz,sud\n007,sud\n")
    assert data.calls.tolist() == CALLS[1:]
    assert [note.rpartition(": ")[2] for note in data.notes] == ["Inès", "z"]


@pytest.mark.parametrize(("table", "message"), [("x,a\n", "names no sample"), ("c,a\nc,b\n", "line 2: 'c' is already")])
def test_wrong_maps(read, table, message):
    with pytest.raises(InputError, match=message):
        read(VCF, table)


@pytest.mark.parametrize("name", ["out.vcf", "out.vcf.gz"])
def test_written_files_are_read_back_here_and_by_scikit_allel(read, tmp_path, name):
    write_genotypes(read(VCF, "Inès,a\n007,b\nc,b\n"), tmp_path / name, tmp_path / "out.tsv")
    again = read_genotypes(tmp_path / name, tmp_path / "out.tsv")
    assert (again.calls.tolist(), again.populations, again.chromosomes) == (CALLS, ["a", "b"], ["1", "1", "X"])
    theirs = pytest.importorskip("allel").read_vcf(str(tmp_path / name))["calldata/GT"]
    assert (np.swapaxes(theirs, 0, 1) + 1).tolist() == CALLS


@pytest.mark.parametrize("rounds", [300, pytest.param(10_000, marks=pytest.mark.slow)])
def test_a_damaged_file_is_refused_or_read_as_its_calls_say(read, rounds):
    rng, pieces = np.random.default_rng(rounds), [*"012 ,:;|/.\t\n-xé#<", "", "GT", "DP", "99999"]
    for _ in range(rounds):
        at = rng.integers(len(VCF))
        text = VCF[:at] + pieces[rng.integers(len(pieces))] + VCF[at + rng.integers(3) :]
        try:
            data = read(text)
        except InputError:
            continue
        sites = [line.strip().split("\t") for line in text.split("\n") if line.strip()][-len(data.loci) :]
        for site, calls in zip(sites, data.calls.swapaxes(0, 1), strict=True):
            for cell, call in zip(site[9:], calls, strict=True):
                if call.any():
                    written = cell.split(":")[site[8].split(":").index("GT")].replace("|", "/").strip("/").split("/")
                    assert list(map(int, written)) == (call - 1).tolist(), text
