import base64
import io
import json
from html.parser import HTMLParser
from typing import Annotated

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import sweep
from sweep.report.figures import selection as figures
from sweep.report.figures.pictures import read_formats
from sweep.report.page.build import write_report
from sweep.report.style import new_figure

MARKUP = "<script>alert(1)</script> $\\nonsense{$"


class Reading(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data * (self.tags[-1:] != ["script"])


@sweep.model(outputs={"catch": sweep.Quantity(MARKUP, MARKUP)}, citation=MARKUP)
def fishery(effort: Annotated[float, sweep.Quantity(MARKUP, MARKUP)] = 1.0, gear: str = "trawl", *, rng):
    if effort == 3 and gear == "trawl":
        raise ValueError(f"sank {MARKUP}")
    return {"catch": effort + rng.normal(), "warning": f"quota {MARKUP}" if effort == 2 else ""}


@pytest.fixture(scope="module")
def ds():
    with pytest.warns(sweep.SweepWarning, match="failed"):
        return sweep.run(fishery, sweep.grid(effort=[1, 2, 3], gear=["trawl", MARKUP]), replicates=4, seed=7, workers=0)


@pytest.fixture(scope="module")
def report(ds, tmp_path_factory):
    figure, panel = new_figure()
    panel.plot([1, 2])
    findings = {
        f"../{MARKUP}": figure,
        "Published": pd.DataFrame({MARKUP: [MARKUP, None], "ours": [0.123456, np.inf]}, index=["a", MARKUP]),
        "Verdict": MARKUP,
    }
    attrs = dict.fromkeys(["title", "command", "experiment", "kept_across_changes"], MARKUP)
    ds = ds.assign_attrs(attrs, input_files=json.dumps({MARKUP: "abc123"}))
    return write_report(ds, tmp_path_factory.mktemp("report"), findings)


def test_the_page_says_what_ran_and_what_failed(report):
    text = Reading(report).text
    for words in ("24 runs", "20 done", "4 runs failed: ValueError: sank", "8 runs warned: quota", "0.1235", "abc123"):
        assert words in text
    assert "could not be made" not in text


def test_users_text_stays_text(report):
    page = Reading(report)
    assert page.tags.count("script") == 3  # the explorer's data, its library and its code
    assert page.text.count(MARKUP) > 12


def test_the_page_needs_no_other_file_and_its_figures_are_saved(report):
    links = [link for link in Reading(report).links if not link.startswith("#")]
    images = {base64.b64decode(link.removeprefix("data:image/png;base64,"), validate=True) for link in links}
    assert images == {path.read_bytes() for path in (report.parent / "figures").glob("*.png")}
    assert len(images) == 2
    assert all(np.ptp(Image.open(io.BytesIO(image))) > 0 for image in images)
    assert sorted(path.name for path in report.parent.iterdir()) == ["figures", "report.html"]


def test_a_part_that_fails_does_not_cost_the_page(ds, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw_output", lambda *_: 1 / 0)
    figure, panel = new_figure()
    panel.set_title("$\\nonsense$")
    text = Reading(write_report(ds.assign_attrs(errors="{"), tmp_path, {"Broken": figure, "Fine": "still here"})).text
    for words in ("figure of catch could not be made (ZeroDivisionError", "Broken could not be made", "still here"):
        assert words in text


def test_the_finding_comes_first_and_the_analysis_has_the_only_figures(ds, tmp_path):
    findings = {"Long": pd.DataFrame({"a": range(13)}), "Mine": new_figure()[0], "Finding, K = 2": "It doubles."}
    text = Reading(write_report(ds, tmp_path, findings)).text
    places = [
        text.index(words) for words in ("K = 2: It doubles.", "Read with care", "The table (13 rows)", "Mine.png")
    ]
    assert places == sorted(places)
    assert {path.stem for path in (tmp_path / "figures").glob("*.png")} == {"Mine", "failed-runs"}


def test_figures_are_saved_for_a_paper_with_their_text_as_text(ds, tmp_path):
    figure, panel = new_figure()
    panel.set_xlabel("days at sea")
    settings, folder = dict(matplotlib.rcParams), tmp_path / "figures"
    write_report(ds[["status"]] * 0, tmp_path, {"Mine": figure}, read_formats(["pdf,SVG", "png"]))
    assert ">days at sea</text>" in (folder / "Mine.svg").read_text(encoding="utf-8")
    assert b"/CIDFontType2" in (folder / "Mine.pdf").read_bytes()
    assert dict(matplotlib.rcParams) == settings
    write_report(ds[["status"]] * 0, tmp_path)
    assert not list(folder.iterdir())
    with pytest.raises(sweep.InputError, match="'eps': give svg, pdf or both"):
        read_formats(["svg,eps"])


def test_a_result_with_nothing_to_explore_has_no_script(ds, tmp_path):
    page = write_report(ds.isel(effort=[0], gear=[0]), tmp_path)
    assert "script" not in Reading(page).tags
    assert page.stat().st_size < 200_000


def test_figures_of_an_earlier_report_go_and_the_users_own_stay(ds, tmp_path):
    unfinished = ds[["status"]] * 0 + 3
    write_report(unfinished, tmp_path, {"Old": new_figure()[0], "old": new_figure()[0]})
    assert len(list((tmp_path / "figures").glob("*.png"))) == 2
    (tmp_path / "figures" / "mine.png").touch()
    assert "not finished" in Reading(write_report(unfinished, tmp_path)).text
    assert [path.name for path in (tmp_path / "figures").glob("*.png")] == ["mine.png"]


def test_a_figure_file_that_cannot_be_written_stays_on_the_page(ds, tmp_path):
    (tmp_path / "figures").touch()
    assert "img" in Reading(write_report(ds[["status"]] * 0, tmp_path, {"Mine": new_figure()[0]})).tags


def test_a_sampled_sweep_shows_its_indices_and_their_warnings_once(tmp_path):
    def linear(a=0.0, b=0.0, *, rng):
        return {"y": 2 * a - b, "flat": 1.0}

    ds = sweep.run(linear, sweep.morris({"a": (0, 1), "b": (0, 1)}, 4), workers=0)
    text = Reading(write_report(ds, tmp_path)).text
    assert text.count("two or more replicates") == text.count("flat: constant") == 1
    assert "ya22" in text
    assert "Technometrics" in text


def test_the_page_says_how_factors_were_sampled_and_which_values_go_together(tmp_path):
    def model(a=0.0, k: int = 1, m=0.0, F=0.0, gear=""):
        return {"y": 1.0}

    factors = {
        "a": {"low": 0.5, "high": 20, "scale": "log"},
        "k": (1, 4),
        "m": {"distribution": "normal", "mean": 1, "sd": 2, "low": 0, "group": "death"},
    }
    design = sweep.lhs(factors, 4, seed=3) * sweep.cases([{"F": 0.123456, "gear": "net"}, {"F": 0, "gear": "line"}])
    text = Reading(write_report(sweep.run(model, design, workers=0), tmp_path)).text
    for words in (
        "lhs(n=4, seed=3)",
        "alog-uniform from 0.5 to 20",
        "kuniform from 1 to 4, whole numbers",
        "mnormal(mean=1, sd=2) from 0, in group death",
        "00.123456net",
    ):
        assert words in text


def test_points_that_ran_out_of_replicates_are_counted(ds, tmp_path):
    status = ds.status.copy(data=np.zeros_like(ds.status)).where((ds.effort == 1) | (ds.replicate < 2), 2)
    page = write_report(status.to_dataset().assign_attrs(replicates_until='{"max": 4}'), tmp_path)
    assert "2 of the points used all 4 replicates" in Reading(page).text


def test_the_page_stays_small_for_a_million_runs(ds, tmp_path):
    large = ds[["catch", "status"]].isel(gear=1, effort=[0] * 100_000, replicate=[0, 1] * 5)
    large = large.assign_coords(effort=np.arange(100_000.0), replicate=range(10))
    large["catch"] = large.catch + np.random.default_rng(0).normal(size=large.catch.shape)
    page = write_report(large, tmp_path)
    assert page.stat().st_size < 6_000_000
    assert "400 of the 100,000 values of effort" in Reading(page).text
