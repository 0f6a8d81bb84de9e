import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.formats.tables.export import NEEDS_QUOTES, write_csv


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1"])
def test_text_cannot_become_a_formula(tmp_path, text, dtype):
    frame = pd.DataFrame({text: pd.Series([text, "Gironde", None], dtype=dtype), "x": 1})
    write_csv(frame, tmp_path / "a.csv")
    assert [row[0] for row in rows(tmp_path / "a.csv")] == [f"'{text}", f"'{text}", "Gironde", ""]
    assert frame.iloc[0, 0] == text


def test_numbers_stay_numbers_and_text_stays_in_its_cell(tmp_path):
    frame = pd.DataFrame({"x": [-0.1 - 0.2, -np.inf], "label": ["-1.5e-3", -2], "note": ["a\r=1", "Loire, é"]})
    write_csv(frame, tmp_path / "a.csv")
    assert rows(tmp_path / "a.csv")[1:] == [["-0.30000000000000004", "-1.5e-3", "a\r=1"], ["-inf", "-2", "Loire, é"]]


def test_parts_share_one_header_and_a_failure_keeps_the_old_file(tmp_path):
    def parts():
        yield pd.DataFrame({"x": [3]})
        raise KeyboardInterrupt

    write_csv((pd.DataFrame({"x": [x]}) for x in (1, 2)), tmp_path / "a.csv")
    with pytest.raises(KeyboardInterrupt):
        write_csv(parts(), tmp_path / "a.csv")
    assert rows(tmp_path / "a.csv") == [["x"], ["1"], ["2"]]
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize("name", ["absent/a.csv", "."])
def test_a_place_that_cannot_be_written(tmp_path, name):
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(pd.DataFrame({"x": [1]}), tmp_path / name)


def test_no_separator_of_any_locale_splits_a_cell(tmp_path):
    texts = ["a;=1", "a\t=1", 'say "a;b", or\nc;d', "plain"]
    write_csv(pd.DataFrame({"x;y": texts, "n": 1}), tmp_path / "a.csv")
    expected = '"x;y",n\r\n"a;=1",1\r\n"a\t=1",1\r\n"say ""a;b"", or\nc;d",1\r\nplain,1\r\n'
    assert (tmp_path / "a.csv").read_bytes().decode() == expected


def test_the_explorer_quotes_by_the_same_rule():
    scripts = (Path(sweep.__file__).parent / "report").rglob("*.js")
    assert any(f"/{NEEDS_QUOTES.pattern}/" in script.read_text(encoding="utf-8") for script in scripts)
