"""One connected part of the posterior: its runs, the spline through their outputs, and draws on that spline."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sweep.analysis.calibration.likelihood.interpolation import Frame, fit_spline, squared_distances
from sweep.analysis.calibration.likelihood.search import Descent
from sweep.analysis.calibration.likelihood.target import FARTHEST_SCORE, Batch, Target
from sweep.analysis.calibration.likelihood.walkers import COLD, Cloud, walk, without_stragglers
from sweep.analysis.calibration.mixtures import effective_count

_HOT_SHARE = 0.3  # of a round's runs
_RECORDS = 6  # of the walkers in one stage
_MOST_STAGES = 10
_CLOSE = 0.08  # the error in log density below which a spline need not be fitted again
_REACH = 1.5  # times as far out as the farthest run, up to which the spline is used


class Surrogate:
    """The posterior density with interpolated outputs."""

    def __init__(self, target: Target, batches: list[Batch], around: np.ndarray) -> None:
        self._target = target
        axes = target.model_axes
        most = 200 + 50 * min(len(axes), 8)
        scores = np.vstack([batch.scores for batch in batches])[-most:]
        outputs = np.vstack([batch.outputs for batch in batches])[-most:]
        log_density = np.concatenate([batch.log_density for batch in batches])[-most:]
        self._frame = Frame(target.centred(around)[:, axes], target.unit_steps(around.mean(axis=0))[axes] / 4)
        whitened = self._whiten(scores)

        best = np.argmax(log_density)
        linked = target.measurement.link(outputs)
        units = self._units(scores[best], linked[best])
        with np.errstate(invalid="ignore", over="ignore"):
            departures = np.linalg.norm((linked - linked[best]) / units, axis=1)
        usable = np.isfinite(departures)
        # One run that blew up would bend the whole spline.
        usable &= departures <= 30 + 10 * np.quantile(departures[usable], 0.75)
        self._usable = whitened[usable]
        self._unusable = whitened[~usable]
        self._spline = fit_spline(self._usable, self._frame.spreads, linked[usable], units)
        self._reach = _REACH * max(np.linalg.norm(self._usable, axis=1).max(), 3)

    def _units(self, point: np.ndarray, linked: np.ndarray) -> np.ndarray:
        """Returns the change in each linked output that moves its residual by 1."""
        measurement = self._target.measurement
        shift = 1e-4 * np.abs(linked) + 1e-9
        shifted = measurement.unlink(np.array([linked + shift, linked + 2 * shift]))
        residuals = measurement.terms(shifted, self._target.scales(np.array([point, point])))[0]
        with np.errstate(all="ignore"):
            units = shift / np.abs(residuals[1] - residuals[0])
        return np.where(np.isfinite(units) & (units > 0), units, 1)

    def _whiten(self, scores: np.ndarray) -> np.ndarray:
        return self._frame.whiten(self._target.centred(scores)[:, self._target.model_axes])

    def outputs(self, scores: np.ndarray) -> np.ndarray:
        return self._target.measurement.unlink(self._spline(self._whiten(scores)))

    def is_near_failure(self, scores: np.ndarray, ratio: float) -> np.ndarray:
        """Marks points whose nearest failed run is within `ratio` times as far as the nearest usable one."""
        if not len(self._unusable):
            return np.zeros(len(scores), bool)
        whitened = self._whiten(scores)
        to_usable = squared_distances(whitened, self._usable).min(axis=1)
        return squared_distances(whitened, self._unusable).min(axis=1) < ratio**2 * to_usable

    def is_near_edge(self, scores: np.ndarray) -> bool:
        return bool((np.linalg.norm(self._whiten(scores), axis=1) > 0.85 * self._reach).any())

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        outside = np.linalg.norm(self._whiten(scores), axis=1) > self._reach
        outside |= np.abs(scores).max(axis=1) > FARTHEST_SCORE
        # The edge of where runs fail is left open, so that later runs can trace it.
        outside |= self.is_near_failure(scores, 0.5)
        return np.where(outside, -np.inf, self._target.log_density(scores, self.outputs(scores)))


@dataclass(frozen=True, eq=False)
class Check:
    """Fresh runs at draws from a surrogate, with what it had expected of them."""

    batch: Batch
    expected: np.ndarray  # log density
    log_integral: float  # of the surrogate

    @property
    def log_weights(self) -> np.ndarray:
        return self.batch.log_density - self.expected[self.batch.reached]

    @property
    def weights(self) -> np.ndarray:
        """The weights that make the runs a sample of the true posterior. They sum to the effective number."""
        if not self.batch.has_possible_run:
            return np.zeros(len(self.batch.scores))
        weights = special.softmax(self.log_weights)
        return weights * effective_count(weights)


class Region:
    """The sampling around one mode, which starts from its Laplace approximation and improves round by round."""

    def __init__(self, mode: Descent, rng: np.random.Generator) -> None:
        self.target = mode.target
        self._mode = mode
        self.log_mass = mode.log_mass
        self.checks: list[Check] = []
        self.surrogate: Surrogate | None = None
        self._batches: list[Batch] = []
        self._batches_fitted = 0
        self._walkers = self._laplace_draws(2 * COLD, 1, rng)
        self._places = self._walkers[None]  # (record, walker, parameter)

    @property
    def cold_places(self) -> np.ndarray:
        return self._places[:, :COLD].reshape(-1, self.target.dimensions)

    def _laplace_draws(self, count: int, widening: float, rng: np.random.Generator) -> np.ndarray:
        covariance = widening**2 * self._mode.covariance
        return rng.multivariate_normal(self._mode.point, covariance, count, check_valid="ignore", method="eigh")

    def first_batches(self, rng: np.random.Generator) -> list[Batch]:
        """Draws from the Laplace approximation: enough points for a quadratic, and half as many again."""
        axes = len(self.target.model_axes)
        count = 15 + 3 * (axes + 1) * (axes + 2) // 4
        self._batches.append(Batch(self.target, np.vstack([self._mode.point, self._laplace_draws(count, 1.3, rng)])))
        return self._batches[-1:]

    def next_batches(self, count: int, rng: np.random.Generator) -> list[Batch]:
        """Returns about `count` points: the best fit with draws from the tails, then draws that check the fit."""
        assert self.surrogate
        hot_count = int(_HOT_SHARE * count)
        records = math.ceil(count / COLD)
        if records > len(self._places):
            self._walk(records, rng)
        latest = self._places[-records:]
        cold, hot = (part.reshape(-1, self.target.dimensions) for part in (latest[:, :COLD], latest[:, COLD:]))
        fresh = Batch(self.target, rng.permutation(cold)[: count - hot_count - 1])
        self.checks.append(Check(fresh, self.surrogate.log_density(fresh.scores), self._log_integral))
        self._batches += [Batch(self.target, np.vstack([self._best_fit(), rng.permutation(hot)[:hot_count]])), fresh]
        return self._batches[-2:]

    def _best_fit(self) -> np.ndarray:
        """Returns the point where the interpolated likelihood is greatest."""
        surrogate = self.surrogate
        assert surrogate
        frame = self._cloud.frame
        places = self.cold_places
        shifts = 1e-4 * np.vstack([np.zeros(places.shape[1]), np.eye(places.shape[1])])

        def misfit(scores: np.ndarray) -> np.ndarray:
            return np.minimum(-surrogate.log_density(scores) - np.sum(scores**2, axis=1) / 2, 1e100)

        def with_gradient(whitened: np.ndarray) -> tuple[float, np.ndarray]:
            values = misfit(frame.restore(whitened + shifts))
            return values[0], np.clip((values[1:] - values[0]) / 1e-4, -1e6, 1e6)

        start = frame.whiten(places[np.argmin(misfit(places))])
        return frame.restore(optimize.minimize(with_gradient, start, jac=True, method="L-BFGS-B", tol=1e-6).x)

    def update(self, rng: np.random.Generator) -> None:
        """Interpolates the runs so far, and lets the walkers settle on the result."""
        batches = [batch for batch in self._batches if batch.reached.any()]
        if len(batches) == self._batches_fitted or not any(batch.has_possible_run for batch in batches[-2:]):
            return
        self._batches_fitted = len(batches)
        least_stages = 1
        if not self.surrogate or not self._has_passed(self.surrogate):
            self.surrogate = Surrogate(self.target, batches, self._places.reshape(-1, self.target.dimensions))
            least_stages = 3
        for stage in range(1, _MOST_STAGES + 1):
            before = self.cold_places
            self._walk(_RECORDS, rng)
            if stage >= least_stages:  # not at once, when all may be far below a curved ridge
                walkers = self._walkers
                self._walkers = without_stragglers(self.surrogate.log_density, walkers, rng)
                if (walkers == self._walkers).all() and _are_alike(before, self.cold_places):
                    break
        self._log_integral = self._cloud.log_integral(self.surrogate.log_density, rng)
        self._least_covered = np.quantile(self._cloud.log_density(self.cold_places), 0.005)
        self.log_mass = self._log_integral

    def _has_passed(self, surrogate: Surrogate) -> bool:
        """Tells whether a surrogate predicted the last round, tails included, and leaves the walkers room."""
        if not self.checks or surrogate.is_near_edge(self._walkers):
            return False
        scores = np.vstack([batch.scores for batch in self._batches[-2:]])
        actual = np.concatenate([batch.log_density for batch in self._batches[-2:]])
        with np.errstate(invalid="ignore"):
            errors = actual - surrogate.log_density(scores)
        return bool(len(errors) and (np.abs(errors) < 1).all() and errors.std() < _CLOSE)

    def _walk(self, records: int, rng: np.random.Generator) -> None:
        assert self.surrogate
        self._cloud = Cloud(self._places[-_RECORDS:].reshape(-1, self.target.dimensions), rng)
        self._places = walk(self.surrogate.log_density, self._walkers, self._cloud, records, rng)
        self._walkers = self._places[-1]

    def covers(self, scores: np.ndarray) -> np.ndarray:
        """Tells which of these points lie among the region's draws."""
        if not self.surrogate:
            return np.zeros(len(scores), bool)
        return self._cloud.log_density(scores) > self._least_covered

    def absorb(self, other: "Region") -> None:
        """Takes over the runs and half the walkers of a region that has turned out to be part of this one."""
        self._batches = self._batches[:-2] + other._batches + self._batches[-2:]
        self._places = self._places[-_RECORDS:].copy()
        self._places[:, ::2] = other._places[-_RECORDS:, ::2]
        self._walkers = self._places[-1]

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws from the surrogate, leaving out points that lie where runs fail."""
        assert self.surrogate
        self._walk(int(np.clip(1.5 * count / COLD, 2 * _RECORDS, 1000)), rng)
        parts = [record[:COLD][~self.surrogate.is_near_failure(record[:COLD], 1)] for record in self._places]
        places = np.vstack(parts) if any(map(len, parts)) else self.cold_places
        return places[np.resize(rng.permutation(len(places)), count)]


def _are_alike(before: np.ndarray, after: np.ndarray) -> bool:
    """Tells whether two samples have nearly the same centre and spread, along every axis of the first."""
    whitened = Frame(before, np.zeros(before.shape[1])).whiten(after)
    return bool((np.abs(whitened.mean(axis=0)) < 0.17).all() and (np.abs(whitened.std(axis=0) - 1) < 0.12).all())
