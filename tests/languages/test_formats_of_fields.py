"""A format in a template must not change what the program is given without a word."""

import warnings

import pytest

import sweep
from sweep.study.request.request import Request
from sweep.study.request_kinds import checked

SHARES = {"r": (0, 1)}


def check(write, template, design, **options):
    write("in.txt", template)
    with warnings.catch_warnings(action="error"):
        checked(Request(sweep.command(["cat", "in.txt"], templates="in.txt"), design, **options))


@pytest.mark.parametrize(
    ("template", "design", "message"),
    [
        ("{{ r:8.3f }}", sweep.grid(r=[0.0004, 0.125]), r"line 1: .* r = 0.0004 as 0.000: write \{\{ r:8.4f \}\}"),
        ("{{ r:.2f }}", sweep.grid(r=[[0.5, 0.004]]), "r = 0.004 as 0.00"),
        ("{{ K:.3g }}", sweep.grid(K=[1001, 1002]), "K = 1002 as 1e"),
        ("{{ K:8.3f }}{{ K:8.3f }}", sweep.grid(K=[5, 50_000]), r"over its 8 columns.*write \{\{ K:8.1f \}\}"),
        ("{{ r:8.3f }}", sweep.lhs({"r": {"low": 1e-6, "high": 1, "scale": "log"}}, 40, seed=1), "as 0.000"),
    ],
)
def test_a_format_that_loses_a_value_is_refused(write, template, design, message):
    with pytest.raises(sweep.InputError, match=message):
        check(write, template, design)


@pytest.mark.parametrize(
    ("template", "design", "message"),
    [
        ("{{ r:8.3f }}", sweep.grid(r=[0.1234, 0.5]), "r = 0.1234 as 0.123"),
        ("{{ r:8.1f }}", sweep.lhs({"r": (1, 2)}, 40, seed=1), "before rounding"),
        ("{{ n:3d }} {{ n:3d }}", sweep.grid(n=[1000]), "If the program reads fixed columns"),
    ],
)
def test_a_format_that_may_matter_is_warned_of(write, template, design, message):
    with pytest.raises(sweep.SweepWarning, match=message):
        check(write, template, design)


@pytest.mark.parametrize(
    ("template", "design"),
    [
        ("{{ r:8.3f }}", sweep.lhs(SHARES, 3000, seed=1)),
        ("{{ r:8.3f }}{{ r:8.3f }}", sweep.grid(r=[0, 0.1 + 0.2, 5000])),
        ("K = {{ K:8.3f }} ! tonnes", sweep.grid(K=[5e6])),
        ("{{ K:8.3f }}", sweep.grid(K=[50_000])),
    ],
)
def test_a_format_that_does_no_harm_passes(write, template, design):
    check(write, template, design)


def test_excluded_values_do_not_count_and_seeds_do(write):
    check(write, "{{ r:.2f }}", sweep.grid(r=[0.001, 0.5]), exclude=[{"r": 0.001}])
    with pytest.raises(sweep.InputError, match="seed = 2147483647"):
        check(write, "{{ seed:6d }}{{ n:3d }}", sweep.grid(n=[1]), replicates=2)
