"""What either method found at one setting."""

from dataclasses import dataclass, field

import numpy as np

from sweep.analysis.calibration.fit_check import FitCheck

PREDICTIONS = 1000
LEAST_DRAWS = 4000  # for steady figures about the posterior, however few the user asks for
_BINS = 20


@dataclass(frozen=True, eq=False)
class Outcome:
    """The posterior at one setting, with its predictions and the results of its checks."""

    method: str  # "likelihood" or "general"
    shares: np.ndarray  # (draw, parameter): quantiles of the priors
    overlap: np.ndarray  # of each parameter's posterior with its prior
    predictions: np.ndarray  # (prediction, observed value)
    fit: FitCheck
    effective_runs: float
    lost_share: float  # of the runs where the posterior lies, those that gave no value
    roughness: str  # why the posterior is rough, and what would help; empty if it passed its checks
    notes: list[str] = field(default_factory=list)
    # Only the likelihood gives these.
    best_shares: np.ndarray | None = None
    best_log_likelihood: float = np.nan
    log_evidence: float = np.nan
    log_probabilities: dict[str, np.ndarray] = field(default_factory=dict)  # of each choice, by parameter

    @property
    def is_cut_by_failures(self) -> bool:
        """Whether runs fail in the posterior. The likelihood's draws keep clear of them, so there any counts."""
        return self.lost_share > (0 if self.method == "likelihood" else 0.02)


def histograms(shares: np.ndarray) -> np.ndarray:
    """Returns the part of the draws in each of some bins that are equally likely in the prior, as (parameter, bin)."""
    return np.array([np.histogram(column, _BINS, (0, 1))[0] / len(column) for column in shares.T])


def overlap_with_priors(shares: np.ndarray) -> np.ndarray:
    """Returns the area that each parameter's draws share with its prior, which is uniform on these quantiles."""
    return np.minimum(histograms(shares), 1 / _BINS).sum(axis=1)
