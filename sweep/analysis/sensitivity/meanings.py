"""What each sensitivity index means, as its attributes."""

import xarray as xr

from sweep.analysis.sensitivity.caveats import FOR_NOTES_ONLY

LONG_NAMES = {
    "mu": "mean elementary effect",
    "mu_star": "mean absolute elementary effect",
    "sigma": "standard deviation of the elementary effects",
    "noise_floor": "mu_star that noise alone would give",
    "S1": "first-order Sobol index",
    "ST": "total Sobol index",
    "S2": "second-order Sobol index",
    "Shapley": "Shapley effect: the factor's fair share of the variance",
    "elasticity": "relative change in the output per relative change in the factor",
    "derivative": "change in the output per unit of the factor",
    "PRCC": "partial rank correlation coefficient",
    "S1_floor": "S1 that a factor with no effect could get: the upper limit of the dummy's",
    "ST_floor": "ST that a factor with no effect could get: the upper limit of the dummy's",
    "delta": "Borgonovo's delta: share of the output's distribution that moves once the factor is known",
    "delta_floor": "delta that a factor with no effect could get",
    "PAWN": "median Kolmogorov-Smirnov distance over ten slices of the factor",
    "PAWN_floor": "PAWN that a factor with no effect could get",
    "PAWN_max": "largest Kolmogorov-Smirnov distance over ten slices of the factor",
    "PAWN_max_floor": "PAWN_max that a factor with no effect could get",
    "R2": "share of the variance of the ranks that their regression explains",
    "Q2": "share of the variance among points that the emulator predicts when they are left out",
    "unseen_share": "largest share of the factors' space that the sample could have missed altogether",
    "noise_share": "share of the variance between single runs that is noise",
    "n": "trajectories, blocks, curves or points used",
    "constant": "whether the output is the same in every run",
}
EFFECTS = ("mu", "mu_star", "sigma", "mu_star_conf", "noise_floor")
_OF_INTERVAL = {"conf": "half-width", "low": "lower limit", "high": "upper limit"}


def describe(indices: xr.Dataset, level: float, units: str) -> None:
    """Gives each index its `long_name` and `units`, in place. `units` are those of the output."""
    per = "" if units in ("", "1") else f"{units} "
    for name, index in indices.data_vars.items():
        if name in FOR_NOTES_ONLY:
            continue
        estimate, _, end = str(name).rpartition("_")
        interval = f"{_OF_INTERVAL.get(end)} of the {100 * level:g}% confidence interval of {estimate}"
        index.attrs["long_name"] = LONG_NAMES.get(str(name), interval)
        if name in EFFECTS:
            index.attrs["units"] = f"{per}per full range of the factor (unit cube)"
        elif name != "constant":
            index.attrs["units"] = f"{per}per unit of the factor" if name == "derivative" else "1"
