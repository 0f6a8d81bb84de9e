"""The rule with the most catch and a steady one, beside fishing at F_MSY and not fishing."""

import json

import numpy as np
import pandas as pd

from sweep.report import COLOURS, new_figure

MEASURES = ("catch", "variation", "risk")
STEADY = 1.05  # times the least variation on the front
READING = (
    "A rule takes F × F_MSY of the assessed biomass, and proportionally less when that is under trigger × B_MSY. The "
    "reference points are the fit's medians. Fishing at F_MSY has no trigger, and the same errors of assessment, "
    "whose size is assumed. Catch and variation are over the second half of the years. The risk is that of ever "
    "falling below limit × B_MSY. Intervals are those of the simulation's means, not the spread of the futures. "
    "The steady rule has the most catch of those whose variation is within a twentieth of the least."
)


def analyse(ds, answer):
    """Compares the rules that were found with fishing at F_MSY, at each setting."""
    findings = {}
    for label, runs, front in settings(ds, answer):
        safe = front[front.risk_verdict != "broken"]
        rules = {}
        if len(safe):
            rules["most catch"] = safe.iloc[0]
        if len(safe) > 1:
            is_steady = safe.variation_predicted <= STEADY * safe.variation_predicted.min()
            rules["steady"] = safe[is_steady].iloc[0]
        rules["F_MSY"] = fishing_at_F_MSY(runs)
        findings[f"Finding{label}"] = finding(rules, runs, json.loads(answer.attrs["limits"])["risk"]["max"])
        findings[f"The front beside fishing at F_MSY{label}"] = figure(front, rules["F_MSY"])
        findings[f"The rules compared, with 95% intervals{label}"] = table(rules, runs)
    return findings | {"Reading": READING}


def settings(ds, answer):
    """Yields a label for each setting that has an answer, and tables of its runs and of its solutions."""
    all_runs = ds.to_dataframe().dropna(subset="catch")
    if "solution" not in answer.dims:
        answer = answer.expand_dims("solution")
    dims = answer.search_runs.dims
    for number, place in enumerate(np.ndindex(answer.search_runs.shape)):
        solutions = answer.isel(dict(zip(dims, place, strict=True)))
        label = "".join(f", {dim} = {solutions[dim].item()}" for dim in dims)
        front = solutions.to_dataframe().dropna(subset="catch")
        if len(front):
            yield label, all_runs[all_runs.sample_setting == number] if dims else all_runs, front


def fishing_at_F_MSY(runs):
    """Returns this rule like a row of the front. Every run measures it, whichever rule the search was trying."""
    rule = {"F": 1.0, "trigger": 0.0}
    for measure in MEASURES:
        values = runs[f"{measure}_at_F_MSY"]
        mean, margin = values.mean(), 1.96 * values.sem()
        rule |= {measure: mean, f"{measure}_low": mean - margin, f"{measure}_high": mean + margin}
    return pd.Series(rule)


def finding(rules, runs, most_risk):
    """Names the rule with the most catch, and says how fishing at F_MSY compares."""
    if "most catch" in rules:
        best = rules["most catch"]
        text = (
            f"The most long-term catch under a {100 * most_risk:g}% risk is {with_interval(best, 'catch')} a year, "
            f"from fishing at {best.F:.2f} × F_MSY and less below {best.trigger:.2f} × B_MSY. "
            f"Its risk is {with_interval(best, 'risk')}, so the limit is {best.risk_verdict}."
        )
    else:
        text = f"No rule was found with a risk under {100 * most_risk:g}%."
    plain, unfished = rules["F_MSY"], runs.risk_unfished.mean()
    text += f" Fishing at F_MSY gives {as_text(plain.catch, 'catch')}, at a risk of {plain.risk:.1%}."
    text += f" With no fishing the risk is {unfished:.1%}."
    if unfished > most_risk:
        text += " If the stock starts near its limit, give it recovery_years."
    if runs.is_simulated.any():
        text += " The stock is simulated."
    return text


def as_text(value, measure):
    """Returns a value rounded for reading."""
    if measure != "catch":
        return f"{max(value, 0):.1%}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def with_interval(rule, measure):
    """Returns a measure and its interval as text, or a dash if it was not measured."""
    if measure not in rule:
        return "–"
    return "{} ({} to {})".format(*(as_text(rule[measure + end], measure) for end in ("", "_low", "_high")))


def table(rules, runs):
    """Returns a row for each rule, which is also given in the stock's units."""
    rows = []
    for name, rule in rules.items():
        row = {"rule": name, "F": rule.F, "trigger": rule.trigger}
        row |= {"harvest rate": rule.F * runs.F_MSY.iloc[0], "trigger biomass": rule.trigger * runs.B_MSY.iloc[0]}
        rows.append(row | {measure: with_interval(rule, measure) for measure in MEASURES})
    return pd.DataFrame(rows)


def figure(front, at_F_MSY):
    """Draws the catch against its variation and against the risk."""
    measures = [measure for measure in ("variation", "risk") if measure in front]
    figure, (panels,) = new_figure(1, len(measures), squeeze=False, sharey=True)
    for panel, measure in zip(panels, measures, strict=True):
        panel.plot(100 * front[measure], front.catch, "o", markersize=4, label="rules on the front")
        panel.plot(100 * at_F_MSY[measure], at_F_MSY.catch, "*", color=COLOURS[1], markersize=13, label="F_MSY")
        panel.set_xlabel(f"{measure} (%)")
    panels[0].set_ylabel("long-term catch a year")
    panels[-1].legend(frameon=False)
    return figure
