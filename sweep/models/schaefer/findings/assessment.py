"""Puts together the findings of `schaefer`: its statement, figures and tables."""

from itertools import islice
from typing import Any

import pandas as pd
import xarray as xr

from sweep.models.schaefer.findings import figures, fit_figures
from sweep.models.schaefer.findings.figures import RATIOS, Runs, interval, label_of, number, titled
from sweep.models.schaefer.findings.retrospective import largest_rho, mohns_rho, unpeeled
from sweep.models.schaefer.outputs.cautions import failed_runs_tests
from sweep.models.shared.bayes.findings import convergence, figures_first

_MOST_RUNS, _MOST_DRAWN, _MOST_DETAILED = 200, 8, 4


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of fits, by heading."""
    runs = list(islice(figures.finished_runs(ds), _MOST_RUNS))
    if not runs:
        return {}
    full_fits = unpeeled(runs)
    rho = mohns_rho(runs)
    findings: dict[str, Any] = {
        "Finding": finding(full_fits, rho),
        "Biomass and fishing: medians and 95% intervals": fit_figures.trajectories(full_fits[:_MOST_DRAWN], runs),
        "Kobe plot": fit_figures.kobe(full_fits[:_MOST_DETAILED]),
    }
    if (joint := fit_figures.joint(full_fits[0][1])) is not None:
        findings[titled("Joint posterior, with correlations", full_fits[0][0])] = joint
    for heading, row in ("Status in the last year of catch", status), ("Productivity", reference_points):
        findings[f"{heading}: median (95% interval)"] = pd.DataFrame([setting | row(run) for setting, run in runs])
    if not rho.empty:
        findings["Mohn's ρ"] = rho
    for setting, run in full_fits[:_MOST_DETAILED]:
        findings |= {titled(heading, setting): item for heading, item in details(run).items()}
    findings |= described(runs, "reading", "column", "Read as", "taken for")
    findings |= described(runs, "assumed", "setting", "Assumptions", "in force")
    findings["Convergence"] = convergence(ds)
    if len(runs) == _MOST_RUNS or len(full_fits) > _MOST_DETAILED:
        findings["Left out"] = (
            f"At most {_MOST_RUNS} fits are listed, {_MOST_DRAWN} drawn and {_MOST_DETAILED} shown in full. "
            "All are in results.nc."
        )
    return figures_first(findings)


def finding(runs: Runs, rho: pd.DataFrame) -> str:
    """States the stock's status in a sentence or two. Fits that did not converge have no say in it."""
    usable = [pair for pair in runs if pair[1].converged == 1]
    if not usable:
        return figures.NOT_CONVERGED
    ends = [(label_of(setting), run.sel(year=int(run.last_year))) for setting, run in usable]
    ends.sort(key=lambda pair: float(pair[1].B_BMSY.sel(quantile=0.5)))
    (lowest, low), (highest, high) = ends[0], ends[-1]
    if len(ends) == 1:
        overfished = float(low.kobe.sel(quadrant=["overfished", "both"]).sum())
        which = f" ({lowest})" if len(runs) > 1 else ""
        text = (
            f"In {int(low.last_year)}{which} the biomass was {interval(low.B_BMSY)} times "
            f"B_MSY, and below it in {overfished:.0%} of the draws; the harvest rate was {interval(low.F_FMSY)} times "
            "F_MSY"
        )
    else:
        below = sum(bool(end.B_BMSY.sel(quantile=0.975) < 1) for _, end in ends)
        least, most = (number(float(end.B_BMSY.sel(quantile=0.5)), 2) for end in (low, high))
        text = (
            f"The median B/B_MSY in the last year of catch runs from {least} ({lowest}) to {most} ({highest}), "
            f"and its 95% interval is wholly below 1 in {below} of {len(ends)} fits"
        )
    doubts = []
    uninformative = [label for label, end in ends if end.informative == 0]
    if uninformative:
        doubts.append(f"status rests on the priors alone{_in_which(uninformative, len(ends))}")
    if any(set(_flags(run)) - {"uninformative"} for _, run in usable):
        doubts.append("the status table has flags to read first")
    if failed := len(runs) - len(usable):
        doubts.append(f"{failed} of {len(runs)} fits did not converge and had no say here")
    return f"{text}{largest_rho(rho)}." + (f" Take care: {'; '.join(doubts)}." if doubts else "")


