"""A cubic through the runs in a window, by quasi-likelihood, and the places at which it may meet the target."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from sweep.analysis.thresholds.response import Response

_DEGREE, _RIVAL_DEGREE = 3, 6
_STEPS = 25

# The coefficients, and the weights and residuals on the curve's own scale.
_Regression = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Curve:
    """The response less its target, as logits for shares and logarithms for squares."""

    low: float
    high: float
    coefficients: np.ndarray
    covariances: list[np.ndarray]  # with independent runs, and by each kind of cluster
    freedoms: list[int]
    fits: bool  # whether more terms would add nothing

    def _basis(self, places: np.ndarray) -> np.ndarray:
        return legendre.legvander(2 * (places - self.low) / (self.high - self.low) - 1, len(self.coefficients) - 1)

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return self._basis(places) @ self.coefficients

    def roots(self) -> np.ndarray:
        """Returns the places in the window at which the curve meets the target."""
        trimmed = legendre.legtrim(self.coefficients, 1e-14 * np.abs(self.coefficients).max())
        roots = np.atleast_1d(legendre.legroots(trimmed))
        roots = roots[(np.abs(roots.imag) < 1e-9) & (np.abs(roots) <= 1 + 1e-9)].real
        return self.low + (roots.clip(-1, 1) + 1) / 2 * (self.high - self.low)

    def margin(self, places: np.ndarray, level: float) -> np.ndarray:
        """Returns the half-width of the curve's confidence band, by whichever covariance makes it widest."""
        basis = self._basis(places)
        errors = [np.sqrt(np.maximum(np.sum(basis @ covariance * basis, axis=1), 0)) for covariance in self.covariances]
        return np.max(special.stdtrit(self.freedoms, (1 + level) / 2)[:, None] * errors, axis=0)

    def limit(self, root: float, end: float, level: float) -> float | None:
        """Returns the first place from the root towards `end` that is surely off the target (Fieller's limit)."""
        places = root + (end - root) * np.geomspace(1e-9, 1, 1200)
        off = np.abs(self(places)) > self.margin(places, level)
        return float(places[off.argmax()]) if off.any() else None


