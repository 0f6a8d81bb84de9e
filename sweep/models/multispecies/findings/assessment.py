"""The report of `multispecies`: chapter 4's Figs 2 to 4, and chapter 7's comparison with single-species fits."""

from itertools import islice
from typing import Any

import pandas as pd
import xarray as xr

from sweep.models.multispecies.findings import community_figures
from sweep.models.schaefer.findings import figures
from sweep.models.schaefer.findings.assessment import described
from sweep.models.schaefer.findings.figures import Runs, interval, label_of, number, titled
from sweep.models.schaefer.findings.retrospective import largest_rho, mohns_rho, peels_of, unpeeled
from sweep.models.shared.bayes.findings import convergence, figures_first

_MOST_RUNS, _MOST_DETAILED = 200, 4


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    runs = list(islice(figures.finished_runs(ds), _MOST_RUNS))
    if not runs:
        return {}
    whole, rho = unpeeled(runs), rho_by_species(runs)
    (first, run), pair = whole[0], both_ways(whole)
    shown = pair or whole[:_MOST_DETAILED]
    found: dict[str, Any] = {
        "Finding": difference(pair, rho) if pair else finding(whole, rho),
        "Biomass over K: medians and 95% intervals": community_figures.biomass(shown, peels_of(shown[0][0], runs)),
    }
    if len(shown) > 1:
        found["Parameters: medians, 50% and 95% intervals"] = community_figures.parameters(shown)
    found |= {titled(heading, first): item for heading, item in _of_the_first(run).items()}
    if not rho.empty:
        found["Mohn's ρ"] = rho
    for setting, own in whole[:_MOST_DETAILED]:
        found |= {titled(heading, setting): item for heading, item in _of_each(own).items()}
    found |= described(runs, "reading", "column", "Read as", "taken for")
    found["Convergence"] = convergence(ds)
    if len(whole) > _MOST_DETAILED or len(runs) == _MOST_RUNS:
        found["Left out"] = f"At most {_MOST_DETAILED} fits are shown, and {_MOST_RUNS} read. All are in results.nc."
    return figures_first(found)


def details(run: xr.Dataset) -> dict[str, Any]:
    """All of one fit."""
    return figures_first(
        {"Biomass over K": community_figures.biomass([({}, run)], [])} | _of_the_first(run) | _of_each(run)
    )


def _of_the_first(run: xr.Dataset) -> dict[str, Any]:
    found = {"Composition": community_figures.composition(run)}
    if figures.is_projected(run):
        spreads = {str(name): run.projected_B_BMSY.sel(species=name) for name in run.species.values}
        found["Projections"] = figures.projections(spreads)
    if "joint_draws" in run:
        found["Joint posteriors, with correlations"] = community_figures.joint(run)
    return found


def _of_each(run: xr.Dataset) -> dict[str, Any]:
    found = {"Harvest, landings and indices": community_figures.fit(run), "Species: median (95% interval)": status(run)}
    if figures.is_projected(run):
        found[f"Risk in {int(run.projection_year[-1])}"] = figures.risks(run)
    return found


def both_ways(runs: Runs) -> Runs:
    """The first community that was fitted together and separately, in that order."""
    for setting, together in runs:
        if "separately" in setting and not setting["separately"]:
            for other, alone in runs:
                if other == setting | {"separately": True}:
                    return [(setting, together), (other, alone)]
    return []


def finding(runs: Runs, rho: pd.DataFrame) -> str:
    """Of the first fit that converged, with how far the others stray from it."""
    usable = [pair for pair in runs if pair[1].converged == 1]
    if not usable:
        return figures.NOT_CONVERGED
    (setting, run), others = usable[0], [own for _, own in usable[1:]]
    median, year = run.depletion.sel(quantile=0.5), run.year.values[-1]
    lowest = run.sel(species=median.idxmin().item())
    text = (
        f"In {year}{f' ({label_of(setting)})' * (len(runs) > 1)} the median biomass is below B_MSY for "
        f"{int((median < 0.5).sum())} of {median.size} species, and lowest for {lowest.species.item()}, at "
        f"{interval(lowest.depletion)} of K"
    )
    if gaps := [gap.max() for own in others if (gap := abs(own.depletion.sel(quantile=0.5) - median)).size]:
        text += f"; the other fits move a species' final B/K by at most {float(max(gaps)):.2f}"
    return f"{text}{largest_rho(rho)}.{_doubts(run, len(runs) - len(usable))}"


def difference(pair: Runs, rho: pd.DataFrame) -> str:
    (setting, together), (_, alone) = pair
    if failed := [way for way, run in (("together", together), ("separately", alone)) if run.converged != 1]:
        return f"The species did not converge when fitted {' or '.join(failed)}, so the two ways cannot be compared."
    medians = [run[["depletion", "MSY"]].sel(quantile=0.5) for run in (together, alone)]
    name = abs(medians[1].depletion - medians[0].depletion).idxmax().item()
    same = ((medians[0].depletion < 0.5) == (medians[1].depletion < 0.5)).values
    ratio = medians[1].MSY / medians[0].MSY
    where = label_of({axis: value for axis, value in setting.items() if axis != "separately"})
    return (
        f"Fitted separately{f' ({where})' * bool(where)}, {same.sum()} of {same.size} species end on the same side of "
        f"B_MSY as when fitted together, with an MSY {number(float(ratio.min()), 2)} to "
        f"{number(float(ratio.max()), 2)} times as large; B/K in {together.year.values[-1]} differs most for {name}, "
        f"{interval(alone.depletion.sel(species=name))} against {interval(together.depletion.sel(species=name))}"
        f"{largest_rho(rho)}.{_doubts(together, 0)}"
    )


def _doubts(run: xr.Dataset, unconverged: int) -> str:
    doubts = []
    if blind := list(run.species.values[run.informative.values == 0]):
        doubts.append(f"status rests on the priors for {', '.join(blind)}")
    if _shared_flags(run):
        doubts.append("some priors are still the ray's")
    if unconverged:
        doubts.append(f"fits that did not converge ({unconverged}) had no say here")
    return f" Take care: {'; '.join(doubts)}." if doubts else ""


def rho_by_species(runs: Runs) -> pd.DataFrame:
    if not any(setting.get("peel") for setting, _ in runs):
        return pd.DataFrame()
    tables = []
    for name in dict.fromkeys(name for _, run in runs for name in run.species.values):
        table = mohns_rho([(setting, run.sel(species=name)) for setting, run in runs if name in run.species])
        table.insert(0, "species", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def status(run: xr.Dataset) -> pd.DataFrame:
    last, after = run.year.values[-2:]
    columns = {"r": run.r, "K": run.K, f"B/K in {after}": run.depletion}
    columns[f"F/F_MSY in {last}"] = run.F_FMSY.sel(year=last)
    table = {text: [interval(own) for own in spread.transpose("species", ...)] for text, spread in columns.items()}
    flags = ["not converged" if run.converged == 0 else "none" if own else "uninformative" for own in run.informative]
    if shared := _shared_flags(run):
        flags = [shared if own == "none" else f"{own}, {shared}" for own in flags]
    return pd.DataFrame({"species": run.species.values, **table, "flags": flags})


def _shared_flags(run: xr.Dataset) -> str:
    return stored if "flags" in run and isinstance(stored := run["flags"].item(), str) else ""
