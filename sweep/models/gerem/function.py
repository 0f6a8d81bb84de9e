"""The model `gerem`: its parameters and the steps of a fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from sweep.introspection.declaration import Quantity, model
from sweep.models.gerem.inputs.outside import read_outside
from sweep.models.gerem.inputs.settings import Settings
from sweep.models.gerem.inputs.tables import read_monitoring
from sweep.models.gerem.outputs import OUTPUTS, cautions, compare, derive, summarise
from sweep.models.shared.bayes.diagnostics import DIAGNOSTICS, diagnose
from sweep.models.shared.bayes.options import Chains, Draws, PosteriorFolder, TargetAccept, Tune, require_sampler
from sweep.models.shared.bayes.posterior import save
from sweep.models.shared.signatures import takes


def _check(parameters: Mapping[str, Any]) -> None:
    require_sampler()
    observations, series, catchments = (Path(parameters[name]) for name in ("observations", "series", "catchments"))
    settings = Settings(*(parameters[name] for name in Settings._fields))
    data = read_monitoring(observations, series, catchments, settings)
    if parameters["outside_index"]:
        read_outside(Path(parameters["outside_index"]), data.values.index)


@model(
    outputs=OUTPUTS | DIAGNOSTICS,
    citation="Bornarel et al. (2018), ICES Journal of Marine Science 75, 541–552",
    analysis="sweep.models.gerem.findings",
    check=_check,
)
@takes(Settings)
def gerem(
    observations: Annotated[Path, Quantity("table of series, year and value; or of year and a column for each series")],
    series: Annotated[
        Path, Quantity("table of series, type, zone, catchment; optionally area_km2, unit, q_min, q_max")
    ],
    catchments: Annotated[Path, Quantity("table of catchment, zone and area_km2: every catchment, monitored or not")],
    *,
    catchment_output: Annotated[bool, Quantity("report each catchment's recruitment, the largest output")] = True,
    chains: Chains = 4,
    draws: Draws = 1000,
    tune: Tune = 300,
    target_accept: TargetAccept = 0.8,
    save_posterior: PosteriorFolder = "",
    outside_index: Annotated[
        Path | None, Quantity("table of year and other recruitment indices, to compare with; they are not fitted")
    ] = None,
    rng: np.random.Generator,
    **keywords: Any,
) -> dict[str, Any]:
    """Glass eel recruitment to catchments, zones and a whole area, estimated from monitoring series."""
    from sweep.models.gerem.kernel.fit import draw_posterior

    settings = Settings(**keywords)
    data = read_monitoring(Path(observations), Path(series), Path(catchments), settings)
    outside = read_outside(Path(outside_index), data.values.index) if outside_index else None
    sampled, trace = draw_posterior(
        data, settings, rng, chains=chains, draws=draws, tune=tune, target_accept=target_accept
    )
    posterior = derive(sampled, data)
    summary = summarise(posterior, data, catchment_output)
    return {
        **summary,
        **({} if outside is None else compare(summary, outside)),
        **diagnose(sampled, trace, list(cautions(posterior, summary["level_misfit"], settings))),
        "posterior_file": save(posterior, trace, save_posterior, "gerem"),
    }