def fit_curve(response: Response, low: float, high: float) -> Curve | None:
    """Fits a curve to the runs from `low` to `high`. Returns None if they are too few to fit a line and test it."""
    inside = slice(np.searchsorted(response.places, low), np.searchsorted(response.places, high, "right"))
    places, values = response.places[inside], response.values[inside]
    distinct = len(np.unique(places))
    count = len(places)
    degree = min(_DEGREE, distinct - 2, count // 4)
    if degree < 1:
        return None
    low = places[0]
    high = places[-1]
    rival = legendre.legvander(2 * (places - low) / (high - low) - 1, min(_RIVAL_DEGREE, distinct - 1, count // 3 + 1))
    basis = rival[:, : degree + 1]
    try:
        coefficients, weights, residuals = _regress(response, basis, values)
    except np.linalg.LinAlgError:
        return None

    # An F test of whether the rival's extra terms fit better.
    root_weights = np.sqrt(weights)
    directions, triangle = np.linalg.qr(rival * root_weights[:, None])
    fitted_directions = directions[:, : degree + 1]
    extra_directions = directions[:, degree + 1 :]
    gain = np.sum((extra_directions.T @ (root_weights * residuals)) ** 2)
    residual_freedom = max(count - rival.shape[1], 1)
    # Runs that a share's curve is sure of have no residual, so its dispersion is taken from theory.
    dispersion = 1 if response.family == "share" else max(np.sum(weights * residuals**2) - gain, 0) / residual_freedom
    exact = np.abs(residuals).max() <= 1e-11 * np.abs(values - response.target).max()
    fits = exact or gain < dispersion * extra_directions.shape[1] * special.fdtri(
        extra_directions.shape[1], residual_freedom, 0.97
    )

    # Sandwich covariances, which do not assume that the noise is even.
    sensitivities = fitted_directions @ np.linalg.pinv(triangle[: degree + 1, : degree + 1]).T
    errors = (
        root_weights
        * (residuals - 2 * response.drift[inside])
        / np.maximum(1 - np.sum(fitted_directions**2, axis=1), 0.05) ** 0.5
    )
    influence = sensitivities * errors[:, None]
    covariances = [influence.T @ influence]
    freedoms = [count - degree - 1]
    if response.family != "level" and not response.drift.any():
        covariances.append(sensitivities.T @ sensitivities * dispersion)
        freedoms.append(residual_freedom)
    for labels in response.clusters:
        numbers = np.unique(labels[inside], return_inverse=True)[1]
        clusters = numbers.max() + 1
        if clusters >= 2 and _go_together(numbers, errors):
            sums = np.array([np.bincount(numbers, column) for column in influence.T])
            covariances.append(sums @ sums.T * clusters / (clusters - 1))
            freedoms.append(clusters - 1)
    return Curve(low, high, coefficients, covariances, freedoms, bool(fits))


def _go_together(clusters: np.ndarray, errors: np.ndarray) -> bool:
    """Tests by analysis of variance whether errors are alike within clusters, as under common random numbers."""
    sizes = np.bincount(clusters)
    freedom_between = len(sizes) - 1
    freedom_within = len(errors) - len(sizes)
    if freedom_within <= 0:
        return False
    between = np.sum(np.bincount(clusters, errors) ** 2 / sizes)
    within = errors @ errors - between
    critical_ratio = special.fdtri(freedom_between, freedom_within, 0.9)
    return between / freedom_between > within / freedom_within * critical_ratio


def _regress(response: Response, basis: np.ndarray, values: np.ndarray) -> _Regression:
    """Fits the regression that suits the response's family."""
    target = response.target
    if response.family == "square":
        coefficients, means = _log_linear(basis, values / target)
        return coefficients, np.ones(len(values)), values / target / means - 1
    if response.family == "level":
        return _reweighted_linear(basis, values - target)
    return _logistic(basis, values, offset=special.logit(target))


def _reweighted_linear(basis: np.ndarray, values: np.ndarray) -> _Regression:
    """Fits by least squares, weighted by a smooth estimate of the noise if there are enough values for one."""
    next_weights = np.ones(len(values))
    for _ in range(3):
        weights = next_weights
        coefficients = _least_squares(basis, values, weights)
        residuals = values - basis @ coefficients
        if len(values) < 30 or not residuals.any():
            break
        variances = _log_linear(basis[:, :3], residuals**2 / np.mean(residuals**2))[1]
        next_weights = 1 / np.maximum(variances, 0.01 * np.median(variances))
    return coefficients, weights, residuals


def _logistic(basis: np.ndarray, values: np.ndarray, offset: float) -> _Regression:
    """Fits a logistic regression. Firth's (1993) term keeps it finite where the outcomes are separated."""
    coefficients = np.zeros(basis.shape[1])
    for _ in range(_STEPS):
        shares = special.expit(basis @ coefficients + offset).clip(1e-4, 1 - 1e-4)
        weights = shares * (1 - shares)
        residuals = (values - shares) / weights
        leverage = np.sum(np.linalg.qr(basis * np.sqrt(weights)[:, None])[0] ** 2, axis=1)
        step = _least_squares(basis, residuals + leverage * (0.5 - shares) / weights, weights)
        coefficients = coefficients + step / max(np.abs(basis @ step).max() / 5, 1)
        if np.abs(step).max() < 1e-5:
            break
    return coefficients, weights, residuals


def _least_squares(basis: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    roots = np.sqrt(weights)
    return np.linalg.lstsq(basis * roots[:, None], values * roots)[0]


def _log_linear(basis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fits a gamma regression with a log link, and returns its coefficients and its means."""
    solver = np.linalg.pinv(basis)
    values = values + 1e-12 * values.mean() + 1e-300
    coefficients = solver @ np.log(values + 0.1 * np.median(values))
    for _ in range(_STEPS):
        step = solver @ (values / np.exp((basis @ coefficients).clip(-300, 300)) - 1)
        coefficients = coefficients + step / max(np.abs(basis @ step).max(), 1)
        if np.abs(step).max() < 1e-6:
            break
    return coefficients, np.exp((basis @ coefficients).clip(-300, 300))
