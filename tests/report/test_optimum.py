"""The report's part on an optimisation."""

import numpy as np
import pytest

from sweep.report.answers.optimum import optimum_findings
from tests.analysis.decisions import optimised
from tests.report.optima import answer

pytestmark = pytest.mark.slow


def drawn(panel, label):
    return [line.get_xydata() for line in panel.lines if line.get_label() == label]


def test_profiles_shade_what_is_unsafe_and_mark_the_decision():
    best = answer()["optimum"]
    findings = optimum_findings(answer(), with_figures=True)
    assert findings["Finding"].startswith(f"The best decision found is effort = {best.effort.item():.4g}, mesh")

    effort, mesh, gear = findings["Profiles near the best"].axes[:3]
    (unsafe,) = effort.patches
    assert unsafe.get_x() == pytest.approx(0.6, abs=0.05)
    assert unsafe.get_x() > best.effort
    assert unsafe.get_x() + unsafe.get_width() == pytest.approx(1)
    assert mesh.get_xscale() == "log"
    assert drawn(effort, "fresh runs")[0].tolist() == [[best.effort, best.catch]]
    assert drawn(gear, "fresh runs")[0].tolist() == [[1, best.catch]]

    (rounds,) = drawn(findings["Progress by round"].axes[0], "a round")
    np.testing.assert_array_equal(rounds.T, answer()["progress"][["runs_made", "catch"]].to_array())


def test_a_front_is_drawn_with_its_intervals_and_no_broken_solution_is_advised():
    front = answer("cost")["optimum"].copy(deep=True)
    front["bycatch_verdict"] = ("solution", ["broken"] + ["met"] * (front.sizes["solution"] - 1))
    front.catch_high[1] = np.inf
    findings = optimum_findings(answer("cost") | {"optimum": front}, with_figures=True)
    assert f"The best for catch that breaks no limit is effort = {front.effort.item(1):.4g}," in findings["Finding"]

    (panel,) = findings["The front"].axes
    points = np.column_stack([front.cost, front.catch])
    np.testing.assert_array_equal(drawn(panel, "limits broken")[0], points[:1])
    np.testing.assert_array_equal(drawn(panel, "limits met")[0], points[1:])
    upright = np.array(panel.collections[1].get_segments())[:, :, 1]
    np.testing.assert_array_equal(upright.T, [front.catch_low, front.catch_high.clip(max=panel.get_ylim()[1])])


def test_a_setting_without_an_answer_is_not_drawn():
    groups = {}
    for name, group in answer().items():
        by_setting = group.reset_coords().expand_dims(r=[0.2])
        groups[name] = by_setting.reindex(r=[0.1, 0.2], fill_value={"meets_limits": False, "can_run": False})
    findings = optimum_findings(groups, with_figures=True)
    assert findings["Finding"].startswith("For r = 0.2, the best decision found is")
    assert list(findings)[1:3] == ["Profiles near the best, r = 0.2", "Progress by round, r = 0.2"]


def test_a_spread_is_left_out_where_few_runs_are_near_and_the_figure_says_so():
    def survey(columns, rng):
        return {"cost": columns["n"], "estimate": rng.normal(10, 20 / np.sqrt(columns["n"]))}

    ranges = {"n": {"low": 10, "high": 100_000, "scale": "log"}}
    groups, _ = optimised(survey, ranges, 400, 1, None, "cost", {"estimate": {"max": 0.2}}, {"estimate": "CV"})
    profile = groups["profiles"].sel(parameter="n")
    assert profile.cost.notnull().all()
    assert profile[["estimate", "estimate_low", "estimate_high"]].isel(step=-1).to_array().isnull().all()
    shown = profile.dropna("step")
    assert shown.parameter_value.min() < groups["optimum"].n < shown.parameter_value.max()
    assert shown.estimate.values == pytest.approx(2 / np.sqrt(shown.parameter_value.values), rel=0.3)

    figure = optimum_findings(groups, with_figures=True)["Profiles near the best"]
    assert "too few runs are near" in " ".join(figure.get_suptitle().split())
    assert "few runs" in [patch.get_label() for patch in figure.axes[1].patches]
