"""Every column and sheet gets a role, doubts are told, and `layout` settles them."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from openpyxl import Workbook

from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes, write_genotypes
from sweep.formats.genotypes.population_names import common_prefix
from sweep.introspection.signature.conversion import parse
from tests.formats.genotypes import writers
from tests.formats.genotypes.test_formats import MICROSATELLITES as DATA
from tests.formats.genotypes.test_formats import SNPS, assert_same, saved, text

COUNT = len(DATA.samples)
SEXES = ["M", "F", "F"] * 10 + ["M"]


def assert_read(found, data=DATA):
    assert (found.calls.tolist(), found.samples, found.loci) == (data.calls.tolist(), data.samples, data.loci)
    assert found.membership.tolist() == data.membership.tolist()


def offered(message):
    """The layouts that a message offers between brackets, as the command line would read them."""
    choices = [shlex.split(words) for words in re.findall(r"\(('?layout\.[^()]*)\)", str(message))]
    return [{word[7:].partition("=")[0]: parse(word.partition("=")[2]) for word in words} for words in choices]


def refusal(file, **layout):
    with pytest.raises(InputError) as caught:
        read_genotypes(file, layout=layout)
    return str(caught.value)


def test_the_reading_accounts_for_every_column(write):
    before, after = [("sex", SEXES)], [("tag", range(500, 500 + COUNT)), ("seen", ["by boat"] * COUNT)]
    found = read_genotypes(saved(writers.table_rows(DATA, missing="NA", before=before, after=after)))
    assert_read(found)
    assert not found.notes
    assert found.reading().split("; ") == [
        "table, two columns a locus, 31 samples × 7 loci, 2 populations from column pop",
        f"{100 * (DATA.calls == 0).mean():.3g}% of calls missing, written as NA",
        "samples named by column id",
        "loci L0 to L6 in columns 4 to 17",
        "column sex ignored (headed as something other than a locus)",
        "column tag ignored (not one of a pair of columns)",
        "column seen ignored (holds no alleles)",
    ]


@pytest.mark.parametrize("corner", [[], [""]], ids=["write.table", "write.csv"])
def test_the_row_names_of_r_do_not_hide_the_populations(write, corner):
    header, *rows = writers.table_rows(DATA, missing="NA")
    rows = [corner + header, *([number, *row] for number, row in enumerate(rows, 1))]
    assert_read(read_genotypes(text(writers.lines(rows, "," if corner else " "))))


def test_a_header_in_two_rows_and_a_footnote(write):
    header, *rows = writers.table_rows(DATA, header=("{}", ""))
    rows = [["", "", *header[2:]], ["id", "pop", *["Allele 1", "Allele 2"] * 7], *rows, ["Typed in 2020"]]
    found = read_genotypes(saved(rows))
    assert_read(found)
    assert found.notes == ("rows with nothing at any locus are left out: 1, from line 34",)


def test_bases_and_counts_of_alleles(write):
    letters = replace(SNPS, calls=np.array(["", "A", "G"])[SNPS.calls])
    assert_same(read_genotypes(saved(writers.table_rows(letters, ("{}{}",), ("{}",), "--"))), SNPS)
    header, *rows = writers.table_rows(SNPS, ("{}{}",), ("{}",), "NA")
    file = saved(
        [header, *([*row[:2], *(call if call == "NA" else call.count("2") for call in row[2:])] for row in rows)]
    )
    assert "layout.format=counts" in refusal(file)
    assert_same(read_genotypes(file, layout={"format": "counts"}), SNPS)


def test_two_columns_that_could_be_the_populations_are_both_offered(write):
    rows = writers.table_rows(DATA, before=[("river", ["Loire", "Tiber", "Ebro"] * 10 + ["Ebro"])])
    rows[0][1] = "region"
    file = saved([[row[0], sex, *row[1:]] for row, sex in zip(rows, ["sex", *SEXES], strict=True)])
    by_region, by_river = (read_genotypes(file, layout=layout) for layout in offered(refusal(file)))
    assert_read(by_region)
    assert by_river.populations == ["Loire", "Tiber", "Ebro"]
    assert read_genotypes(file, write("map.txt", "ray0 a\nray1 b\n")).populations == ["a", "b"]


def test_a_column_that_could_group_the_samples_is_not_passed_over_in_silence(write):
    file = saved([[row[0], *row[2:], "reef" if row[1] == "pop" else row[1]] for row in writers.table_rows(DATA)])
    (note,) = read_genotypes(file).notes
    assert_read(read_genotypes(file, layout=offered(note)[0]))


def test_columns_that_may_be_a_locus_are_offered_both_ways(write):
    rows = writers.table_rows(DATA)
    rows[0][2:4] = ["L0", "second"]
    with_it, without = (read_genotypes(saved(rows), layout=layout) for layout in offered(refusal(saved(rows))))
    assert_read(with_it)
    assert without.loci == DATA.loci[1:]


def test_a_tag_number_is_not_taken_for_a_call(write):
    file = saved(writers.table_rows(DATA, ("{:03}{:03}",), ("{}",), before=[("PIT", range(500_100, 500_100 + COUNT))]))
    assert_read(read_genotypes(file, layout=offered(refusal(file))[1]))


def test_a_stray_word_among_the_alleles_is_named_with_its_place(write):
    rows = writers.table_rows(DATA)
    rows[3][4:6] = ["fail", "fail"]
    assert "line 4: 'fail' in column L1_a is not an allele" in refusal(saved(rows))
    assert not read_genotypes(saved(rows), layout={"missing": "fail"}).calls[2, 1].any()


def test_a_table_with_a_row_for_each_locus_is_refused(write):
    rows = [[name, locus, 100, 102] for name in DATA.samples for locus in DATA.loci]
    assert "a row for each locus" in refusal(saved([["Sample Name", "Marker", "Allele 1", "Allele 2"], *rows]))


def test_coordinates_before_the_loci_of_genalex(write):
    rows = writers.genalex_rows(DATA)
    rows[2:] = [[*row[:2], *(["X", "Y"] if row[0] == "Sample" else [100, 320]), *row[2:]] for row in rows[2:]]
    assert_read(read_genotypes(saved(rows)))


def book(**sheets):
    workbook = Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save("g.xlsx")
    return "g.xlsx"


def test_the_sheet_of_genotypes_is_found_or_asked_for(write):
    notes, rays, eels = [["Simulated data"]], writers.genalex_rows(DATA), writers.table_rows(SNPS)
    found = read_genotypes(book(Notes=notes, Rays=rays))
    assert_read(found)
    assert found.reading().endswith("sheet Rays read; sheet Notes ignored (no genotypes)")
    file = book(Notes=notes, Rays=rays, Eels=eels)
    for layout, data in zip(offered(refusal(file)), (DATA, SNPS), strict=True):
        assert_read(read_genotypes(file, layout=layout), data)
    assert offered(read_genotypes(book(Rays=rays, Eels=eels)).notes[0]) == [{"sheet": "Eels"}]


def test_a_code_for_missing_is_told_from_an_allele(write):
    file = text(writers.structure(DATA, two_rows=True, missing=999))
    found = read_genotypes(file)
    assert_read(found)
    assert "999 occurs only as 999/999" in found.notes[0]
    assert read_genotypes(file, layout={"missing": 0}).calls.max() == 999
    file = text(writers.structure(DATA, missing=500))
    assert "layout.missing=500" in read_genotypes(file).notes[0]
    assert_read(read_genotypes(file, layout={"missing": 500}))


def test_populations_named_like_sexes(write):
    file = text(
        re.sub(r"(ray\d+)\t(\d)", lambda match: f"{match[1]}\t{'MF'[match[2] == '2']}", writers.structure(DATA))
    )
    assert "like sexes" in read_genotypes(file).notes[0]
    assert read_genotypes(file, layout={"ignore": 2}).populations == ["all"]
    assert not read_genotypes(file, layout={"population": 2}).notes


def test_a_half_call_is_not_padded_into_two_alleles(write):
    rows = writers.genepop_rows(DATA, 3)
    rows[-1][1] = 1040
    found = read_genotypes(saved(rows))
    assert found.calls[:-1].tolist() == DATA.calls[:-1].tolist()
    assert found.calls[-1, 0].tolist() == [0, 0]
    assert "1040 at L0" in found.notes[0]


def test_the_layout_in_a_format_without_columns(write):
    write_genotypes(replace(DATA, calls=np.where(DATA.calls == 0, 500, DATA.calls)), "g.gen")
    found = read_genotypes("g.gen", layout={"ignore": ["L0", 7], "missing": 500})
    assert (found.loci, found.calls.tolist()) == (DATA.loci[1:6], DATA.calls[:, 1:6].tolist())
    assert "layout.id does not apply" in refusal("g.gen", id=1)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"population": "popp"}, "no column 'popp': did you mean 'pop'"),
        ({"first_locus": 99}, "a number from 1 to 16"),
        ({"poplation": 2}, "did you mean 'population'"),
        ({"format": "genpop"}, "did you mean 'genepop'"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"id": 1, "ignore": "id"}, "the same column"),
    ],
)
def test_a_faulty_layout_is_named(write, layout, message):
    assert message in refusal(saved(writers.table_rows(DATA)), **layout)


def test_arlequins_counts_and_sequences(write):
    profile = "[Profile]\nDataType=DNA\nGenotypicData=1\nLocusSeparator=NONE\n[Data]\n"
    samples = 'SampleName="Lake #1"\nSampleSize=3\nSampleData={\na 2 AC?\n AG?\nb 1 GGT\n GGT }\n'
    found = read_genotypes(text(profile + samples))
    assert (found.samples, found.populations, found.notes) == (["a", "a", "b"], ["Lake #1"], ())
    assert (found.calls[..., 0] != found.calls[..., 1]).tolist() == [[0, 1, 0], [0, 1, 0], [0, 0, 0]]
    assert (found.calls[..., 0] == 0).tolist() == [[0, 0, 1], [0, 0, 1], [0, 0, 0]]
    assert "haplotypes" in refusal(text(profile.replace("Data=1", "Data=0") + samples))
    assert "two lines" in refusal(text(profile + samples.replace(" AG?\n", "")))


@pytest.mark.parametrize(
    ("samples", "prefix"),
    [
        ("Loire01 Loire02", "Loire"),
        ("year13_1 year13_20", "year13"),
        ("LoireA LoireB", "Loire"),
        ("7_1 7_2", "7"),
        ("lone1", "lone1"),
        ("Emile Eric", ""),
        ("20021 20022", ""),
    ],
)
def test_the_common_prefix_is_whole_words_and_numbers(samples, prefix):
    assert common_prefix(samples.split()) == prefix


def test_genepops_populations_take_a_prefix_only_if_it_tells_them_apart(write):
    groups = ["Loire1 Loire2", "eel1 eel2", "eel3 eel4"]
    file = text("\nA\n" + "".join("Pop\n" + "".join(f"{name}, 0102\n" for name in names.split()) for names in groups))
    assert read_genotypes(file).populations == ["Loire", "eel1", "eel3"]
    assert read_genotypes(file, population_names="first_sample").populations == ["Loire1", "eel1", "eel3"]


@pytest.mark.parametrize("two_rows", [False, True])
@pytest.mark.parametrize("loci", ["T U V W X Y Z", "7_1 7_2 8_1 8_2 9_1 9_2 10_1"])
def test_loci_may_be_named_like_coordinates_or_like_the_columns_of_one_locus(write, loci, two_rows):
    data = replace(DATA, loci=loci.split())
    header = ["id", "pop", *np.repeat(data.loci, 1 if two_rows else 2)]
    rows = writers.structure(data, two_rows, titles=False, separator=" ")
    assert_read(read_genotypes(text(f"# comment by a program\n{' '.join(header)}\n{rows}")), data)


def test_structure_below_a_comment_with_titles_for_some_columns(write):
    rows = writers.structure(DATA, two_rows=True, titles=False, extra=[1])
    for header in (["", "", *DATA.loci], ["pop", "flag", *DATA.loci]):
        assert_read(read_genotypes(text(writers.lines([["# comment"], header]) + rows)))


def test_a_letter_is_an_allele_in_arlequin_unless_it_is_declared_missing(write):
    start = "[Profile]\nDataType=STANDARD\nGenotypicData=1\nMissingData='x'\nSampleData={\n"
    found = read_genotypes(text(start + "a 1 N x\nE x\n}"))
    assert (found.calls > 0).tolist() == [[[True, True], [False, False]]]


def test_the_header_is_found_below_a_small_table_about_the_study(write):
    data = replace(DATA, loci=list("abcdefg"))
    rows = writers.table_rows(data, header=("{}_1", "{}_2"), missing="****")
    about = [["lab", "method", "origin", "season", "gear"], ["ours", "capillary", "Biscay", "late winter", "trawl"]]
    assert_read(read_genotypes(saved(about + rows)), data)


def test_a_time_beside_the_calls_is_no_locus(write):
    landed = [("landed", [f"10:{minute:02}" for minute in range(COUNT)])]
    assert_read(read_genotypes(saved(writers.table_rows(DATA, ("{}/{}",), ("{}",), after=landed))))


def test_columns_that_are_only_numbered_give_each_locus_its_own_name(write):
    header, *rows = writers.table_rows(DATA)
    file = saved([[*header[:2], *(f"F{n}" for n in range(11, 25))], *rows])
    found = read_genotypes(file, layout=offered(refusal(file))[0])
    assert_read(found, replace(DATA, loci=[f"F{n}" for n in range(11, 25, 2)]))


@pytest.mark.parametrize("header", [("{}",) * 4, ("{}a", "{}b", "{}c", "{}d"), ("{}_1", "{}_2", "{}_3", "{}_4")])
def test_four_columns_a_locus_are_not_read_as_twice_the_loci(write, header):
    titles = [title.format(locus) for locus in DATA.loci for title in header]
    rows = [[name, *np.tile(calls, 2).ravel().tolist()] for name, calls in zip(DATA.samples, DATA.calls, strict=True)]
    assert "4 columns for each locus" in refusal(saved([["id", *titles], *rows]))
