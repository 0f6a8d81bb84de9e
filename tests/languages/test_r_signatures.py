"""What an R function gets, given its signature, and which edits count as a change to it."""

import datetime
import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.design.axes import Axis
from sweep.design.plan import Plan
from sweep.introspection.external_model import ExternalError
from sweep.introspection.fingerprint.digests import changed_parts
from sweep.introspection.signature.objects import hold
from sweep.languages.r.function import RFunction
from sweep.languages.r.script import literal
from sweep.languages.r.signature import Expression
from sweep.store.files.plans import Locator
from tests.support import assert_refused, needs, run_here


@pytest.fixture(autouse=True)
def r():
    needs("Rscript")


def described(name="f"):
    return RFunction(Path("m.R").resolve(), name)


def test_the_code_tells_the_kind_of_a_value_where_no_default_does(write):
    write(
        "m.R",
        """
        half <- function(x) x / 2
        rule <- function(x) stop("the function of the same name")
        base <- list(r.max = 1, K = 5L, hcr = sqrt, inner = c(a = 1, b = 2), M = diag(2))
        first <- function(items) items[[1]]
        f <- function(A, groups, flat, matrices, state, rule, label, told, by.name = "half", life.history = base) {
          stopifnot(
            identical(A %*% state, rbind(8, 18)), identical(first(groups), c(1, 2)),
            identical(unlist(flat), c(1, 2, 3, 4)), identical(matrices[[1]], A), identical(names(state), c("u", "v")),
            rule(4) == 2, label == "half", is.list(told), match.fun(by.name)(9) == 3,
            identical(life.history, list(r.max = 3, K = 5L, hcr = half, inner = c(a = 1, b = 7), M = diag(2)))
          )
          1
        }
        attr(f, "sweep") <- list(types = c(told = "list", state = "double"))
        """,
    )
    rows = [[1, 2], [3, 4]]
    fixed = {"A": rows, "groups": rows, "flat": rows, "matrices": [rows], "told": rows, "state": {"u": 2, "v": 3}}
    fixed |= {"rule": "half", "label": "half", "by.name": "sqrt"}
    fixed |= {"life.history.r.max": 3, "life.history.hcr": "half", "life.history.inner.b": 7}
    ds = run_here("m.R:f", fixed=fixed, verify=True)
    assert not ds.status.any(), ds.errors


@pytest.mark.slow
def test_tables_reach_desolve_as_named_vectors(write):
    write(
        "m.R",
        """
        slope <- function(t, y, p) list(p["r"] * y)
        f <- function(start, parms) deSolve::ode(start, 0:1, slope, parms, rtol = 1e-10, atol = 1e-10)
        """,
    )
    ds = run_here("m.R:f", sweep.grid(**{"parms.r": [1, 2]}), fixed={"start": {"N": 1}, "parms": {"r": 0}})
    np.testing.assert_allclose(ds.N.sel(time=1), np.exp([1, 2]), rtol=1e-7)


@pytest.mark.slow
def test_a_value_equal_to_the_default_is_passed(write):
    write("m.R", "f <- function(a = 1, b = 2L, v = c(1, 2), unset = 0.5) toString(sort(names(match.call())[-1]))")
    ds = run_here("m.R:f", sweep.grid(a=[1]), fixed={"b": 2, "v": [1, 2]}, workers=1)
    assert ds.value.item() == "a, b, v"


@pytest.mark.slow
def test_parameters_that_missing_tests_still_read_their_values_by_their_defaults(write, cli):
    write("m.R", 'f <- function(how = "a", seed = NULL) paste(how, missing(how), missing(seed))')
    assert cli("run", "m.R:f", "how=a,none,007", "--workers", 0, "--no-report").code == 0
    assert sweep.open("results/f").value.values.ravel().tolist() == [
        f"{how} FALSE FALSE" for how in ("a", "none", "007")
    ]


