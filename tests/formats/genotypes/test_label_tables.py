import pytest

from sweep.errors import InputError
from sweep.formats.genotypes import read_genotypes
from sweep.formats.genotypes.population_map import assign_chromosomes

GENEPOP = "\n1,2,3\nPop\n" + "".join(f"{name}, 0101 0102 0202\n" for name in "abcd")
COLUMNS = {
    "id": "a b c d",
    "pop": "north north south south",
    "sex": "F M F M",
    "row": "1 2 3 4",
    "year": "2001 2002 2001 2002",
}


def table(columns, header, separator=","):
    rows = zip(*(COLUMNS[name].split() for name in columns.split()), strict=True)
    return "".join(separator.join(row) + "\n" for row in [header.split(","), *rows] if any(row))


@pytest.fixture
def read(write):
    return lambda text, column=None: read_genotypes(write("g.gen", GENEPOP), write("map.csv", text), column)


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize(
    ("columns", "header", "used"),
    [
        ("id sex pop", "id,sex,pop", "pop"),
        ("id year pop", "Individu,Année,Population", "Population"),
        ("pop sex id", "STRATA,sex,INDIVIDUALS", "STRATA"),
        ("row id sex pop", "id,sex,pop", "pop"),
        ("id sex year pop", "name,gender,born,site", "site"),
        ("id pop year", "fish,basin,year", "basin"),
        ("id sex pop", "", "3"),
        ("id pop year", "", "2"),
    ],
)
def test_the_population_column_is_found_and_named(read, columns, header, used, separator):
    data = read(table(columns, header, separator))
    assert (data.populations, data.membership.tolist()) == (["north", "south"], [0, 0, 1, 1])
    assert f"column {used} of map.csv" in data.notes[0]
    assert f"column {used} of map.csv" in data.reading()


def test_the_header_is_found_above_samples_without_genotypes(read):
    data = read(table("id year pop", "id,year,pop").replace("\n", "\nz,1999,east\n", 1))
    assert data.populations == ["north", "south"]


@pytest.mark.parametrize("column", ["year", "Year", 2])
def test_the_user_may_choose(read, column):
    data = read(table("id year pop", "id,year,pop"), column)
    assert (data.populations, data.notes) == (["2001", "2002"], ())


@pytest.mark.parametrize(("column", "message"), [(None, "could be the population"), ("bassin", "did you mean 'basin'")])
def test_a_column_in_doubt_is_refused(read, column, message):
    with pytest.raises(InputError, match=message):
        read(table("id sex year pop", "id,sex,born,basin"), column)


@pytest.mark.parametrize("unknown", ["NA", "", "#N/A", "NaN"])
def test_samples_of_no_population_are_left_out(read, unknown):
    data = read(f"id,pop\na,{unknown}\nb,Nan\nc,south\nd,{unknown}\n")
    assert (data.samples, data.populations) == (["b", "c"], ["Nan", "south"])
    assert data.notes[0].endswith("a, d")


@pytest.mark.parametrize(
    "text",
    [
        "LG1 1\nLG2 3\n",
        "locus\tchrom\n1\tLG1\n2\tNA\n3\tLG2\n",
        "SNP,pos,Chr\n1,2,LG1\n3,3,LG2\n",
        "LG1 1 0 5\nLG2 3 0 9\n",
    ],
)
def test_tables_of_chromosomes(write, text):
    data = assign_chromosomes(read_genotypes(write("g.gen", GENEPOP)), write("table.txt", text))
    assert data.chromosomes == ["LG1", "", "LG2"]


def test_populations_that_are_spelt_nearly_alike_are_pointed_out(read):
    assert "Nord and nord count as two" in read("a,Nord\nb,nord\nc,Sud\nd,Sud\n").notes[0]