def _in_which(labels: list[str], fit_count: int) -> str:
    """Returns a clause that names or counts some of the fits, unless there is only one fit."""
    if fit_count == 1:
        return ""
    return f" in {' and '.join(labels)}" if len(labels) < 3 else f" in {len(labels)} fits"


def described(runs: Runs, output: str, dim: str, heading: str, text: str) -> dict[str, pd.DataFrame]:
    """Tabulates an output of texts along `dim`, under `heading`. What all fits share stands once.

    Returns nothing for the results of a release that lacked the output.
    """
    fits: dict[tuple[str, str], list[str]] = {}
    for setting, run in runs:
        if output in run:
            for label, value in run[output].to_series().items():
                if isinstance(value, str) and value:
                    fits.setdefault((str(label), value), []).append(label_of(setting))
    if not fits:
        return {}
    table = pd.DataFrame(list(fits), columns=[dim, text])
    if any(len(labels) < len(runs) for labels in fits.values()):
        table["fits"] = [_which_fits(labels, len(runs)) for labels in fits.values()]
    return {heading: table}


def _which_fits(labels: list[str], fit_count: int) -> str:
    if len(labels) == fit_count:
        return "all"
    return "; ".join(labels) if len(labels) < 4 else f"{len(labels)} of {fit_count}"


def status(run: xr.Dataset) -> dict[str, str]:
    """Returns a fit's row of the status table."""
    year = int(run.last_year)
    return {
        "year": str(year),
        **{text: interval(run[name].sel(year=year)) for name, text in RATIOS.items()},
        "B/K a year later": interval(run.depletion),
        "flags": ", ".join(_flags(run)) or "none",
    }


def _flags(run: xr.Dataset) -> list[str]:
    flags: dict[str, Any] = {"not converged": run.converged == 0, "uninformative": run.informative == 0}
    stored = stored_flags(run)
    if stored:
        flags[stored] = True
    else:
        flags |= {caution.flag: True for caution in failed_runs_tests(run.get("runs_p"))}
    return [flag for flag, raised in flags.items() if raised]


def stored_flags(run: xr.Dataset) -> str:
    """Returns a fit's output `flags`, which is empty in the results of a release that lacked it."""
    flags = run["flags"].item() if "flags" in run else ""
    return flags if isinstance(flags, str) else ""


def reference_points(run: xr.Dataset) -> dict[str, str]:
    """Returns a fit's row of the table of productivity."""
    return {name: interval(run[name]) for name in ("r", "K", "MSY")}


def details(run: xr.Dataset) -> dict[str, Any]:
    """Returns the figures and tables of one fit, by heading."""
    findings: dict[str, Any] = {"Posterior predictive checks": fit_figures.checks(run)}
    if run.sizes.get("parameter"):
        findings["Priors and posteriors"] = fit_figures.priors(run)
    if run.sizes.get("index"):
        columns = {"RMSE": (run.index_residual**2).mean("year") ** 0.5, "runs test p": run.runs_p}
        table = xr.Dataset(columns | {"predictive p": run.predictive_p}).reset_coords(drop=True).to_dataframe()
        catchabilities = [interval(q) for q in run.q.transpose("index", ...)]
        findings["Fit of the indices"] = table.assign(q=catchabilities).reset_index()
    if figures.is_projected(run):
        figure = figures.projections({"": run.projected_B_BMSY})
        findings |= {
            "Projections": figure,
            **advice(run),
            f"Risk in {int(run.projection_year[-1])}": figures.risks(run),
        }
    return findings


def advice(run: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Tabulates each scenario's first catch, and where it leaves the stock."""
    first = int(run.projection_year[0])
    year = int(run.advice_year) if "advice_year" in run and run.advice_year.notnull() else first
    now = run.sel(projection_year=year, quantile=0.5)
    after = run.sel(projection_year=year + 1, quantile=0.5)
    columns = {f"catch in {year}": now.projected_catch, "P(F > F_MSY)": now.risk_overfishing}
    columns |= {f"B/B_MSY in {year + 1}": after.projected_B_BMSY, "P(B < B_MSY)": after.risk_below_BMSY}
    interim = run.projected_catch.sel(quantile=0.5, projection_year=range(first, year)).isel(scenario=0).to_series()
    interim_text = " and ".join(
        f"{figures.number(catch, 4)} in {interim_year}" for interim_year, catch in interim.items()
    )
    heading = f"Advice for {year}" + (f", after a catch of {interim_text}" if interim_text else "")
    return {heading: figures.scenario_table(columns | {"P(B < limit)": after.risk_below_limit})}
