"""The files that people have: each must give the one stock, or a message that says how to settle it."""

import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.models.multispecies.inputs.community import read_community
from sweep.models.schaefer.inputs.stock import read_stock
from sweep.models.shared.stock_tables.names import Kind, kind_of
from tests.support import reference

YEARS = list(range(1996, 2006))
CATCH = [900, 1200, 1500, 1700, 1600, 1400, 1100, 900, 800, 750]
CPUE = [1.5, 1.4, 1.25, 1.0, 0.85, 0.7, 0.66, 0.62, 0.66, 0.7]
CV = [0.2, 0.3, 0.25, 0.2, 0.1, 0.15, 0.2, 0.3, 0.2, 0.4]
OTHER = [31, 12, 45, 22, 38, 17, 29, 41, 15, 33]
PLAIN = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": CPUE})
TEXT = PLAIN.to_csv(index=False)
LONG = PLAIN.melt("year", var_name="series")
TRAWL = np.round(np.linspace(0.9, 0.3, 10) * CATCH)
SEASONS = [f"{year}/{year + 1}" for year in YEARS]


@pytest.fixture
def save(write):
    def save(table, name="a.csv"):
        if not isinstance(table, dict):
            return write(name, table if isinstance(table, str) else table.to_csv(index=False))
        with pd.ExcelWriter(path := write("a.xlsx", "")) as book:
            for sheet, own in table.items():
                own.to_excel(book, sheet_name=sheet, index=False)
        return path

    return save


def assert_plain(stock):
    assert stock.landings.to_dict() == dict(zip(YEARS, CATCH, strict=True))
    assert [own.dropna().to_dict() for _, own in stock.indices.items()] == [dict(zip(YEARS, CPUE, strict=True))]


def headed(*names):
    return PLAIN.set_axis(names, axis=1)


