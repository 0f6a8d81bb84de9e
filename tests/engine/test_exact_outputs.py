"""What a sweep stores is what a plain call returns, for generated results of many shapes."""

import datetime
import itertools
import json
import warnings
from collections import UserDict

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.support import run_here

HUGE = 2**60 + 1
DAY = 86_400


@pytest.mark.parametrize(
    "value",
    [
        [np.timedelta64(1, "D"), None],
        [np.timedelta64(24, "h"), np.nan],
        [datetime.timedelta(days=1), pd.NaT],
        np.array([1, "NaT"], "m8[D]"),
        np.ma.masked_array(np.array([24, 5], "m8[h]"), [False, True]),
        pd.Series([pd.Timedelta(days=1), None]).astype("m8[ms]"),
        {0: np.timedelta64(DAY * 10**9, "ns"), 1: None},
    ],
)
def test_a_span_of_time_is_in_seconds(value):
    np.testing.assert_equal(run_here(lambda: {"lag": value}).lag.values, [DAY, np.nan])


def test_the_longest_and_shortest_spans():
    ds = run_here(lambda: {"year": np.timedelta64(1, "Y"), "blink": [pd.Timedelta(5, "ns"), None]})
    assert (ds.year.item(), ds.blink[0].item()) == (365.2425 * DAY, 5e-9)


@pytest.mark.parametrize(
    "by_run",
    [
        [2**100 + 12345, 7],
        [2**63 + 1, -1],
        [HUGE, 0.5],
        [HUGE, None],
        [10**400 + 1, 1],
        [np.uint64(2**63 + 1), np.int64(-1)],
    ],
)
def test_integers_that_runs_cannot_share_a_type_for_keep_their_digits(by_run):
    with pytest.warns(sweep.SweepWarning, match="'n_exact' has them exactly"):
        ds = run_here(lambda run=0: {"n": by_run[run], "y": 1}, sweep.grid(run=[0, 1]))
    assert ds.n_exact.values.tolist() == ["" if value is None else str(value) for value in by_run]


@pytest.mark.parametrize(
    "result",
    [
        {"n": [HUGE, 0.5]},
        {"n": [HUGE, None]},
        {"n": np.ma.masked_array([HUGE, 0], [False, True])},
        {"n": pd.Series([HUGE, None], dtype="Int64")},
        {"n": pd.DataFrame({"id": [HUGE], "kg": [0.5]})},
        pd.DataFrame({"n": pd.array([HUGE, None], "Int64")}),
        [{"n": HUGE}, {"kg": 1}],
    ],
)
def test_a_large_integer_beside_a_float_or_a_gap_keeps_its_digits(result):
    with pytest.warns(sweep.SweepWarning, match="rounded"):
        assert run_here(lambda: result).n_exact.values.ravel()[0] == str(HUGE)


def test_a_large_integer_beside_a_failed_run_is_exported_whole(cli):
    with warnings.catch_warnings(action="ignore"):
        run_here(lambda x=1: {"id": HUGE // x}, sweep.grid(x=[1, 0]), out="out")
    assert cli("export", "out", "runs.csv").code == 0
    assert pd.read_csv("runs.csv", dtype=str).id_exact[0] == str(HUGE)


class ListKeys(dict):
    def keys(self):
        return list(super().keys())

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return self.get(name)


class Keyed:
    """Works as a mapping without being one."""

    def __init__(self, items):
        self._items = items

    def keys(self):
        return list(self._items)

    def __getitem__(self, key):
        return self._items[key]


def cell(kind, rng):
    """A single value, and the number or text that it means."""
    if kind == "span":
        hours = int(rng.integers(1000))
        spans = [datetime.timedelta(hours=hours), pd.Timedelta(hours=hours), np.timedelta64(hours * 60, "m")]
        return spans[rng.integers(3)], hours * 3600
    value = {
        "float": float(rng.normal() * 10.0 ** rng.integers(-200, 200)),
        "int": int(rng.integers(-1000, 1000)),
        "huge": 2 ** int(rng.integers(50, 80)) + 1,
        "bool": bool(rng.integers(2)),
        "text": f"é{rng.integers(100)}",
    }[kind]
    return value, value


def generated(shape_rng, rng, name, depth=0):
    """A result whose form follows `shape_rng` and whose lengths and values follow `rng`.

    Also returns what it means: for each output, its values by label or position.
    """
    forms = ["single", "list", "array", "series", "by number", "frame", "mapping", "mapping"]
    form = "mapping" if depth == 0 else shape_rng.choice(forms[: -2 if depth > 2 else None])
    kind = shape_rng.choice(["float", "int", "huge", "bool", "text", "span"])
    if form == "mapping":
        items, meant = {}, {}
        for key in "abcd"[: shape_rng.integers(2, 5)]:
            items[key], part = generated(shape_rng, rng, f"{name}_{key}".lstrip("_"), depth + 1)
            meant |= part
        return [dict, ListKeys, UserDict, Keyed][shape_rng.integers(4)](items), meant
    values, meanings = zip(*(cell(kind, rng) for _ in range(rng.integers(1, 5))), strict=True)
    labels = rng.permutation(6)[: len(values)].tolist()
    names = [f"site {label}" for label in labels]
    if form == "single":
        return values[0], {name: {None: meanings[0]}}
    if form in ("list", "array"):
        return list(values) if form == "list" else np.array(values, object), {name: dict(enumerate(meanings))}
    if form == "series":
        return pd.Series(values, names), {name: dict(zip(names, meanings, strict=True))}
    if form == "by number" and kind != "span":
        return dict(zip(labels, values, strict=True)), {name: dict(zip(labels, meanings, strict=True))}
    frame = pd.DataFrame({"where": names, "v": values, "w": 0.5})
    return frame, {f"{name}_v": dict(zip(names, meanings, strict=True))}


def stored_values(run, name):
    """By label, key or position, without gaps."""
    exact = f"{name}_exact" in run
    array = run[f"{name}_exact" if exact else name]
    labels = [None]
    if array.dims:
        labels = run.get(f"{name[:-2]}_where" if name.endswith("_v") else array.dims[0]).values.tolist()
    cells = zip(labels, np.atleast_1d(array.values).tolist(), strict=True)
    return {label: json.loads(value) if exact else value for label, value in cells if value == value and value != ""}


@pytest.mark.parametrize("shape", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))])
def test_generated_results_are_stored_as_a_plain_call_gives_them(shape):
    def plain_call(run):
        return generated(np.random.default_rng(shape), np.random.default_rng([shape, run]), "")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has them exactly")
        ds = run_here(lambda run=0: plain_call(run)[0], sweep.grid(run=range(6)))
    assert not ds.status.any()
    for run, name in itertools.product(range(6), plain_call(0)[1]):
        assert stored_values(ds.sel(run=run), name) == plain_call(run)[1][name], name
