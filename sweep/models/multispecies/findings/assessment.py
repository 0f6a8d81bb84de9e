"""The report of `multispecies`: chapter 4's Figs 2 to 4, and chapter 7's comparison with single-species fits."""

from itertools import islice
from typing import Any

import pandas as pd
import xarray as xr

from sweep.models.multispecies.findings import community_figures
from sweep.models.schaefer.findings import figures
from sweep.models.schaefer.findings.assessment import described, stored_flags
from sweep.models.schaefer.findings.figures import Runs, interval, label_of, number, titled
from sweep.models.schaefer.findings.retrospective import largest_rho, mohns_rho, peels_of, unpeeled
from sweep.models.shared.bayes.findings import convergence, figures_first

_MOST_RUNS, _MOST_DETAILED = 200, 4


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of fits, by heading."""
    runs = list(islice(figures.finished_runs(ds), _MOST_RUNS))
    if not runs:
        return {}
    full_fits = unpeeled(runs)
    rho = rho_by_species(runs)
    first_setting, first_run = full_fits[0]
    pair = both_ways(full_fits)
    shown = pair or full_fits[:_MOST_DETAILED]
    findings: dict[str, Any] = {
        "Finding": difference(pair, rho) if pair else finding(full_fits, rho),
        "Biomass over K: medians and 95% intervals": community_figures.biomass(shown, peels_of(shown[0][0], runs)),
    }
    if len(shown) > 1:
        findings["Parameters: medians, 50% and 95% intervals"] = community_figures.parameters(shown)
    findings |= {titled(heading, first_setting): item for heading, item in _of_the_first(first_run).items()}
    if not rho.empty:
        findings["Mohn's ρ"] = rho
    for setting, run in full_fits[:_MOST_DETAILED]:
        findings |= {titled(heading, setting): item for heading, item in _of_each(run).items()}
    findings |= described(runs, "reading", "column", "Read as", "taken for")
    findings["Convergence"] = convergence(ds)
    if len(full_fits) > _MOST_DETAILED or len(runs) == _MOST_RUNS:
        findings["Left out"] = f"At most {_MOST_DETAILED} fits are shown, and {_MOST_RUNS} read. All are in results.nc."
    return figures_first(findings)


def details(run: xr.Dataset) -> dict[str, Any]:
    """Returns all the figures and tables of one fit, by heading."""
    return figures_first(
        {"Biomass over K": community_figures.biomass([({}, run)], [])} | _of_the_first(run) | _of_each(run)
    )


def _of_the_first(run: xr.Dataset) -> dict[str, Any]:
    """Returns the figures that are drawn for the first fit only."""
    findings = {"Composition": community_figures.composition(run)}
    if figures.is_projected(run):
        spreads = {str(name): run.projected_B_BMSY.sel(species=name) for name in run.species.values}
        findings["Projections"] = figures.projections(spreads)
    if "joint_draws" in run:
        findings["Joint posteriors, with correlations"] = community_figures.joint(run)
    return findings


def _of_each(run: xr.Dataset) -> dict[str, Any]:
    """Returns the figure and tables of every fit that is shown."""
    findings = {
        "Harvest, landings and indices": community_figures.fit(run),
        "Species: median (95% interval)": status(run),
    }
    if figures.is_projected(run):
        findings[f"Risk in {int(run.projection_year[-1])}"] = figures.risks(run)
    return findings


def both_ways(runs: Runs) -> Runs:
    """Returns the first community that was fitted together and separately, in that order, if there is one."""
    for setting, together in runs:
        if "separately" in setting and not setting["separately"]:
            for other, alone in runs:
                if other == setting | {"separately": True}:
                    return [(setting, together), (other, alone)]
    return []


def finding(runs: Runs, rho: pd.DataFrame) -> str:
    """States the status in the first fit that converged, and how far the others stray from it."""
    usable = [pair for pair in runs if pair[1].converged == 1]
    if not usable:
        return figures.NOT_CONVERGED
    setting, run = usable[0]
    median = run.depletion.sel(quantile=0.5)
    year = run.year.values[-1]
    which = f" ({label_of(setting)})" if len(runs) > 1 else ""
    lowest = run.sel(species=median.idxmin().item())
    text = (
        f"In {year}{which} the median biomass is below B_MSY for "
        f"{int((median < 0.5).sum())} of {median.size} species, and lowest for {lowest.species.item()}, at "
        f"{interval(lowest.depletion)} of K"
    )
    differences = [abs(other.depletion.sel(quantile=0.5) - median) for _, other in usable[1:]]
    gaps = [by_species.max() for by_species in differences if by_species.size]
    if gaps:
        text += f"; the other fits move a species' final B/K by at most {float(max(gaps)):.2f}"
    return f"{text}{largest_rho(rho)}.{_doubts(run, len(runs) - len(usable))}"


def difference(pair: Runs, rho: pd.DataFrame) -> str:
    """States how the species' status and MSY differ between fitting them together and separately."""
    (setting, together), (_, alone) = pair
    if failed := [way for way, run in (("together", together), ("separately", alone)) if run.converged != 1]:
        return f"The species did not converge when fitted {' or '.join(failed)}, so the two ways cannot be compared."
    medians = [run[["depletion", "MSY"]].sel(quantile=0.5) for run in (together, alone)]
    name = abs(medians[1].depletion - medians[0].depletion).idxmax().item()
    same = ((medians[0].depletion < 0.5) == (medians[1].depletion < 0.5)).values
    ratio = medians[1].MSY / medians[0].MSY
    where = label_of({axis: value for axis, value in setting.items() if axis != "separately"})
    which = f" ({where})" if where else ""
    return (
        f"Fitted separately{which}, {same.sum()} of {same.size} species end on the same side of "
        f"B_MSY as when fitted together, with an MSY {number(float(ratio.min()), 2)} to "
        f"{number(float(ratio.max()), 2)} times as large; B/K in {together.year.values[-1]} differs most for {name}, "
        f"{interval(alone.depletion.sel(species=name))} against {interval(together.depletion.sel(species=name))}"
        f"{largest_rho(rho)}.{_doubts(together, 0)}"
    )