FORMS = {
    "2000/01": PLAIN.assign(year=[own[:5] + own[7:] for own in SEASONS]),
    "2000-01": PLAIN.assign(year=[f"{own[:4]}-{own[7:]}" for own in SEASONS]),
    "2000/2001": PLAIN.assign(year=SEASONS).rename(columns={"year": "Season"}),
    "dates": PLAIN.assign(year=[f"{year}-07-01" for year in YEARS]),
    "marks": TEXT.replace("2005,750", "2005*,750*").replace("2004", "2004 (a)") + "* provisional, from logbooks\n",
    "words": headed("Fishing year", "Total catch", "Standardised CPUE (kg/hook)"),
    "CMSY": headed("yr", "ct", "bt").assign(Stock="cod"),
    "French": headed("Année", "Débarquements (t)", "Indice d'abondance").to_csv(sep=";", decimal=",", index=False),
    "Spanish": headed("Año", "Capturas totales", "Captura por día"),
    "title, units, notes": "Cod by year, in t\n" + TEXT.replace("cpue\n", "cpue\n,t,kg/h\n") + "ICES data\n1,Revised\n",
    "totals": TEXT + "Total,11850,\nMean,1185,0.93\n",
    "totals without a name": TEXT + ",11850,0.93\n",
    "a column of remarks": PLAIN.assign(type=["final"] * 8 + ["provisional"] * 2),
    "row names": PLAIN.set_index("year").rename_axis(None).to_csv(),
    "years across": PLAIN.set_index("year").T.to_csv(),
    "long": LONG.sample(frac=1, random_state=0),
    "long, spelt in two ways": LONG.assign(series=["Catch.", *LONG.series[1:-1], "CPUE"]),
    "long by type": LONG.assign(type=LONG.series.replace("cpue", "index"), series=np.repeat(["all", "LL"], 10)),
    "long by fleet": pd.concat(
        [PLAIN.assign(fleet="trawl", catch=TRAWL), PLAIN.assign(fleet="line", catch=CATCH - TRAWL, cpue=np.nan)]
    ),
    "fleets": PLAIN.assign(trawl=TRAWL, longline=CATCH - TRAWL),
    "fleets and total": headed("year", "Total", "cpue").assign(ESP=TRAWL, FRA=CATCH - TRAWL),
    "landings and discards": headed("year", "catches_t", "cpue").assign(landings_t=TRAWL, discards_t=CATCH - TRAWL),
    "other things": PLAIN.assign(effort=OTHER, records=OTHER, LCI=CV, cpue_upper=OTHER, geom=OTHER, notes="2 boats"),
    "sheets": {
        "about": pd.DataFrame({"Cod": ["simulated"]}),
        "C": PLAIN[["year", "catch"]],
        "I": PLAIN[["year", "cpue"]],
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_stock(save, form):
    assert_plain(read_stock(save(FORMS[form])))


def test_the_reading_accounts_for_every_column_and_row(save):
    text = FORMS["fleets"].assign(records=OTHER, year=SEASONS).to_csv(index=False) + "Total,11850\n"
    assert read_stock(save(text)).reading == {
        "year": "year: 1996/1997 is read as 1996, and so on",
        "line 12 of a.csv": "not used: totals",
        "catch": "catch, 10 values in 1996–2005",
        "cpue": "index, 10 values in 1996–2005",
        "trawl": "not used: another catch, or a part of it",
        "longline": "not used: another catch, or a part of it",
        "records": "not used: neither catch nor index",
    }


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.ERROR, "cpueCV|CPUEcv|cpue.se|stdev|SE|cpue c.v.|CV (%)|logSE|Écart-type|index (sd)|Std. Error"),
        (Kind.SPREAD, "LCI|cpue_lo|Upper 95% CI|L95|q975|2.5%|index_var|High_StockSize"),
        (Kind.OTHER, "records|Effort (days)|n|TAC|catch limit|F|SST|discards|bycatch|assessment_year|harvest rate"),
        (Kind.INDEX, "cpue2|cpue_kg_per_100_hooks|catch rate|Catch/effort|catch (kg/h)|CPUE (n/1000 hooks)|IBTS_Q1"),
        (Kind.CATCH, "TotalCatch|Catch (t/yr)|catch_kt|Prises|OfficialLandings|catch_by_year"),
        (Kind.UNCLEAR, "log_cpue|survey catch|survey_hauls"),
        (Kind.UNKNOWN, "JPN_LL1|early|trawl"),
    ],
)
def test_names(kind, names):
    assert {name: kind_of(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), kind)