@pytest.mark.slow
def test_a_default_is_never_worked_out_for_its_effects(write, cli):
    write("m.R", 'f <- function(log = file.create("made"), n = 2, parms = list(r = n), link = exp) link(n)')
    assert_refused(cli("run", "m.R:f", "parms.r=1"), "not known before a run")
    assert not Path("made").exists()


@pytest.mark.slow
def test_generics_seeds_and_packages(write):
    write(
        "m.R",
        """
        grow <- function(n, rate = 1, ...) UseMethod("grow")
        grow.numeric <- function(n, rate = 2, ...) n * rate
        draw <- function(seed) { set.seed(seed); list(u = runif(1), given = seed) }
        other <- function() { u <- runif(1); RNGkind("L'Ecuyer-CMRG"); u }
        same <- function() runif(1)
        """,
    )
    assert run_here("m.R:grow", sweep.cases([{"n": 3}, {"n": 3, "rate": 1}])).value.values.tolist() == [6, 3]
    assert len(np.unique(run_here("m.R:draw", replicates=3).given)) == 3
    first, second = (run_here(f"m.R:{name}", replicates=3, seed=1).value for name in ("other", "same"))
    assert first.values.tolist() == second.values.tolist()
    ds = run_here("stats::qnorm", sweep.grid(p=[0.5, 0.975]), verify=True)
    np.testing.assert_allclose(ds.value, [0, 1.959963984540054])


@pytest.mark.slow
def test_na_in_a_table_of_cases_is_na_and_an_empty_cell_is_said(write):
    write("m.R", "f <- function(K = 100) deparse(K)")
    write("cases.csv", "case,K\ncapped,200\nfree,NA\nusual,\nnone,NULL\n")
    with pytest.warns(sweep.SweepWarning, match="K is empty in case usual, so it takes its default, 100"):
        ds = run_here("m.R:f", sweep.cases("cases.csv"))
    assert ds.value.values.tolist() == ["200", "NA_real_", "100", "NULL"]


def test_na_is_said_to_be_the_default_where_the_model_cannot_take_one(write):
    write("cases.csv", "case,K\ncapped,200\nfree,NA\n")
    with pytest.warns(sweep.SweepWarning, match="K is NA in case free, so it takes its default, 100"):
        assert run_here(lambda K=100: K, sweep.cases("cases.csv")).value.values.tolist() == [200, 100]


def test_caught_errors_fail_and_spans_and_large_integers_are_exact(write):
    write(
        "m.R",
        """
        # As bit64 holds them: 2^53 + 1, and NA.
        bytes <- as.raw(c(1, 0, 0, 0, 0, 0, 32, 0, 0, 0, 0, 0, 0, 0, 0, 128))
        large <- readBin(bytes, 0, 2, endian = "little")
        f <- function(i = 1) switch(min(i, 5),
          try(stop("alone"), silent = TRUE),
          list(a = 1, fit = list(try(stop("inside"), silent = TRUE))),
          tryCatch(stop("handled"), error = identity),
          c(1.5, try(stop("simplified"), silent = TRUE)),
          list(wait = .POSIXct(10^(i - 4)) - .POSIXct(0), id = structure(large, class = "integer64"))
        )
        """,
    )
    with pytest.warns(sweep.SweepWarning, match="4 of 7 runs failed|integers beyond"):
        ds = run_here("m.R:f", sweep.grid(i=[1, 2, 3, 4, 5, 7, 9]))
    messages = [error["message"].rpartition(": ")[2] for error in json.loads(ds.errors)]
    assert messages == ["alone", "inside", "handled", "simplified"]
    np.testing.assert_allclose(ds.wait[4:], [10, 1000, 100_000], rtol=1e-14)
    assert ds.id_exact.values[-1].tolist() == ["9007199254740993", ""]


MODEL = """
rule <- function(B) helper(B)
helper <- function(B) 0.2 * B
format.stock <- function(x, ...) "stock 1"
spare <- function(B) 0.3 * B
f <- function(B = 50, hcr = rule) list(catch = hcr(B), name = toString(structure(1, class = "stock")))
"""


