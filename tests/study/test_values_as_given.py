"""Generated signatures, defaults and values: the function gets from a sweep what it gets from a plain call."""

import datetime
import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sweep
from sweep.introspection.values import label
from tests.support import run_here

INTS = st.integers(-3, 3) | st.sampled_from([2**53 + 1, 10**30])
FLOATS = st.sampled_from([0.0, 1.0, -2.0, 0.5, 1e-300, 1e22, float("inf")])
NUMBERS = INTS | FLOATS
SINGLE = NUMBERS | st.booleans() | st.none() | st.sampled_from(["north", "1", "", "NA"]) | st.just(datetime.date.max)
NESTED = st.recursive(
    SINGLE,
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner) | st.dictionaries(st.just("k"), inner),
    max_leaves=4,
)
# An annotation, its defaults, its values, and the conversion that it asks for.
KINDS = [
    ("", NUMBERS, NUMBERS, None),
    ("", st.none(), NESTED, None),
    ("", st.lists(NUMBERS, max_size=2), st.lists(NUMBERS, max_size=3), None),
    (": int | float", NUMBERS, NUMBERS, None),
    (": float | int | None", st.none(), NUMBERS | st.none(), None),
    (": list[int | float]", st.just([1.0]), st.lists(NUMBERS, max_size=3), None),
    (": float", FLOATS, st.integers(-3, 3) | FLOATS, float),
    (": int", INTS, INTS | st.sampled_from([1.0, -2.0]), int),
]


def sameness(value):
    """Values that a sweep takes for one point, and so refuses on one axis."""
    return label(value).replace(".0", "").replace('"', "")


@st.composite
def parameters(draw):
    annotation, defaults, values, conversion = draw(st.sampled_from(KINDS))
    default = draw(st.just("") | defaults.map(lambda value: f"={value!r}"))
    how = draw(st.sampled_from(["grid", "fixed", "left out"] if default else ["grid", "fixed"]))
    chosen = draw(st.lists(values, min_size=1, max_size=3 if how == "grid" else 1, unique_by=sameness))
    return annotation + default, how, chosen, conversion or (lambda value: value)


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(parameters(), min_size=1, max_size=3))
def test_a_function_gets_what_a_plain_call_gives_it(drawn):
    named = dict(zip("abc", drawn, strict=False))
    namespace = {"inf": float("inf"), "__name__": "generated"}
    signature = ", ".join(name + written for name, (written, *_) in named.items())
    exec(f"def echo(*, {signature}): return repr([{', '.join(named)}])", namespace)
    axes = {name: values for name, (_, how, values, _) in named.items() if how == "grid"}
    fixed = {name: values[0] for name, (_, how, values, _) in named.items() if how == "fixed"}

    expected = []
    for point in itertools.product(*axes.values()):
        values = fixed | dict(zip(axes, point, strict=True))
        expected.append(namespace["echo"](**{name: named[name][3](value) for name, value in values.items()}))
    assert run_here(namespace["echo"], sweep.grid(**axes), fixed=fixed).value.values.ravel().tolist() == expected


def test_an_axis_of_ints_and_floats_is_still_a_numeric_coordinate():
    def draw(share=1, *, rng):
        return rng.random()

    mixed, floats = (run_here(draw, sweep.grid(share=values), seed=1) for values in ([1, 0.5], [1.0, 0.5]))
    assert mixed.share.dtype == float
    assert mixed.value.identical(floats.value)


def test_typed_numbers_and_cells_arrive_as_they_are_written(write, cli):
    def seen(*words):
        assert cli("run", *words, "--workers", 0, "--no-verify", "--no-report", "--out", "out", "--overwrite").err == ""
        return sweep.open("out").value.values.ravel().tolist()

    write("m.py", "def f(n=1, x=1.0): return repr((n, x))")
    assert seen("m.py:f", "n=1e3,2.0", "x=1") == ["(1000, 1)", "(2.0, 1)"]
    write("cases.csv", "n,x\n1,1.0\n0.5,2\n1e+05,3\n")
    write("cases.toml", 'model = "m.py:f"\ncases = "cases.csv"')
    assert seen("cases.toml") == ["(1, 1.0)", "(0.5, 2)", "(100000, 3)"]
    write("ranges.toml", 'model = "m.py:f"\n[grid]\nn = {from = 1, to = 2, n = 2}\nx = {from = 1, to = 2, n = 2}')
    assert seen("ranges.toml") == ["(1, 1.0)", "(1, 2.0)", "(2, 1.0)", "(2, 2.0)"]


def test_a_run_that_fails_on_the_type_of_a_number_is_tried_with_the_defaults_type(write, cli):
    write(
        "m.py",
        "import numpy as np\ndef f(years=5, K=1.0):\n    N = np.full(years, K); N /= 2; return N.sum()",
    )
    with pytest.warns(sweep.SweepWarning, match="ran with years=10, K=4.0"):
        ds = run_here("m.py:f", sweep.grid(years=np.linspace(10, 20, 2)), fixed={"K": 4}, out="out")
    assert ds.value.values.tolist() == [20, 40]
    assert "m.f(years=20, K=4.0)" in cli("replay", "out", "years=20", "--script").out
