"""JABBA's and SPiCT's layouts, random stocks in every layout, and damaged files."""

from random import Random

import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.models.multispecies.inputs.community import read_community
from sweep.models.schaefer import schaefer
from sweep.models.schaefer.inputs.stock import read_stock
from tests.formats.mutations import mutated
from tests.models.biomass.test_inputs import CATCH, CPUE, CV, FORMS, OTHER, PLAIN, TEXT, TRAWL, YEARS, assert_plain

AUTUMN = np.add(YEARS, 0.875)


@pytest.fixture
def save(write):
    def save(name, **columns):
        table = pd.DataFrame({header: pd.Series(values) for header, values in columns.items()})
        return write(name, table.to_csv(index=False))

    return save


@pytest.mark.parametrize(
    "catches",
    [
        {"Nominal": CATCH},
        {"JPN": CATCH},
        {"JPN": TRAWL, "ESP": CATCH - TRAWL},
        {"S1": CATCH[:4] + [0] * 6, "S2": [0] * 4 + CATCH[4:]},
        {"trawl": TRAWL, "Other": CATCH - TRAWL},
        {"JPN": TRAWL, "ESP": CATCH - TRAWL, "Total": CATCH},
        {"JPN": TRAWL, "ESP": CATCH - TRAWL, "Atlantic": CATCH},
    ],
)
def test_jabbas_three_files(save, catches):
    files = save("catch.csv", Yr=YEARS, **catches), save("cpue.csv", Yr=YEARS, JPN=CPUE)
    stock = read_stock(files[0], index_data=files[1], se_data=save("se.csv", Yr=YEARS, JPN=CV))
    assert_plain(stock)
    assert stock.errors.JPN.dropna().tolist() == CV


def test_a_fleet_with_half_of_the_catch_is_no_total(save):
    half, index = np.divide(CATCH, 2), save("cpue.csv", Yr=YEARS, LL_north=CPUE)
    assert_plain(
        read_stock(save("a.csv", Yr=YEARS, LL_north=half, LL_south=half / 2, Other=half / 2), index_data=index)
    )
    with pytest.raises(InputError, match="one of LL_north, JPN, ESP"):
        read_stock(save("a.csv", Yr=YEARS, LL_north=half, JPN=half / 2, ESP=half / 2), index_data=index)


def test_a_fleet_that_shares_an_indexs_name_can_be_chosen(save):
    index = save("cpue.csv", Yr=YEARS, JPN=CPUE)
    assert_plain(read_stock(save("catch.csv", Yr=YEARS, JPN=CATCH, ESP=OTHER), "JPN", index_data=index))


@pytest.mark.parametrize(
    "names",
    [
        "Nominal ModelA ModelB",
        "A B C",
        "JPN JPN_high ESP",
        "trawl_logbook trawl_auction net",
        "S1 S2 S3",
        "JPN HI_LL ESP",
    ],
)
def test_catches_that_may_be_alternatives_are_never_added(save, names):
    first, *others = names.split()
    catches = save("catch.csv", Year=YEARS, **{first: CATCH}, **dict.fromkeys(others, np.add(CATCH, OTHER)))
    index = save("cpue.csv", Year=YEARS, JPN=CPUE)
    with pytest.raises(InputError, match=f"one of {', '.join(names.split())}($|\\. )") as refusal:
        read_stock(catches, index_data=index)
    assert "add" not in str(refusal.value)
    assert_plain(read_stock(catches, first, index_data=index))


@pytest.mark.parametrize(
    "columns",
    [
        {"year": YEARS, "catch": CATCH, "year.index1": AUTUMN, "index1": CPUE},
        {"timeC": YEARS, "obsC": CATCH, "timeI": AUTUMN, "obsI": CPUE},
        {"obsI1": CPUE[::-1], "timeI1": AUTUMN[::-1], "obsC": CATCH, "timeC": YEARS},
        {"year": YEARS, "catch": CATCH, "cpue": CPUE, "time": AUTUMN},
        {"year": YEARS, "catch": CATCH, "timeI": [np.nan, *AUTUMN], "survey": [np.nan, *CPUE]},
    ],
)
def test_spicts_times(save, columns):
    stock = read_stock(path := save("a.csv", **columns))
    assert_plain(stock)
    assert stock.times.iloc[:, 0].tolist() == [0.875] * 10 + [0]
    assert set(stock.reading) == set(columns)
    assert read_stock(path, index_time=0).times is None


def test_errors_move_with_an_index_that_has_its_own_years(save):
    path = save("a.csv", year=YEARS, catch=CATCH, time_cpue=AUTUMN[4:], cpue=CPUE[4:], cpue_log_se=CV[4:])
    assert read_stock(path, index_se=True).errors.cpue.dropna().to_dict() == dict(zip(YEARS[4:], CV[4:], strict=True))