@pytest.mark.slow
def test_functions_count_if_a_default_or_a_class_names_them(write):
    write("m.R", MODEL)
    before = described().fingerprint()
    for old, new, changed in [("0.2", "0.4", ["m.R"]), ("stock 1", "stock 2", ["m.R"]), ("0.3", "0.4", [])]:
        write("m.R", MODEL.replace(old, new))
        assert changed_parts(before, described().fingerprint()) == changed


@pytest.mark.slow
def test_a_function_counts_once_a_value_names_it(write):
    write("m.R", MODEL)
    assert run_here("m.R:f", sweep.grid(hcr=["rule", "spare"]), out="out").catch.values.tolist() == [10, 15]
    write("m.R", MODEL.replace("0.3", "0.4"))
    with pytest.raises(sweep.InputError, match="the code of spare"):
        run_here("m.R:f", sweep.grid(hcr=["rule", "spare"]), out="out")


@pytest.mark.slow
def test_the_fingerprint_that_release_851a03a_stored_still_holds(write):
    write("m.R", MODEL)
    released = {"m.R": "eefe54ecc38319ab", "the declared dims": "9ee588ba2521e5a7"}
    assert changed_parts(released, described().fingerprint()) == []


def test_runs_stored_under_a_misread_default_are_not_taken_for_that_value():
    earlier = Plan((Axis("Fadv", {"Fadv": np.array([0, 0.1])}),), {}, {"Fadv": 0.0}, random=False)
    plan = replace(earlier, defaults={"Fadv": hold(Expression("0.75 * F"))})
    rows, runs = Locator(plan).find(earlier, range(2))
    assert (rows.tolist(), runs.tolist()) == ([1], [1])


@pytest.mark.slow
def test_the_plain_script_repeats_a_run_in_a_folder_of_its_own(write):
    write("data/k.txt", "3\n")
    write(
        "m.R",
        """
        f <- function(seconds = 0, workdir) {
          Sys.sleep(seconds); writeLines("", file.path(workdir, "scratch")); scan("data/k.txt") + runif(1)
        }
        """,
    )
    function = described()
    expected = subprocess.check_output(["Rscript", "-e", "set.seed(7); cat(sprintf('%a', 3 + runif(1)))"], text=True)
    assert function.plain_call({}, 7, Path.cwd(), None) == {"value": [float.fromhex(expected)]}
    assert not Path("scratch").exists()
    with pytest.raises(TimeoutError):
        function.plain_call({"seconds": 600}, 7, Path.cwd(), 0.5)
    with pytest.raises(ExternalError, match="invalid 'time'"):
        function.plain_call({"seconds": -1}, 7, Path.cwd(), None)


@pytest.mark.slow
def test_a_plain_script_writes_tables_and_dates_as_r_would(write):
    columns = {"n": pd.array([1, None]), "x": [0.5, np.nan], "f": pd.Categorical(["u", None], ["v", "u"])}
    ahead = datetime.timezone(datetime.timedelta(hours=2))
    pairs = [
        (
            pd.DataFrame(columns, index=["a", "b"]),
            'data.frame(n = c(1L, NA), x = c(0.5, NA), f = factor(c("u", NA), c("v", "u")), row.names = c("a", "b"))',
        ),
        (pd.DataFrame({"day": pd.to_datetime(["2020-03-01", None])}), 'data.frame(day = as.Date(c("2020-03-01", NA)))'),
        (datetime.datetime(2020, 3, 1, 1, 30, tzinfo=ahead), 'ISOdatetime(2020, 2, 29, 23, 30, 0, "UTC")'),
    ]
    write("check.R", "\n".join(f"print(identical({literal(value)}, {expected}))" for value, expected in pairs))
    assert subprocess.check_output(["Rscript", "check.R"], text=True).splitlines() == ["[1] TRUE"] * len(pairs)