@pytest.mark.parametrize(
    ("table", "message", "settled"),
    [
        (PLAIN.assign(cpueCV=CV), "'cpueCV' does not look like an index.*index_se=true", {"index_se": False}),
        (PLAIN.assign(stdev=CV), r"like the error of 'cpue'.*indices=\[cpue\]", {"indices": ("cpue",)}),
        (PLAIN.assign(foo=OTHER), r"whether 'foo' should be fitted.*indices=\[cpue\]", {"indices": ("cpue",)}),
        (PLAIN.assign(cpue_u=CV, SSB=OTHER), "whether 'cpue_u', 'SSB'", {"indices": ("cpue",)}),
        (headed("year", "catch", "cpue_JP").assign(cpue_HI=CV), "whether 'cpue_HI'", {"indices": ("cpue_JP",)}),
        (PLAIN.assign(SE_LL=CV, JPN_area2=OTHER), "whether 'SE_LL', 'JPN_area2'", {"indices": ("cpue",)}),
        (PLAIN.assign(cpue_std=CV), "whether 'cpue_std'", {"indices": ("cpue",)}),
        (headed("year", "catch", "LL").assign(trawl=TRAWL / 9 + 0.5 * PLAIN.catch), "'trawl'", {"indices": ("LL",)}),
        (headed("year", "catch", "LL").assign(effort=OTHER), "'effort' does not look", {"indices": ("LL",)}),
        (
            headed("year", "catch_a", "cpue").assign(catch_a=TRAWL, catch_b=CATCH - TRAWL),
            "one of catch_a, catch_b. Separate fleets, but never two estimates",
            {"catch_column": ("catch_a", "catch_b")},
        ),
        (
            pd.concat([PLAIN.assign(stock="cod"), PLAIN.assign(stock="ling", catch=5)]),
            "set stock to one of cod, ling",
            {"stock": "Cod"},
        ),
        (
            pd.concat([PLAIN.assign(area="north"), PLAIN.assign(area="south", catch=OTHER)]),
            "which column is the catch",
            {"stock": "north"},
        ),
    ],
)
def test_a_doubt_is_refused_with_the_way_to_settle_it(save, table, message, settled):
    with pytest.raises(InputError, match=message):
        read_stock(save(table))
    assert_plain(read_stock(save(table), **settled))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("2005", "2OO5"), "line 11: '2OO5' is not a whole year"),
        (TEXT.replace("2005", "2005-07"), "'2005-07' is not a whole year"),
        (TEXT.replace("2005", ""), "line 11: a row has no year"),
        (TEXT.replace("0.85", "999"), "cpue = 999 in 2000.*code for a missing value"),
        (TEXT.replace("0.66", "99.9"), "cpue = 99.9 in 2002"),
        (TEXT.replace("1600", "99999"), "catch = 99999 in 2000"),
        (PLAIN.assign(time_ibts=PLAIN.year + 5.5), "'time_ibts' holds other years"),
        (PLAIN.assign(timeI=1990 + np.arange(10) / 2), "'timeI' has several times in 1990–1994"),
        (PLAIN.drop(columns="catch"), "give it as index_data"),
        (pd.concat([LONG, LONG[3:4]]), "repeats 1999:"),
    ],
)
def test_bad_cells_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_stock(save(text))


@pytest.mark.parametrize(
    ("table", "phrase"),
    [
        (TEXT.replace("0.85", "8.5"), "cpue = 8.5 in 2000"),
        (TEXT.replace("1600", "1.6"), "catch = 1.6 in 2000"),
        (TEXT.replace("2005,750,0.7", "2005,750,7"), "cpue = 7 in 2005"),
        (PLAIN.assign(catch=PLAIN.catch * np.repeat([1, 1000], 5)), "catch jumps from 1600 to 1.4e+06 in 2001"),
        (PLAIN.assign(stock=np.repeat(["cod", "ling"], 5)), "cod, ling are read as one stock"),
        (TEXT.replace("2005", "2005 (to June)"), "read as the whole of 2005"),
        (headed("year", "landings", "cpue").assign(discards=OTHER), "leaves out discards"),
        (headed("year", "catch", "LL"), "Taken for indices, though their names do not say so: LL"),
        (PLAIN.assign(spring=[np.nan] * 5 + OTHER[5:]), "their names do not say so: spring"),
        (PLAIN.assign(index=PLAIN.cpue * 3), "cpue and index move as one"),
        ({"cod": PLAIN, "ling": PLAIN}, "Sheets of a.xlsx that were not read: 'ling'"),
        ({"cod": PLAIN[["year", "catch"]], "ling": PLAIN}, "not read: 'ling'"),
    ],
)
def test_what_may_be_wrong_is_named(save, table, phrase):
    (caution,) = read_stock(save(table)).cautions
    assert phrase in caution.sentence


def test_noise_and_a_closed_fishery_are_no_outliers(save):
    index = np.random.default_rng(0).lognormal(0, 0.4, 10)
    assert not read_stock(save(PLAIN.assign(cpue=index, catch=[1, 40, 999, 1000, 900, 950, 9, 8, 12, 9]))).cautions


def test_indices_that_never_overlap_stay_apart_in_a_long_table(save):
    stock = read_stock(save(PLAIN.assign(survey=np.repeat(["old", "new"], 5))))
    assert stock.indices.count().to_dict() == {"old": 5, "new": 5}


