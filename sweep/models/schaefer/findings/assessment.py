"""The report of `schaefer`."""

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
    runs = list(islice(figures.finished_runs(ds), _MOST_RUNS))
    if not runs:
        return {}
    whole, rho = unpeeled(runs), mohns_rho(runs)
    found: dict[str, Any] = {
        "Finding": finding(whole, rho),
        "Biomass and fishing: medians and 95% intervals": fit_figures.trajectories(whole[:_MOST_DRAWN], runs),
        "Kobe plot": fit_figures.kobe(whole[:_MOST_DETAILED]),
    }
    if (joint := fit_figures.joint(whole[0][1])) is not None:
        found[titled("Joint posterior, with correlations", whole[0][0])] = joint
    for heading, row in ("Status in the last year of catch", status), ("Productivity", reference_points):
        found[f"{heading}: median (95% interval)"] = pd.DataFrame([setting | row(run) for setting, run in runs])
    if not rho.empty:
        found["Mohn's ρ"] = rho
    for setting, run in whole[:_MOST_DETAILED]:
        found |= {titled(heading, setting): item for heading, item in details(run).items()}
    found |= described(runs, "reading", "column", "Read as", "taken for")
    found |= described(runs, "assumed", "setting", "Assumptions", "in force")
    found["Convergence"] = convergence(ds)
    if len(runs) == _MOST_RUNS or len(whole) > _MOST_DETAILED:
        found["Left out"] = (
            f"At most {_MOST_RUNS} fits are listed, {_MOST_DRAWN} drawn and {_MOST_DETAILED} shown in full. "
            "All are in results.nc."
        )
    return figures_first(found)


def finding(runs: Runs, rho: pd.DataFrame) -> str:
    """Fits that did not converge have no say in it."""
    usable = [pair for pair in runs if pair[1].converged == 1]
    if not usable:
        return figures.NOT_CONVERGED
    ends = [(label_of(setting), run.sel(year=int(run.last_year))) for setting, run in usable]
    ends.sort(key=lambda pair: float(pair[1].B_BMSY.sel(quantile=0.5)))
    (lowest, low), (highest, high) = ends[0], ends[-1]
    if len(ends) == 1:
        overfished = float(low.kobe.sel(quadrant=["overfished", "both"]).sum())
        text = (
            f"In {int(low.last_year)}{f' ({lowest})' * (len(runs) > 1)} the biomass was {interval(low.B_BMSY)} times "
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
    if blind := [label for label, end in ends if end.informative == 0]:
        where = f" in {' and '.join(blind)}" if len(blind) < 3 else f" in {len(blind)} fits"
        doubts.append(f"status rests on the priors alone{where * (len(ends) > 1)}")
    if any(set(_flags(run)) - {"uninformative"} for _, run in usable):
        doubts.append("the status table has flags to read first")
    if failed := len(runs) - len(usable):
        doubts.append(f"{failed} of {len(runs)} fits did not converge and had no say here")
    return f"{text}{largest_rho(rho)}." + (f" Take care: {'; '.join(doubts)}." if doubts else "")


def described(runs: Runs, output: str, dim: str, heading: str, text: str) -> dict[str, pd.DataFrame]:
    """What all fits share stands once. Results of earlier versions lack these outputs."""
    fits: dict[tuple[str, str], list[str]] = {}
    for setting, run in runs:
        if output in run:
            for label, value in run[output].to_series().items():
                if isinstance(value, str) and value:
                    fits.setdefault((str(label), value), []).append(label_of(setting))
    if not fits:
        return {}
    table = pd.DataFrame(list(fits), columns=[dim, text])
    if any(len(own) < len(runs) for own in fits.values()):
        table["fits"] = [
            "all" if len(own) == len(runs) else "; ".join(own) if len(own) < 4 else f"{len(own)} of {len(runs)}"
            for own in fits.values()
        ]
    return {heading: table}


def status(run: xr.Dataset) -> dict[str, str]:
    year = int(run.last_year)
    return {
        "year": str(year),
        **{text: interval(run[name].sel(year=year)) for name, text in RATIOS.items()},
        "B/K a year later": interval(run.depletion),
        "flags": ", ".join(_flags(run)) or "none",
    }


def _flags(run: xr.Dataset) -> list[str]:
    flags: dict[str, Any] = {"not converged": run.converged == 0, "uninformative": run.informative == 0}
    if "flags" in run and isinstance(stored := run["flags"].item(), str) and stored:
        flags[stored] = True
    else:
        flags |= {caution.flag: True for caution in failed_runs_tests(run.get("runs_p"))}
    return [flag for flag, raised in flags.items() if raised]


def reference_points(run: xr.Dataset) -> dict[str, str]:
    return {name: interval(run[name]) for name in ("r", "K", "MSY")}


def details(run: xr.Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {"Posterior predictive checks": fit_figures.checks(run)}
    if run.sizes.get("parameter"):
        found["Priors and posteriors"] = fit_figures.priors(run)
    if run.sizes.get("index"):
        columns = {"RMSE": (run.index_residual**2).mean("year") ** 0.5, "runs test p": run.runs_p}
        table = xr.Dataset(columns | {"predictive p": run.predictive_p}).reset_coords(drop=True).to_dataframe()
        found["Fit of the indices"] = table.assign(
            q=[interval(own) for own in run.q.transpose("index", ...)]
        ).reset_index()
    if figures.is_projected(run):
        figure = figures.projections({"": run.projected_B_BMSY})
        found |= {"Projections": figure, **advice(run), f"Risk in {int(run.projection_year[-1])}": figures.risks(run)}
    return found


def advice(run: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Each scenario's first catch, and where it leaves the stock."""
    first = int(run.projection_year[0])
    year = int(run.advice_year) if "advice_year" in run and run.advice_year.notnull() else first
    now, after = (run.sel(projection_year=own, quantile=0.5) for own in (year, year + 1))
    columns = {f"catch in {year}": now.projected_catch, "P(F > F_MSY)": now.risk_overfishing}
    columns |= {f"B/B_MSY in {year + 1}": after.projected_B_BMSY, "P(B < B_MSY)": after.risk_below_BMSY}
    interim = run.projected_catch.sel(quantile=0.5, projection_year=range(first, year)).isel(scenario=0).to_series()
    given = " and ".join(f"{figures.number(catch, 4)} in {own}" for own, catch in interim.items())
    heading = f"Advice for {year}" + (f", after a catch of {given}" if given else "")
    return {heading: figures.scenario_table(columns | {"P(B < limit)": after.risk_below_limit})}
