"""Generated values, signatures and results, each compared with what a plain Rscript gives."""

import math
import random
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.languages.r.function import RFunction
from tests.support import needs, run_here

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
# Any R value as text, to the last bit.
SHOW = """
show <- function(x) {
  if (is.function(x)) return(deparse(x)[1:2])
  if (is.character(x)) x[] <- ifelse(is.na(x), NA, vapply(enc2utf8(x), function(s) toString(charToRaw(s)), ""))
  cells <- if (is.list(x)) lapply(unclass(x), show) else if (is.double(x)) sprintf("%a", x) else as.character(x)
  paste(typeof(x), toString(class(x)), toString(dim(x)), toString(names(x)), "<", toString(unlist(cells)), ">")
}
"""


@pytest.fixture(autouse=True)
def r():
    needs("Rscript")


def plain_lines(calls):
    """What each call returns, as one line of text, from a single R process."""
    Path("plain.R").write_text("\n".join(['source("m.R")', *(f"writeLines({call})" for call in calls)]))
    return subprocess.check_output(["Rscript", "plain.R"], text=True).splitlines()


def r_call(row):
    return "f(" + ", ".join(f"{name} = {code}" for name, (_, code) in row.items()) + ")"


def run_rows(rows):
    cases = [{"id": number} | {name: value for name, (value, _) in row.items()} for number, row in enumerate(rows)]
    ds = run_here("m.R:f", sweep.cases(cases))
    assert not ds.status.any(), ds.errors
    return ds


# Each of these gives a Python value, and the same as an R user would mean it.


def number(rng):
    bits = struct.unpack("<d", rng.randbytes(8))[0]
    value = rng.choice([rng.randint(-9, 9), round(rng.random(), rng.randint(1, 15)), rng.gauss(), bits, 5e-324, 1e22])
    value = value if math.isfinite(value) else math.inf
    return value, f"readBin(as.raw(c({', '.join(map(str, struct.pack('<d', value)))})), 0, endian = 'little')"


def whole(rng):
    value = rng.randint(-(2**31) + 1, 2**31 - 1)
    return value, f"{value}L"


def truth(rng):
    value = rng.random() < 0.5
    return value, str(value).upper()


def text(rng):
    value = "x" + "".join(rng.choices("a \"'`\\\n\t#{}$%é魚🐟", k=rng.randint(0, 5)))
    return value, f"intToUtf8(c({', '.join(str(ord(character)) for character in value)}))"


def cells(rng, kind, count):
    """With gaps, but never in the first."""
    pairs = [kind(rng) if position == 0 or rng.random() < 0.8 else ("NA", "NA") for position in range(count)]
    return [value for value, _ in pairs], f"c({', '.join(code for _, code in pairs)})"


def vector(rng):
    return cells(rng, rng.choice([number, truth, text]), rng.randint(1, 4))


def rows_of(rng, joining):
    width = rng.randint(1, 3)
    pairs = [cells(rng, number, width) for _ in range(rng.randint(1, 3))]
    return [value for value, _ in pairs], f"{joining}({', '.join(code for _, code in pairs)})"


def matrix(rng):
    return rows_of(rng, "rbind")


def named(rng, joining, kinds):
    pairs = {name: rng.choice(kinds)(rng) for name in rng.sample(["b", "a", "K", "x.y"], rng.randint(1, 3))}
    codes = ", ".join(f"{name} = {code}" for name, (_, code) in pairs.items())
    return {name: value for name, (value, _) in pairs.items()}, f"{joining}({codes})"


def named_list(rng):
    return named(rng, "list", [number, text, vector, matrix, lambda _: (None, "NULL"), number, truth, list_of_vectors])


def list_of_vectors(rng):
    return named(rng, "list", [vector])


def frame(rng):
    count = rng.randint(1, 3)
    return named(rng, "data.frame", [lambda rng: cells(rng, rng.choice([number, text, truth]), count)])


def records(rng):
    columns, code = frame(rng)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], code


def function(rng):
    name = rng.choice(["half", "sd", "stats::median"])
    return name, name


# A parameter as it stands in the signature, with the kinds of value that it is given.
PARAMETERS = {
    "any": ("NULL", [number, truth, text, vector, matrix, named_list, records]),
    "rate": ("0.5", [number, lambda _: ("NA", "NA_real_")]),
    "count": ("2L", [whole]),
    "label": ('"a"', [text, lambda _: ("NA", '"NA"')]),
    "unnamed": ("NA_character_", [text]),
    "partly": ("c(a = 1, 2)", [lambda rng: cells(rng, number, 3)]),
    "parms": ("shares", [lambda rng: named(rng, "c", [number])]),
    "groups": ("list(1:2, 3:4)[0]", [lambda rng: rows_of(rng, "list")]),
    "A": ("diag(2)", [matrix]),
    "table": ("data.frame(u = 1)", [frame, records]),
    "rule": ("half", [function]),
}