def test_separate_files_join_by_year(save):
    index = save(PLAIN[["year"]].assign(JPN_LL=CPUE)[::-1], "i.csv")
    errors = save(pd.DataFrame({"Year": [1995, *YEARS], "se_JPN_LL": [9, *CV]}), "se.csv")
    stock = read_stock(save(PLAIN[["year"]].assign(ALL_GEARS=CATCH)), index_data=index, se_data=errors)
    assert_plain(stock)
    assert stock.errors.JPN_LL.dropna().to_dict() == dict(zip(YEARS, CV, strict=True))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"cpueCV": CV}, {}),
        ({"CV (%)": 100 * np.array(CV)}, {}),
        ({"cpue_log_se": np.log1p(np.square(CV)) ** 0.5}, {}),
        ({"cpue": 500 * PLAIN.cpue, "se": 500 * PLAIN.cpue * CV}, {}),
        ({"cpue": 500 * PLAIN.cpue, "se": np.log1p(np.square(CV)) ** 0.5}, {}),
        ({"se": PLAIN.cpue * CV}, {"se_scale": "index"}),
        ({"noise": CV}, {"index_se": ("noise",), "se_scale": "cv"}),
    ],
)
def test_errors_come_to_the_log_scale_and_move_with_their_index(save, columns, options):
    stock = read_stock(save(PLAIN.assign(**columns)), priors="generic", index_lag=1, peel=2, **options)
    assert stock.errors.index.equals(stock.indices.index)
    np.testing.assert_allclose(stock.errors.cpue.loc[1997:], np.log1p(np.square(CV[:8])) ** 0.5)


def test_errors_are_not_guessed(save):
    assert read_stock(save(PLAIN.assign(cpueCV=CV)), indices=("cpue",)).errors is None
    for table, message in [
        (PLAIN.assign(se=CV), "Set se_scale"),
        (PLAIN.assign(cv=[*CV[:9], 999]), "cv in 2005 is 999"),
        (PLAIN, "no column is named as an index's error"),
    ]:
        with pytest.raises(InputError, match=message):
            read_stock(save(table), index_se=True)


def test_each_index_of_a_long_table_keeps_its_errors(save):
    rows = [PLAIN.assign(survey="a", cv=CV), PLAIN.assign(survey="b", cpue=OTHER, cv=0.5)[3:]]
    stock = read_stock(save(pd.concat(rows)), index_se=True)
    assert stock.landings.tolist() == CATCH
    assert stock.indices.loc[2005].to_dict() == {"a": 0.7, "b": 33}
    assert (np.expm1(stock.errors.loc[2005] ** 2) ** 0.5).to_dict() == pytest.approx({"a": 0.4, "b": 0.5})


def test_a_community_is_read_as_freely(save):
    table = pd.DataFrame({"Fishing year": SEASONS, "landings_a": TRAWL, "landings_b": CATCH - TRAWL})
    community = read_community(save(table.to_csv(index=False) + "Total,7000,4850\n"))
    assert community.totals.to_dict() == dict(zip(YEARS, CATCH, strict=True))


def test_real_files():
    def read(name, **options):
        return read_stock(reference(f"biomass/{name}.csv"), **options)

    assert list(read("pink-ling").indices) == ["cpue"]
    assert read("rays-ices", stock="rjn.27.9a").landings[2016] == 100  # the catch, where 59 t were landed
    # The errors' names differ from the indices'.
    bigeye = read("bigeye", se_data=reference("biomass/bigeye-se.csv"))
    assert (bigeye.landings[1950], bigeye.errors.JR2_late[2017]) == (808, 0.20262741)
    late = read("bigeye", se_data=reference("biomass/bigeye-se.csv"), indices=("JR2_late",))
    assert late.errors.equals(bigeye.errors[["JR2_late"]])