def spict_file():
    rows = [
        (year + half, year + half + 0.5, 1, catch / 2)
        for year, catch in zip(YEARS, CATCH, strict=True)
        for half in (0, 0.5)
    ]
    rows += [(year + 0.75, year + 1, 2, value) for year, value in zip(YEARS, CPUE, strict=True)]
    rows += [(1996, 1997, 999, 40), (1990, 1990, 2, -1)]
    table = pd.DataFrame(rows, columns=["time_start", "time_end", "fleet", "obs"]).assign(stdevfac=1)
    return "## simulated\n" + table.to_csv(index=False)


def test_spicts_own_file(write):
    stock = read_stock(write("a.txt", "Simulated stock\n" + spict_file().replace("time_start", "Time Start")))
    assert_plain(stock)
    assert stock.times.index2[2000] == 0.875
    assert {"fleet 999", "stdevfac"} <= set(stock.reading)
    with pytest.raises(InputError, match="catches of 2000 must cover"):
        read_stock(write("a.txt", spict_file().replace("2000.5,2001.0,1,", "2000.5,2000.75,1,")))


def test_a_doubt_shows_both_readings(save):
    path = save("a.csv", year=YEARS, catch=CATCH, cpue=CPUE, porcupine=OTHER, Index_Effort=CV)
    with pytest.raises(InputError, match=r"indices=\[cpue\] if not, or indices=\[cpue,porcupine\] if so"):
        read_stock(path)


def test_times_can_be_stated(save):
    path = save("a.csv", year=YEARS, catch=CATCH, cpue=CPUE, survey=OTHER, month=[7] * 10)
    assert read_stock(path).times is None
    assert read_stock(path, index_time=(0.5, "month")).times.loc[2000].tolist() == [0.5, 6.5 / 12]
    for options in ({"index_time": 7}, {"index_time": (0, 0, 0)}, {"index_time": 0.5, "index_lag": 1}):
        with pytest.raises(InputError, match="index_time"):
            read_stock(path, **options)


@pytest.mark.parametrize(("time", "note"), [(0.125, "measure the start of 2005"), (0.75, "not used in 2005")])
def test_an_index_after_the_last_catch_needs_no_unknown_biomass(save, time, note):
    path = save("a.csv", year=YEARS, catch=CATCH[:-1], cpue=CPUE)
    stock = read_stock(path, index_time=time)
    assert note in stock.notes[0]
    assert (stock.indices.cpue.count(), stock.times.cpue[2005]) == (10 if time < 0.25 else 9, 0)
    assert read_stock(path, index_time=time, peel=2).times.cpue.loc[2002:].tolist() == [time, 0]


@pytest.mark.slow
def test_the_fitted_index_is_of_the_biomass_at_its_time(save):
    path = save("a.csv", year=YEARS, catch=CATCH, timeI=np.add(YEARS, 0.999), index=CPUE)
    fit = schaefer(path, priors="generic", prior_q=0.0002, draws=100, horizon=0, rng=np.random.default_rng(0))
    fitted, biomass = (fit[name].sel(quantile=0.5).values.ravel() for name in ("index_fitted", "biomass"))
    np.testing.assert_allclose(fitted[:-1], 0.0002 * biomass[1:], rtol=0.002)


def test_stray_cells_are_left_out_unless_they_may_be_shifted_data(write):
    padded = TEXT.replace("\n", ",,\n").replace("0.85,,", "0.85,NA,3.5")
    stock = read_stock(write("a.csv", padded.replace("year", "yr")))
    assert_plain(stock)
    assert "line 6" in stock.cautions[0].sentence
    with pytest.raises(InputError, match="line 6, column 4: '85' has no header"):
        read_stock(write("a.csv", TEXT.replace("0.85", "0,85")))


