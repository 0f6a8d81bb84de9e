"""The explorer in a real browser. Every test also fails on a request or an error in the console."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.report.page import build as page
from sweep.store.netcdf.answers import write_answer
from tests.analysis.sweeps import evaluate
from tests.report.browser import Browser, is_installed
from tests.report.optima import answer
from tests.report.results import result

pytestmark = pytest.mark.slow

LEFT, HOME = "\ue012", "\ue011"
HOSTILE = [
    '</script><img src="//example.invalid/x" onerror="window.hit=1">',
    "<b>a</b>&amp;%{x}",
    '=1+1,"x"',
    "<!--<script>",
]


@pytest.fixture(scope="module")
def shared_browser(tmp_path_factory):
    pytest.importorskip("selenium")
    if not is_installed():
        pytest.skip("needs chromium and chromedriver")
    browser = Browser(tmp_path_factory.mktemp("downloads"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def explore(shared_browser, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_PANELS", 0)

    def explore(ds, findings=None):
        shared_browser.open(page.write_report(ds, tmp_path, findings or {}))
        return shared_browser

    yield explore
    assert shared_browser.complaints() == []


def lines(browser):
    return np.array([own["y"] for own in browser.traces() if own["mode"] == "lines" and "customdata" in own], float)


def test_slices_follow_the_controls_and_agree_with_numpy(explore):
    ds = result(
        ["year"], r=[0.3, 0.1, 0.2], gear=["net", "line"], K=[10, 20], replicate=range(9), year=range(2000, 2012)
    )
    browser, y = explore(ds.assign(total=ds.y.sum("year"))), ds.y.sortby("r")
    np.testing.assert_allclose(lines(browser), y.sel(gear="net", K=20).mean("replicate"), rtol=1e-14)

    browser.choose(x="r", colour="gear")
    browser.press("at year", LEFT * 2)
    browser.press("at K", HOME)
    assert browser.run("return document.activeElement.name") == "at K"
    assert browser.control("at year").accessible_name == "year"
    assert "year = 2009" in browser.text("sliders")
    runs = y.sel(year=2009, K=10).transpose("gear", "r", "replicate").values
    mean, error = runs.mean(-1), runs.std(-1, ddof=1) / 3
    np.testing.assert_allclose(lines(browser), mean, rtol=1e-14)
    np.testing.assert_allclose(browser.traces()[0]["y"][:2], [mean[0, 0] - error[0, 0], mean[0, 0] + error[0, 0]])

    tip = browser.hover(0.2, mean[1, 1])
    assert (tip["r"], tip["gear"], tip["K"], tip["year"], tip["values used"]) == ("0.2", "line", "10", "2009", "9")
    assert float(tip["Monte Carlo error"]) == pytest.approx(error[1, 1], rel=1e-5)

    table = browser.download()
    assert table[["r", "gear", "K", "year", "output"]].values[4].tolist() == [0.2, "line", 10, 2009, "y"]
    expected = {"mean": mean, "mc_error": error, "median": np.median(runs, -1), "q97.5": np.quantile(runs, 0.975, -1)}
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values.ravel(), rtol=1e-14)

    browser.choose(output="total", statistic="standard deviation")
    assert browser.control("at year") is None
    np.testing.assert_allclose(lines(browser), y.sum("year").sel(K=10).std("replicate", ddof=1).T)

    browser.choose(output="y", colour="year", statistic="25% quantile")
    quartiles = y.sel(K=10, gear="net").quantile(0.25, "replicate").T
    np.testing.assert_allclose(browser.traces()[0]["z"], quartiles)
    assert float(browser.hover(2, 7)["25% quantile"]) == pytest.approx(float(quartiles[7, 2]), rel=1e-5)


def test_what_cannot_be_drawn_is_counted_and_is_in_the_csv(explore):
    ds = result(day=[np.datetime64(date(2020, month, 1), "us") for month in range(1, 7)], replicate=range(3))
    ds.status[0, 0], ds.status[1], ds.status[5, 2] = 1, 2, 3  # their values must not count
    ds.y[2, 0], ds.y[3], ds.y[4, 1] = np.inf, -1, np.nan
    browser = explore(ds)
    browser.press("log y", " ")
    means = [ds.y[0, 1:].mean(), np.nan, np.nan, np.nan, ds.y[4].mean(), ds.y[5, :2].mean()]
    np.testing.assert_allclose(lines(browser)[0], means)
    for words in ("no value: 1 of 6", "infinite: 1 of 6", "zero or less: 1 of 6", "gave no value: 3 of 6"):
        assert words in browser.text("notes")
    table = browser.download()
    assert table.day[1] == "2020-02-01"
    np.testing.assert_equal(table["mean"].values[1:4], [np.nan, np.inf, -1])
    counts = [[2, 0, 3, 3, 2, 2], [1, 0, 0, 0, 0, 0], [0, 3, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 1, 0]]
    assert table[["n", "failed", "excluded", "pending", "missing"]].values.T.tolist() == counts


def test_the_csv_says_when_runs_were_read_onto_one_grid(explore):
    ds = result(["t_index"], replicate=range(2), t_index=range(3)).drop_vars("t_index")
    times = [[0, 1, 10], [0, 5, 10]]
    table = explore(ds.assign_coords(t=(ds.y.dims, times))).download()
    assert "read onto 101 even steps" in table.note[0]
    runs = [np.interp(table.t, *run) for run in zip(times, ds.y.values, strict=True)]
    np.testing.assert_allclose(table["mean"], np.mean(runs, axis=0))


def test_a_brush_finds_the_same_points_in_every_panel(explore):
    factors = {"a": (0, 1), "b": {"low": 1, "high": 1e4, "scale": "log"}, "gear": {"choices": ["net", "line"]}}
    y = evaluate(lambda a, b, gear: a + np.log10(b), sweep.lhs(factors, 150))
    browser = explore(xr.Dataset({"y": y, "z": -y, "status": xr.zeros_like(y, np.int8)}))
    tip = browser.hover(y.a.item(7), y.item(7))
    assert (tip["sample"], tip["gear"]) == ("7", y.gear.item(7))

    browser.drag((10, 1.5), (1000, 3.5), panel=1)
    limits = np.array(re.findall(r"from ([\d.]+) to ([\d.]*\d)", browser.text("notes")), float).ravel()
    np.testing.assert_allclose(limits, [10, 1000, 1.5, 3.5], rtol=0.05)
    inside = (y.b >= limits[0]) & (y.b <= limits[1]) & (y >= limits[2]) & (y <= limits[3])
    for trace in browser.traces()[1::2]:
        assert sorted(trace["y"]) == sorted(y[inside].values)

    browser.choose(output="z", brush="gear", level="line", dots="gear")
    browser.press("narrow", "\n")
    table, chosen = browser.download(), y[inside & (y.gear == "line")]
    assert (table.b.tolist(), table.value.tolist()) == (chosen.b.values.tolist(), (-chosen).values.tolist())
    assert table.note[0].startswith(f"Brushed: {chosen.size} of 150 points")

    browser.press("clear", "\n")
    browser.choose(against="other outputs", brush="a")
    browser.press("to", "0.25")
    browser.press("narrow", "\n")
    assert sorted(browser.traces()[1]["x"]) == sorted(y[y.a <= 0.25].values)


def test_users_text_stays_text(explore):
    script, bold, formula, comment = HOSTILE
    ds = result(case=HOSTILE, **{bold: HOSTILE}).rename(y=formula)
    ds = ds.assign_coords({comment: ("case", HOSTILE), "value": ("case", range(4))})
    ds[formula].attrs = {"units": bold, "long_name": script}
    browser = explore(ds, {"Finding": script})
    labels = "return [...document.querySelectorAll('#explorer-plot text')].map(own => own.textContent)"
    assert browser.run(labels).count(bold) == 3  # a tick, a line of the legend, and its title
    assert script in browser.text("meaning")
    assert browser.hover(1 - 0.225, ds[formula].values[1, 0])[bold] == script
    table = browser.download()
    assert list(table) == ["case", comment, "value_parameter", bold, "output", "value"]
    assert table.case.tolist()[:4] == [script, bold, f"'{formula}", comment]
    assert table.output[0] == f"'{formula}"

    browser.choose(view="scatter plots", dots=comment)
    assert {comment, f"{formula} ({bold})"} <= set(browser.run(labels))
    assert browser.run("return [window.hit, document.querySelectorAll('img, #explorer-plot a[href]').length]") == [
        None,
        0,
    ]


def test_a_million_points_are_thinned_and_say_so(explore, tmp_path):
    ds = result(a=np.arange(1000.0), b=np.arange(1000))
    browser = explore(ds)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert "of the 1,000 values of a" in browser.text("notes")
    browser.choose(colour="(none)", x="a")
    table = browser.download()
    assert table.note[0].startswith("Thinned")
    assert len(table) > 600
    assert table.value.tolist() == ds.y.sel(a=table.a.values, b=table.b[0]).values.tolist()


def test_paper_gets_the_folded_tables_whole_and_no_explorer(explore):
    wide = pd.DataFrame(np.full((20, 30), -1.234e-5), columns=[f"column_{number}" for number in range(30)])
    browser = explore(result(r=[1, 2, 3]), {"Wide": wide})
    seen = "return ['.rows td', '#explore'].map(own => document.querySelector(own).checkVisibility())"
    assert browser.run(seen) == [False, True]
    browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert browser.run(seen) == [True, False]
        widths = browser.run("return [...document.querySelectorAll('.rows table')].map(own => own.offsetWidth)")
        assert 0 < max(widths) < 715  # A4 within its margins
    finally:
        browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_brush_on_the_front_finds_its_decisions(explore, tmp_path):
    write_answer(tmp_path, answer("cost"))
    front = answer("cost")["optimum"]
    browser = explore(result(a=range(3)).assign_attrs(question="{}"))
    assert "a decision on the front" in browser.text("notes")

    browser.drag((front.cost.quantile(0.2).item(), front.catch.min().item()), (front.cost.max().item(), 0.75))
    least_cost, most_cost, least_catch, most_catch = np.array(
        re.findall(r"from (-?[\d.]+) to (-?[\d.]*\d)", browser.text("notes")), float
    ).ravel()
    inside = (front.cost >= least_cost) & (front.cost <= most_cost)
    inside &= (front.catch >= least_catch) & (front.catch <= most_catch)
    assert 0 < inside.sum() < inside.size
    assert sorted(browser.traces()[5]["x"]) == sorted(front.effort[inside].values)
    table = browser.download()
    np.testing.assert_allclose(table[["value", "catch_low"]].T, [front.catch[inside], front.catch_low[inside]])
    assert table.gear.tolist() == front.gear[inside].values.tolist()

    browser.choose(view="slices")
    assert "Brushed" not in browser.text("notes")
