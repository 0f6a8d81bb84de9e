"""`sweep.calibrate`, `solve` and `optimize`: questions about a model, which are answered in rounds of runs."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.design.axes import Design
from sweep.errors import InputError
from sweep.store.netcdf.answers import read_answer
from sweep.study.api import Target, run
from sweep.study.request.request import request_for
from sweep.study.settings import read_settings, takes_settings

if TYPE_CHECKING:
    import xarray as xr


@takes_settings
def calibrate(
    model: Target,
    priors: Mapping[str, Any] | None = None,
    observed: Any = None,
    *,
    error: Mapping[str, Any] | None = None,
    correlation: Sequence[Sequence[Any]] | None = None,
    where: Callable[..., bool] | str | Sequence[str] | None = None,
    runs: int | None = None,
    draws: int | None = None,
    across: Design | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Returns draws from the posterior of the parameters, equally weighted, along `draw`.

    model: as for `run`. An experiment's [calibrate] table gives the arguments that are left out.
    priors: written like the factors of `lhs`.
    observed: `{"final": 61.0}`, with numbers or arrays; or a table, or its path, whose columns are outputs and their
        dimensions. NaN is a gap.
    error: how each output was measured, if the model leaves that noise out: a normal standard deviation, as in
        `{"N": 2.5}`, or a law, as in `{"N": {"distribution": "lognormal", "sd": "sigma"}}`. The laws are normal and
        lognormal (with `sd`), poisson, negative_binomial (`size`) and binomial (`trials`). A scale given by name is
        estimated: it needs a prior, and need not be a parameter of the model.
    correlation: between priors, as for `lhs`.
    where: the region that the priors are cut to, as for `lhs`.
    runs: the budget at each setting, 2,000 by default. A larger one in the same `out` reuses the runs made.
    draws: 10,000 by default.
    across: a grid or cases, at each point of which to calibrate.

    If the model does not draw and `error` covers all that is observed, the likelihood is used. The result then also
    has the best fit, and the evidence for each choice. A warning says if the posterior is rough, if the model cannot
    produce the observation, and which parameters the data did not inform.
    """
    read_settings(calibrate, settings)
    arguments = {"priors": priors, "observed": observed, "error": error, "runs": runs, "draws": draws}
    arguments |= {"correlation": correlation, "where": where}
    return _ask("calibrate", model, arguments, across, settings)["posterior"]


@takes_settings
def solve(
    model: Target,
    range: Mapping[str, Any] | None = None,
    *,
    output: str | None = None,
    target: float | None = None,
    statistic: str | float | None = None,
    runs: int | None = None,
    across: Design | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Returns the value of a parameter at which an output meets a target, with its 95% interval.

    model: as for `run`. An experiment's [solve] table gives the arguments that are left out.
    range: one parameter, written like a factor of `lhs`: `{"n": (10, 5000)}` gives `n`, `n_low` and `n_high`.
    statistic: of the output's runs: "mean" (the default), "sd", "CV", or a quantile such as 0.9.
    runs: the budget at each setting, 2,000 by default. A larger one in the same `out` reuses the runs made.
    across: a grid or cases, at each point of which to search.

    Where the range has no crossing, or several, the three are NaN, `crossings` counts them, and a warning says which.
    """
    read_settings(solve, settings)
    arguments = {"range": range, "output": output, "target": target, "statistic": statistic, "runs": runs}
    return _ask("solve", model, arguments, across, settings)["solution"]


@takes_settings
def optimize(
    model: Target,
    ranges: Mapping[str, Any] | None = None,
    *,
    maximize: str | Sequence[str] | None = None,
    minimize: str | Sequence[str] | None = None,
    limits: Mapping[str, Mapping[str, float]] | None = None,
    statistic: Mapping[str, str | float] | str | float | None = None,
    uncertain: Any = None,
    correlation: Sequence[Sequence[Any]] | None = None,
    where: Callable[..., bool] | str | Sequence[str] | None = None,
    runs: int | None = None,
    across: Design | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Returns the best values of some parameters, and the outputs there with 95% intervals from fresh runs.

    model: as for `run`. An experiment's [optimize] table gives the arguments that are left out.
    ranges: the parameters to choose, written like the factors of `lhs`: ranges, log scales, whole numbers or choices.
        Vectors and compositions come back by their parts, as `shares_1`.
    maximize: an output, or a list of them. Two or three objectives in all give a front, along `solution`.
    minimize: likewise.
    limits: as in `{"collapsed": {"max": 0.05}}`, with `max`, `min` or both.
    statistic: of each output's runs, as in `{"catch": 0.1}`: "mean" (the default), "sd", "CV" or a quantile.
    uncertain: parameters that are drawn anew for each run: factors, a posterior or its folder, or a DataFrame of draws.
    correlation: between uncertain parameters, as for `lhs`.
    where: as for `lhs`: a condition on the ranges or on the uncertain parameters, or a list of such.
    runs: the budget at each setting, 2,000 by default. A larger one in the same `out` reuses the search's runs.
    across: a grid or cases, at each point of which to optimise.

    The result has each parameter, and each output with `_low` and `_high`. A limit also has `_verdict`, which is "met",
    "not shown" or "broken", and `_runs_needed`. A warning says if nothing meets the limits, if the best lies at the
    edge of a range, if runs failed, and if the search has not settled. For example:

        best = sweep.optimize(fishery, {"F": (0, 0.5)}, maximize="catch", limits={"collapsed": {"max": 0.05}})
        best["F"], best["catch_low"], best["collapsed_verdict"]
    """
    read_settings(optimize, settings)
    arguments = {
        "ranges": ranges,
        "maximize": maximize,
        "minimize": minimize,
        "limits": limits,
        "statistic": statistic,
        "uncertain": uncertain,
        "correlation": correlation,
        "where": where,
        "runs": runs,
    }
    return _ask("optimize", model, arguments, across, settings)["optimum"]


def _ask(
    kind: str, model: Target, arguments: dict[str, Any], across: Design | None, settings: dict[str, Any]
) -> "dict[str, xr.Dataset]":
    """Runs the question's rounds, and returns the datasets of its answer by name."""
    if across is not None and not isinstance(across, Design):
        raise InputError(f"across: a {type(across).__name__} is not a design: use sweep.grid or sweep.cases")
    request = request_for(model)
    request.ask(kind, **arguments)
    with ExitStack() as cleanup:
        out = settings.pop("out", None)
        if out is None:  # the answer is read from a folder, which must outlast `run`
            out = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True))
        run(request, across, out=out, **settings).close()  # type: ignore[arg-type]
        return read_answer(Path(out).expanduser())
