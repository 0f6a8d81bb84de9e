import sys

import pytest
import xarray as xr

from sweep import SweepError
from sweep.report.findings import findings

DS = xr.Dataset({"y": ("r", [1.0, 2.0])})


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder / "analysis.py"


def test_each_analysis_gets_its_own_helpers_and_leaves_nothing_behind(tmp_path):
    analysis = "import helper\ndef analyse(ds):\n    ds['z'] = 1\n    return {'who': helper.NAME, 2: ds.y.to_series()}"
    path = list(sys.path)
    for name in ("eel", "ray"):
        found = findings(DS, write(tmp_path / name, analysis=analysis, helper=f"NAME = {name!r}"))
        assert found["who"] == name
        assert found["2"].y.tolist() == [1, 2]
    assert (sys.path, list(DS)) == (path, ["y"])
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def analyze(ds): pass", "no function `analyse`"),
        ("def analyse(ds): pass", "returned NoneType"),
        ("def analyse(ds): return {'Mean': ds.y}", "'Mean' is a DataArray"),
        ("def analyse(ds):\n    return ds['absent']", "analysis.py, line 2: KeyError"),
        ("def analyse(ds:", "SyntaxError"),
        ("raise SystemExit(3)", "line 1: SystemExit"),
    ],
)
def test_a_faulty_analysis_is_explained(tmp_path, source, words):
    with pytest.raises(SweepError, match=words):
        findings(DS, write(tmp_path, analysis=source))


def test_a_missing_analysis_is_explained(tmp_path):
    with pytest.raises(SweepError, match="no such analysis file"):
        findings(DS, tmp_path / "analysis.py")