def _doubts(run: xr.Dataset, unconverged: int) -> str:
    doubts = []
    if uninformative := list(run.species.values[run.informative.values == 0]):
        doubts.append(f"status rests on the priors for {', '.join(uninformative)}")
    if stored_flags(run):
        doubts.append("some priors are still the ray's")
    if unconverged:
        doubts.append(f"fits that did not converge ({unconverged}) had no say here")
    return f" Take care: {'; '.join(doubts)}." if doubts else ""


def rho_by_species(runs: Runs) -> pd.DataFrame:
    """Tabulates Mohn's ρ of each species; the table is empty without peels."""
    if not any(setting.get("peel") for setting, _ in runs):
        return pd.DataFrame()
    tables = []
    for name in dict.fromkeys(name for _, run in runs for name in run.species.values):
        table = mohns_rho([(setting, run.sel(species=name)) for setting, run in runs if name in run.species])
        table.insert(0, "species", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def status(run: xr.Dataset) -> pd.DataFrame:
    """Tabulates each species' estimates and flags."""
    last, after = run.year.values[-2:]
    columns = {"r": run.r, "K": run.K, f"B/K in {after}": run.depletion}
    columns[f"F/F_MSY in {last}"] = run.F_FMSY.sel(year=last)
    table = {text: list(map(interval, spread.transpose("species", ...))) for text, spread in columns.items()}
    flags = [_flags(run, bool(is_informative)) for is_informative in run.informative]
    return pd.DataFrame({"species": run.species.values, **table, "flags": flags})


def _flags(run: xr.Dataset, is_informative: bool) -> str:
    """Returns one species' flags, followed by those of the whole fit."""
    flags = []
    if run.converged == 0:
        flags.append("not converged")
    elif not is_informative:
        flags.append("uninformative")
    if shared := stored_flags(run):
        flags.append(shared)
    return ", ".join(flags) or "none"