@pytest.mark.parametrize("seed", SEEDS)
def test_values_arrive_as_given(write, seed):
    rng = random.Random(seed)
    signature = ", ".join(f"{name} = {default}" for name, (default, _) in PARAMETERS.items())
    definitions = "half <- function(x) x / 2\nshares <- c(a = 1, b = 2)\n"
    write("m.R", f"{SHOW}{definitions}f <- function(id = 0, {signature}) show(mget(names(formals())[-1]))")
    rows = [
        {name: rng.choice(kinds)(rng) for name, (_, kinds) in PARAMETERS.items() if rng.random() < 0.4}
        for _ in range(60)
    ]
    function = RFunction(Path("m.R").resolve(), "f")
    scripts = [function.script({name: value for name, (value, _) in row.items()}, 1, Path.cwd()) for row in rows]
    from_scripts = [script[script.index("result <- ") : script.index("print(result)")] for script in scripts]
    lines = plain_lines([*map(r_call, rows), *from_scripts])
    assert run_rows(rows).value.values.tolist() == lines[: len(rows)]
    assert lines[len(rows) :] == lines[: len(rows)]


def generated_model(rng):
    """Its defaults look constant, but may name another parameter, a local variable or a global one."""
    names = rng.sample(["F", "T", "pi", "K", "r", "n.0", "log", "seq"], 6)
    outside = [name for name in ("F", "T", "pi") if name not in names]
    defaults = {}
    for position, name in enumerate(names):
        term = rng.choice([*names[:position], *outside, "1", "2"])
        defaults[name] = rng.choice(["{}", "2 * {}", "exp(0) + {}", "c({})", "-{}", "1", "2", "0"]).format(term)
    assignments = {"global": "", "local": "", "none": ""}
    for name in outside:
        assignments[rng.choice(list(assignments))] += f"{name} <- {rng.randint(3, 9)}; "
    signature = ", ".join(f"{name} = {default}" for name, default in defaults.items())
    reported = [*(f"as.numeric({name})" for name in names), *(f"missing({name})" for name in rng.sample(names, 2))]
    body = f"{assignments['local']}toString(c({', '.join(reported)}))"
    return names, f"{assignments['global']}\nf <- function(id = 0, c = 1, {signature}) {{ {body} }}"


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 16))])
def test_defaults_mean_what_they_mean_in_the_call(write, seed):
    rng = random.Random(seed)
    names, model = generated_model(rng)
    write("m.R", model)
    values = [(value, str(value)) for value in (0, 1, 2, -1, math.pi)]
    rows = [{name: rng.choice(values) for name in names if rng.random() < 0.4} for _ in range(100)]
    assert run_rows(rows).value.values.tolist() == plain_lines(map(r_call, rows))


def generated_result(rng, depth=0):
    count = rng.randint(2, 4)
    draws = rng.choice(["rnorm({})", "rpois({}, 5)", "runif({}) < 0.5", "c(NA, rexp({} - 1))", "sample(letters, {})"])
    shapes = [
        draws.format(1),
        draws.format(count),
        f"setNames({draws.format(count)}, LETTERS[1:{count}])",
        f"matrix({draws.format(count * 3)}, {count})",
        f"array(rnorm({count * 6}), c(2, {count}, 3))",
        f"factor(sample(c('f', 'm', NA), {count}, TRUE))",
        f"table(rep(1:{count}, 1:{count}))",
        f"ts(rnorm({count}), start = 1990)",
        f"as.difftime(runif({count}), units = '{rng.choice(['secs', 'mins', 'hours', 'days', 'weeks'])}')",
        f"data.frame(x = rnorm({count}), y = rpois({count}, 3))",
        f"lapply(1:{count}, function(i) rnorm(2))",
    ]
    if depth < 2 and rng.random() < 0.3:
        return f"list(p = {generated_result(rng, depth + 1)}, q = {generated_result(rng, depth + 1)})"
    return rng.choice(shapes)


@pytest.mark.parametrize("seed", SEEDS)
def test_results_keep_their_values(write, seed):
    rng = random.Random(seed)
    parts = ",\n".join(f"out{number} = {generated_result(rng)}" for number in range(40))
    write("m.R", f"f <- function() {{ set.seed({seed}); list({parts}) }}")
    ds = run_here("m.R:f")
    plain = RFunction(Path("m.R").resolve(), "f").plain_call({}, 1, Path.cwd(), None)
    assert set(plain) == set(ds.data_vars) - {"status"}
    for name, cells in plain.items():
        np.testing.assert_equal(ds[name].values.ravel().tolist(), cells, err_msg=name)
