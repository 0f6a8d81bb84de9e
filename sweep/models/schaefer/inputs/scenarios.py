"""The ways of fishing that `schaefer` projects, from its parameters."""

from typing import Literal

import pandas as pd
import xarray as xr

from sweep.errors import InputError
from sweep.models.schaefer.outputs import projections
from sweep.models.schaefer.outputs.projections import Rule

Catches = tuple[float | tuple[float, ...], ...]
Interim = tuple[float | Literal["recent"], ...]


def check(future_catch: Catches | None, interim_catch: Interim | float | str, horizon: int) -> None:
    """Refuses an empty scenario, and interim years that leave no year for the scenarios."""
    if any(isinstance(scenario, tuple | list) and not scenario for scenario in future_catch or ()):
        raise InputError("future_catch holds an empty list: give each scenario a catch, or one for each year")
    years = len(_by_year(interim_catch))
    if years and years >= horizon:
        raise InputError(f"interim_catch takes {years} of the {horizon} years projected: raise horizon")


def interim_catches(interim_catch: Interim | float | str, landings: pd.Series) -> list[float]:
    """Returns the catch of each year before the scenarios start, with "recent" turned into a number."""
    return [_recent(landings) if catch == "recent" else float(catch) for catch in _by_year(interim_catch)]


def rules(
    posterior: xr.Dataset,
    F_MSY: xr.DataArray,
    landings: pd.Series,
    future_catch: Catches | None,
    future_harvest: tuple[float, ...],
    future_F_FMSY: tuple[float, ...],
    interim: list[float],
) -> dict[str, Rule]:
    """Returns each scenario's rule, by its label. All begin with the interim catches."""
    by_label: dict[str, Rule] = {}
    for scenario in future_catch or ():
        schedule = _by_year(scenario)
        amounts = ", ".join(f"{catch:.10g}" for catch in schedule)
        by_label[f"catch {amounts}"] = projections.scheduled_catch(schedule)
    if future_catch is None:
        by_label["recent catch"] = projections.constant_catch(_recent(landings))
    by_label |= projections.recent_harvest_rules(posterior, future_harvest)
    for multiple in future_F_FMSY:
        by_label[f"{multiple:.10g} × F_MSY"] = projections.constant_rate(multiple * F_MSY.values)
    return {label: projections.after_interim(interim, rule) for label, rule in by_label.items()}


def _recent(landings: pd.Series) -> float:
    return landings.iloc[-projections.RECENT_YEARS :].mean()


def _by_year(catches: object) -> list:
    return list(catches) if isinstance(catches, tuple | list) else [catches]
