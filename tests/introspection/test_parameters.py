from enum import Enum
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

import sweep
from sweep.introspection.signature.parameters import Parameter
from sweep.introspection.values import Text
from tests.support import run_here


class Sex(Enum):
    FEMALE = "f"


SHARE = Annotated[float, sweep.Quantity("share", ge=0, lt=1)]


@pytest.mark.parametrize(
    ("annotation", "given", "expected"),
    [
        (int, Text("1e6"), 1_000_000),
        (int, 3.0, 3),
        (float, np.int64(3), 3.0),
        (str, Text("007"), "007"),
        (str, Text('"a,b"'), "a,b"),
        (str, Text("none"), "none"),
        (bool, Text("FALSE"), False),
        (float | None, Text("none"), None),
        (Path | float | Literal["SC1"], Text("SC1"), "SC1"),
        (Path | float | Literal["SC1"], Text("0.1"), 0.1),
        (Literal[1, 2], 2.0, 2),
        (tuple[int, ...], Text("[1,2.0]"), (1, 2)),
        (tuple[int, ...], Text("5"), (5,)),
        (list[str], Text("[a,b]"), ["a", "b"]),
        (Sex, Text("f"), Sex.FEMALE),
        (int | str, Text("2005_1"), "2005_1"),
        (SHARE, 0, 0.0),
    ],
)
def test_accepted(annotation, given, expected):
    checked = Parameter("x", annotation).check(given, Path())
    assert (checked, type(checked)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("annotation", "given", "fix"),
    [
        (int, 1.5, "a whole number"),
        (int, True, "a whole number"),
        (int, float("inf"), "a whole number"),
        (float, "0.1", "a number"),
        (float, float("nan"), "a number"),
        (bool, 1, "true or false"),
        (SHARE, 1, "≥ 0 and < 1"),
        (SHARE | None, -1, "≥ 0"),
        (list[SHARE], [0.5, 2], "< 1"),
        (tuple[int, int], [1], "a list of 2"),
        (Literal["a", "b"], "c", "'a' or 'b'"),
        (Literal[1], True, "give 1"),
        (Path, "nowhere.csv", "file that exists"),
    ],
)
def test_refused(annotation, given, fix):
    with pytest.raises(sweep.InputError, match=fix):
        Parameter("x", annotation).check(given, Path())


@pytest.mark.parametrize("bad", [-1, 0.5, np.nan, np.inf])
def test_one_bad_value_in_a_long_axis_is_found(bad):
    values = np.arange(1000.0)
    values[500] = bad
    with pytest.raises(sweep.InputError, match="not allowed"):
        Parameter("x", Annotated[int, sweep.Quantity("count", ge=0)]).check_column(values, Path())


def test_postponed_annotations_are_read(write):
    write("late.py", "from __future__ import annotations\ndef f(n: int = 1, other: Unknown = 2): return n")
    with pytest.raises(sweep.InputError, match=r"n: 1\.5 is not allowed"):
        run_here("late.py:f", fixed={"n": 1.5})


def test_a_file_counts_by_its_content_not_its_path(write):
    def read(data, *, rng):
        return float(Path(data).read_text()) + rng.random()

    first, copy, other = (
        run_here(read, fixed={"data": write(name, text).name}, seed=1).value.item()
        for name, text in [("a.txt", "1"), ("b.txt", "1"), ("a.txt", "2")]
    )
    assert first == copy
    assert abs(other - 1 - first) > 1e-9


def test_axes_of_every_kind_are_labelled_and_reach_the_function(write):
    def echo(flag=False, weights=(1,), data: Path | None = None, rule="a", table=None):
        return {"seen": repr((flag, weights, data and data.read_text(), rule, table))}

    write("x.txt", "content")
    design = sweep.grid(flag=[True, False], weights=[[1, 2], [3]], data=["x.txt", None])
    ds = run_here(echo, design, fixed={"table": {"k": [1]}})
    assert ds.seen.sel(flag=True, weights="[1, 2]", data="x.txt") == "(True, [1, 2], 'content', 'a', {'k': [1]})"
    assert ds.seen.sel(flag=False, weights="[3]", data="none") == "(False, [3], None, 'a', {'k': [1]})"
    assert ds.rule == "a"
    assert ds.attrs["table"] == '{"k": [1]}'
