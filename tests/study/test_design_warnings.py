"""What is said of a design before any run is said once, and stays with the results."""

import json
import warnings

import pytest

import sweep
from sweep.formats.configuration.experiment import bundled
from sweep.study.request.request import request_for
from sweep.study.request_kinds import checked
from tests.support import run_here


def run_and_listen(*arguments, **options):
    """The results, and what the terminal was told, which must be what they record."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        ds = run_here(*arguments, out="out", **options)
    said = [str(warning.message) for warning in caught if warning.category is sweep.SweepWarning]
    assert said == json.loads(ds.attrs.get("warnings", "[]"))
    return ds, said


def product(r=0.5, K=100):
    return r * K


def test_a_cell_that_took_the_default_is_recorded_until_the_table_is_filled(write):
    write("cases.csv", "r,K\n0.25,200\n0.75,\n")
    for _ in range(2):
        _, said = run_and_listen(product, sweep.cases("cases.csv"))
        assert said == ["K is empty in case 1, so it takes its default, 100"]
    write("cases.csv", "r,K\n0.25,200\n0.75,100\n")
    assert run_and_listen(product, sweep.cases("cases.csv"))[1] == []


def test_an_empty_cell_is_none_without_a_warning_where_that_is_the_default(write):
    write("cases.csv", "r,cap\n1,200\n2,\n")
    ds, said = run_and_listen(lambda r=1, cap=None: cap is None, sweep.cases("cases.csv"))
    assert ds.value.values.tolist() == [False, True]
    assert said == []


def test_a_row_of_only_na_is_said_to_be_left_out_and_a_label_keeps_it(write):
    write("cases.csv", "r,K\n0.25,8\nNA,NA\n,\n1,3\n")
    ds, said = run_and_listen(product, sweep.cases("cases.csv"))
    assert ds.value.values.tolist() == [2, 3]
    assert len(said) == 1
    assert said[0].startswith("cases.csv, line 3: a row of only NA is left out")
    write("cases.csv", "case,r,K\na,0.25,8\nb,NA,NA\nc,1,3\n")
    assert run_and_listen(product, sweep.cases("cases.csv"))[0].value.values.tolist() == [2, 50, 3]


def test_rounding_by_a_template_is_recorded(write):
    write("in.txt", "{{ r:8.3f }}")
    ds, said = run_and_listen(sweep.command(["cat", "in.txt"], templates="in.txt"), sweep.grid(r=[0.1234, 0.5]))
    assert ds.value.values.tolist() == [0.123, 0.5]
    assert len(said) == 1
    assert "r = 0.1234 as 0.123" in said[0]


@pytest.mark.slow
def test_no_bundled_experiment_warns_of_its_cases():
    names = [name for name, path in bundled().items() if "cases" in path.read_text(encoding="utf-8")]
    assert "ray-schaefer-study" in names
    for name in names:
        assert checked(request_for(name)).request.cautions == [], name
