import re
import tomllib
from functools import partial
from pathlib import Path

import pytest

import sweep
from sweep.design.sampled import from_table

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture
def follow(write, monkeypatch):
    monkeypatch.setattr(sweep, "run", partial(sweep.run, workers=0, progress=False))

    def follow(page):
        names = {"__name__": "__main__"}
        exec("\n".join(blocks(page, "python")), names)
        return names

    return follow


def test_the_sensitivity_page(follow):
    relative = follow("sensitivity.md")["relative"].sel(factor=["K", "idle"])
    assert (abs(relative.ST) < 0.03).all()
    assert from_table(tomllib.loads(blocks("sensitivity.md", "toml")[0])["sample"]).size == 200


def test_the_analysis_page(follow):
    names = follow("analysis.md")
    assert names["analyse"](names["ds"])["Coverage"].loc[1000, 0.2] == pytest.approx(0.95, abs=0.03)
    assert Path("estimate.pdf").exists()
