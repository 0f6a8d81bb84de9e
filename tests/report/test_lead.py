import numpy as np
import pandas as pd
import xarray as xr

from sweep.report.answers.posterior import posterior_findings
from sweep.report.answers.solution import solution_findings
from sweep.report.lead import merged
from sweep.report.page.cautions import cautions
from sweep.report.page.supporting import supporting_outputs
from sweep.report.style import new_figure
from sweep.report.tables import table_of


def test_an_analysis_with_a_finding_leads_and_its_tables_follow_the_methods_figures():
    figure = new_figure()[0]
    computed, own = {"Finding": "computed", "Priors": figure}, {"Mine": figure, "Table": pd.DataFrame()}
    assert list(merged(own, computed, "Method")) == ["Finding", "Priors", "Mine", "Table"]
    both = merged({"Finding": "own"} | own, computed, "Method")
    assert list(both) == ["Finding", "Mine", "Method", "Priors", "Table"]
    assert (both["Finding"], both["Method"]) == ("own", "computed")


def test_a_calibration_says_what_it_learnt_unless_the_model_does_not_fit():
    def sentence(fit):
        draws = {"r": ("draw", np.arange(1, 201)), "K": ("draw", np.ones(200))}
        posterior = xr.Dataset(draws, {"fit": fit, "r_prior_overlap": 0.2, "K_prior_overlap": 0.95})
        return posterior_findings({"posterior": posterior}, with_figures=False)["Finding"]

    assert sentence(0.5).endswith("r at 100 (95% interval 5 to 195). They say little about K.")
    assert "should not be used" in sentence(0.0)
    assert "no posterior" in sentence(np.nan)


def test_a_search_names_its_least_and_greatest_crossing_and_counts_those_it_lacks():
    n = xr.DataArray([40, np.nan, 10], {"N": [1, 2, 3]})
    attrs = {"parameter": "n", "output": "power", "statistic": "mean", "target": 0.8, "level": 0.95, "title": ""}
    solution = xr.Dataset({"n": n, "n_low": n - 1, "n_high": n + 2, "crossings": n * 0}, attrs=attrs)
    text = solution_findings(solution, xr.Dataset(), with_figures=False)["Finding"]
    for words in ("n = 10 (95% interval 9 to 12) for N = 3", "40 (95% interval 39 to 42) for N = 1", "1 of the 3"):
        assert words in text


def test_warnings_that_differ_only_in_numbers_are_said_once():
    of_runs = {"R-hat is 1.2 for q1": 3, "R-hat is 1.35 for q1": 2, "R-hat is 1.2 for q2": 1, "few loci": 1}
    said = cautions(["few loci", "old runs"], of_runs, ["a: constant", "b: constant", "old runs."])
    assert [(own.text, own.runs) for own in said] == [
        ("Old runs", 0),
        ("a, b: constant", 0),
        ("R-hat is 1.2 for q1", 5),
        ("R-hat is 1.2 for q2", 1),
        ("few loci", 1),
    ]


def test_a_wide_table_is_split_with_its_row_names_in_every_part():
    frame = pd.DataFrame(np.arange(60).reshape(2, 30) / 7, index=["a", "b"]).add_prefix("column")
    whole = table_of(frame)
    parts = whole.side_by_side()
    assert len(parts) > 2
    assert {part.rows[1][0] for part in parts} == {"b"}
    assert [cell for part in parts for cell in part.rows[1][1:]] == whole.rows[1][1:]


def test_axes_and_unordered_draws_are_told_from_results():
    rng = np.random.default_rng(0)
    ds = xr.Dataset(
        {
            "status": ("r", [0, 0]),
            "centre": (("r", "bin"), np.geomspace([1, 2], [50, 70], 20).T),
            "weight": (("r", "bin"), [rng.random(20)] * 2),
            "density": (("r", "bin"), rng.random((2, 20))),
            "growth": (("r", "year"), np.geomspace([1, 1], [50, 70], 30).T),
            "draws": (("r", "point"), rng.random((2, 200))),
        }
    )
    assert supporting_outputs(ds) == {"centre", "weight"}
    assert supporting_outputs(ds.isel(r=[0])) == {"centre", "draws"}
