"""One curve: its class rates, its best fit, and the same for each bootstrap sample."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from sweep.models.eel_silvering.kernel.bootstrap import Catch

Estimator = Literal["least_squares", "binomial"]
PARAMETERS = ("gamma_max", "lambda_", "eta")
CLASS_WIDTHS = {"female": 50.0, "male": 30.0}
ETA_MIN = 0.8
_LEAST_CLASSES = 4  # one more than there are parameters
_FEW = 25
_UNSEEN = 0.5  # share of the variance that the bootstrap may miss
_BLOCK = 500  # samples searched at once


def silvering_rate(length: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Returns the rate of eq. 1 as (..., length), for curves given as (..., 3)."""
    gamma_max, lambda_, eta = np.moveaxis(np.asarray(curve, float), -1, 0)[..., None]
    return gamma_max * expit((length - lambda_) / eta)


def resampled(values: np.ndarray) -> np.ndarray:
    """Returns the bootstrap's rows that have a fit, or rows of NaN if none has."""
    fitted = values[1:][np.isfinite(values[1:, 0])]
    return fitted if len(fitted) else np.full((2, values.shape[1]), np.nan)


@dataclass(frozen=True)
class Curve:
    """A fitted curve, with the rates of its length classes. `doubt` says why it needs care, if it does."""

    midpoints: np.ndarray
    rates: np.ndarray
    yellow: int
    silver: int
    fits: np.ndarray  # (sample, parameter); row 0 is of the data; NaN where there is no fit
    profile: np.ndarray  # (low or high, parameter); NaN for least squares
    doubt: str


def fit_curve(catch: Catch, next_month: Catch | None, estimator: Estimator, eta_min: float, confidence: float) -> Curve:
    """Fits the annual curve of a catch or, given the next month's catch, the monthly one."""
    from sweep.models.eel_silvering.kernel import losses
    from sweep.models.eel_silvering.kernel.search import Search, grid_starts

    catches = [catch] if next_month is None else [catch, next_month]
    midpoints = np.intersect1d(catch.midpoint, catches[-1].midpoint)
    tallies = [sampled.tally(sampled.midpoint, midpoints) for sampled in catches]
    shares = [tally[..., 1] / tally.sum(axis=-1) for tally in tallies]
    rates = shares[0]
    exposed = tallies[0].sum(axis=-1)
    if next_month is not None:
        rates = (shares[1] - shares[0]) / np.where(shares[0] < 1, 1 - shares[0], np.nan)  # eq. 4
        exposed = np.minimum(exposed, tallies[1].sum(axis=-1)) * (1 - shares[0])
    yellow, silver = (sum(sampled.number(stage) for sampled in catches) for stage in (False, True))
    fits = np.full((len(rates), 3), np.nan)
    profile = np.full((2, 3), np.nan)
    if obstacle := _obstacle(rates[0]):
        return Curve(midpoints, rates[0], yellow, silver, fits, profile, obstacle)

    if estimator == "least_squares":
        kind, lengths, observed = losses.SQUARES, midpoints, rates[..., None]
    elif next_month is None:
        lengths = np.unique(catch.length)
        kind, observed = losses.BINOMIAL, catch.tally(catch.length, lengths)
    else:
        kind, lengths, observed = losses.TWO_MONTHS, midpoints, np.concatenate(tallies, axis=-1)
    emphasis = exposed if estimator == "binomial" else np.isfinite(rates).astype(float)
    span = max(np.ptp(midpoints), 2 * eta_min)
    bounds = [[0.001, midpoints[0] - span / 2, np.log(eta_min)], [1, midpoints[-1] + span / 2, np.log(span)]]
    search = Search(kind, lengths, np.array(bounds))
    for first in range(0, len(rates), _BLOCK):
        block = slice(first, first + _BLOCK)
        starts = grid_starts(midpoints, rates[block], emphasis[block])
        fits[block], _ = search.best(observed[block], starts)
        if first == 0 and estimator == "binomial":
            profile = search.profile_limits(observed[0], starts[0], confidence)
    fits[~np.isfinite(rates).any(axis=1)] = np.nan
    for points in (fits, profile):
        points[:, 2] = np.exp(points[:, 2])
    doubt = _doubt(midpoints, rates[0], exposed[0], fits[0], estimator)
    return Curve(midpoints, rates[0], yellow, silver, fits, profile, doubt)


def _obstacle(rates: np.ndarray) -> str:
    """Says why no curve can be fitted to these rates, or returns ""."""
    rates = rates[np.isfinite(rates)]
    if len(rates) < _LEAST_CLASSES:
        return f"not fitted, fewer than {_LEAST_CLASSES} length classes (narrow the classes or pool sites)"
    if (rates <= 0).all() or (rates == 1).all():
        return "not fitted, no eel silvers or all do (sample both stages)"
    return ""


def _doubt(midpoints: np.ndarray, rates: np.ndarray, exposed: np.ndarray, fit: np.ndarray, estimator: Estimator) -> str:
    """Says why a fitted curve needs care, with advice, or returns ""."""
    known = midpoints[np.isfinite(rates)]
    if not known[0] < fit[1] < known[-1]:
        return "lambda_ lies outside the lengths sampled (sample a wider range)"
    fitted = silvering_rate(midpoints, fit)
    mixed = (rates > 0) & (rates < 1)
    too_narrow = "so bootstrap intervals are too narrow (use the profile intervals of estimator=binomial)"
    if round(min(exposed @ fitted, exposed @ (1 - fitted))) < _FEW:
        return f"in effect fewer than {_FEW} eels silver, or stay yellow, {too_narrow}"
    # Least squares gives a class of one eel a full vote, but resampling cannot vary a class that is of one stage.
    variance = fitted * (1 - fitted) / np.where(exposed > 0, exposed, np.inf)
    if estimator == "least_squares" and variance[(rates == 0) | (rates == 1)].sum() > _UNSEEN * variance.sum():
        return f"small classes of one stage carry most of the error, {too_narrow}"
    rising = abs(known - fit[1]) < 4 * fit[2]  # from 2% to 98% of gamma_max
    if min(mixed.sum(), rising.sum()) < 2:
        return "the rate rises over fewer than 2 classes, so eta is undetermined (narrow the classes, or sample more)"
    if fit[2] > np.ptp(known) / 2:
        return "the rate hardly rises with length, so lambda_ and eta are undetermined (sample a wider range)"
    return ""