def test_every_column_and_sheet_has_a_role(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        PLAIN.assign(remark="final", spare=np.nan, effort=OTHER).to_excel(book, sheet_name="cod", index=False)
        for name in ("ling", "draft"):
            PLAIN.to_excel(book, sheet_name=name, index=False)
        book.sheets["draft"].sheet_state = "hidden"
    assert read_stock(path, indices=("effort",)).reading == {
        "year": "year",
        "catch": "catch, 10 values in 1996–2005",
        "cpue": "not used: not listed",
        "remark": "not used: holds no numbers",
        "spare": "not used: empty",
        "effort": "index, 10 values in 1996–2005, though its name suggests neither catch nor index",
        "a.xlsx, sheet 'ling'": "not used: another sheet was read",
        "a.xlsx, sheet 'draft'": "not used: hidden",
    }


@pytest.mark.parametrize("layout", ["wide", "across", "long", "sheets", "jabba", "spict", "timed file"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_a_random_stock_is_read_back_in_every_layout(tmp_path, layout, seed):
    rng = np.random.default_rng(seed)
    years = pd.Index(rng.integers(1900, 2000) + np.arange(rng.integers(8, 40)), name="year")
    catch = pd.Series(rng.integers(1000, 2000, len(years)), years, float, "catch")
    indices = pd.DataFrame(index=years)
    for number in range(1, rng.integers(2, 5)):
        sampled = np.sort(rng.choice(years, rng.integers(5, len(years)), replace=False))
        indices[f"index{number}"] = pd.Series(rng.uniform(1, 2, len(sampled)).round(2), sampled)
    table, share = pd.concat([catch, indices], axis=1), rng.choice([0.25, 0.5, 0.875])
    separator, mark = rng.choice([",.", ";,", "\t."])

    def save(name, table):
        table.to_csv(tmp_path / name, sep=separator, decimal=mark, na_rep=["", "NA"][seed % 2], index=False)
        return tmp_path / name

    files = {}
    if layout == "wide":
        files["data"] = save("a.csv", table.reset_index().sample(frac=1, random_state=seed))
    elif layout == "across":
        files["data"] = save("a.csv", table.T.reset_index(names="series"))
    elif layout == "long":
        files["data"] = save("a.csv", table.reset_index().melt("year", var_name="series").dropna())
    elif layout == "sheets":
        files["data"] = tmp_path / "a.xlsx"
        with pd.ExcelWriter(files["data"]) as book:
            catch.to_excel(book, sheet_name="catch")
            indices.to_excel(book, sheet_name="cpue")
    elif layout == "jabba":
        part = rng.integers(1, 1000, len(years))
        files["data"] = save("a.csv", pd.DataFrame({"LL": catch - part, "PS": part}).reset_index())
        files["index_data"] = save("b.csv", indices.rename(columns={"index1": "LL"}).reset_index().pipe(_fleet_names))
    elif layout == "spict":
        columns = {"timeC": years, "obsC": catch.to_numpy()}
        for name, index in indices.items():
            columns |= {f"timeI{name[-1]}": index.dropna().index + share, f"obsI{name[-1]}": index.dropna().to_numpy()}
        files["data"] = save("a.csv", pd.DataFrame({name: pd.Series(values) for name, values in columns.items()}))
    else:
        files["data"] = save("a.csv", catch.reset_index())
        files["index_data"] = save("b.csv", indices.set_axis(years + share).reset_index())
    stock = read_stock(**files)
    assert stock.landings.to_dict() == catch.to_dict()
    np.testing.assert_array_equal(stock.indices.iloc[:-1], indices)
    if layout in ("spict", "timed file"):
        np.testing.assert_array_equal(stock.times.iloc[:-1], share * indices.notna())
    else:
        assert stock.times is None


def _fleet_names(table):
    return table.rename(columns={"index2": "JPN", "index3": "ESP"})


@pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")
@pytest.mark.parametrize("count", [25, pytest.param(300, marks=pytest.mark.slow)])
def test_a_damaged_stock_gives_data_or_an_input_error(tmp_path, count):
    (fleets := tmp_path / "fleets.csv").write_text(PLAIN[["year"]].assign(JPN=TRAWL, ESP=OTHER).to_csv(index=False))
    (indices := tmp_path / "cpue.csv").write_text(PLAIN[["year"]].assign(JPN=CPUE).to_csv(index=False))
    (plain := tmp_path / "plain.csv").write_text(TEXT)
    ragged = pd.DataFrame({"timeC": YEARS, "obsC": CATCH, "timeI": AUTUMN - 2, "obsI": CPUE})
    community = pd.DataFrame({"year": YEARS, "landings_a": CATCH, "landings_b": OTHER, "index_a": CPUE})
    readers = [
        (list(FORMS.values()), lambda path: read_stock(path, priors="generic").landings),
        ([spict_file(), ragged], lambda path: read_stock(path, peel=1).landings),
        ([pd.DataFrame({"time": AUTUMN, "JPN": CPUE})], lambda path: read_stock(fleets, index_data=path).landings),
        ([fleets.read_text()], lambda path: read_stock(path, index_data=indices).landings),
        ([PLAIN[["year"]].assign(cpue=CV)], lambda path: read_stock(plain, se_data=path).landings),
        ([community], lambda path: read_community(path).totals),
    ]
    random, refused = Random(count), 0
    for _ in range(count):
        forms, read = random.choice(readers)
        form = random.choice([form for form in forms if not isinstance(form, dict)])
        content = (form if isinstance(form, str) else form.to_csv(index=False)).encode()
        (path := tmp_path / "a.csv").write_bytes(mutated(content, random, most_changes=2))
        try:
            assert np.isfinite(read(path)).all()
        except InputError:
            refused += 1
    assert 0 < refused < count
