"""How all the observed values were measured: their likelihood, and simulated measurements."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sweep.analysis.calibration.error_laws import Law, Normal

Scales = Mapping[str, np.ndarray]  # of each parameter that is a law's scale, its value at each run


@dataclass(frozen=True, eq=False)
class OutputError:
    """The law of one output's values."""

    columns: slice  # among the observed values
    law: Law
    scale: np.ndarray | str  # for each value, or the name of a parameter

    def scale_at(self, scales: Scales) -> np.ndarray:
        if isinstance(self.scale, str):
            return np.asarray(scales[self.scale], float)[:, None]
        return self.scale


@dataclass(frozen=True, eq=False)
class Measurement:
    """The observed values and the laws of their errors. Its methods take predictions as (run, observed value)."""

    observed: np.ndarray
    outputs: list[OutputError]

    @property
    def scale_names(self) -> list[str]:
        return [output.scale for output in self.outputs if isinstance(output.scale, str)]

    @property
    def exact(self) -> np.ndarray:
        """Which values have no error of measurement, and so no likelihood."""
        exact = np.isinf(self.observed)
        for output in self.outputs:
            if output.law.scale_key == "sd" and not isinstance(output.scale, str):
                exact[output.columns] |= output.scale == 0
        return exact

    def in_range(self, predicted: np.ndarray) -> np.ndarray:
        return np.hstack([output.law.in_range(predicted[:, output.columns]) for output in self.outputs])

    @np.errstate(all="ignore")
    def link(self, predicted: np.ndarray) -> np.ndarray:
        return np.hstack([output.law.link(predicted[:, output.columns]) for output in self.outputs])

    @np.errstate(all="ignore")
    def unlink(self, linked: np.ndarray) -> np.ndarray:
        return np.hstack([output.law.unlink(linked[:, output.columns]) for output in self.outputs])

    @np.errstate(all="ignore")
    def terms(
        self, predicted: np.ndarray, scales: Scales, observed: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns residuals and constants: a value's −2 log likelihood is its residual squared plus its constant."""
        observed = self.observed if observed is None else observed
        residuals = np.empty(predicted.shape)
        constants = np.empty(predicted.shape)
        for output in self.outputs:
            seen = observed[..., output.columns]
            scale = output.scale_at(scales)
            residuals[:, output.columns] = output.law.residuals(seen, predicted[:, output.columns], scale)
            constants[:, output.columns] = output.law.constants(seen, scale)
        return residuals, constants

    @np.errstate(all="ignore")
    def log_likelihood(self, predicted: np.ndarray, scales: Scales) -> np.ndarray:
        """Returns each run's log likelihood: −∞ if it gave nothing, or what cannot have led to the data."""
        residuals, constants = self.terms(predicted, scales)
        total = -np.sum(residuals**2 + constants, axis=1) / 2
        return np.where(np.isfinite(total), total, -np.inf)

    def simulate(self, predicted: np.ndarray, scales: Scales, rng: np.random.Generator) -> np.ndarray:
        """Returns the predictions as they might have been measured. NaN stays NaN."""
        # Normal errors come from one draw for all values, which fixes the points of a seed's later rounds.
        normal = rng.normal(size=predicted.shape)
        measured = np.empty(predicted.shape)
        for output in self.outputs:
            values = output.law.in_range(predicted[:, output.columns])
            scale = output.scale_at(scales)
            if isinstance(output.law, Normal):
                measured[:, output.columns] = values + scale * normal[:, output.columns]
            else:
                drawn = output.law.draw(np.nan_to_num(values), scale, rng)
                measured[:, output.columns] = np.where(np.isnan(values), np.nan, drawn)
        return measured
