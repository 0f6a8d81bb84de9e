"""A parameter's range as the unit interval, and crossings in its own units."""

from dataclasses import dataclass

import numpy as np

from sweep.analysis.thresholds.conclusion import Conclusion
from sweep.analysis.thresholds.response import Statistic, in_words


@dataclass(frozen=True)
class Threshold:
    """What is sought: the value of parameter `name` at which a statistic of an output meets a target."""

    name: str
    low: float
    high: float
    log: bool
    output: str
    statistic: Statistic
    target: float

    def place(self, values: np.ndarray) -> np.ndarray:
        """Maps the parameter's values to places from 0 to 1."""
        values = values.astype(float)
        ends = np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        return (values - ends[0]) / (ends[1] - ends[0])

    def value(self, place: float) -> float:
        """Maps a place back to the parameter's value. An open limit stays infinite."""
        if not np.isfinite(place):
            return place
        return self.low * (self.high / self.low) ** place if self.log else self.low + (self.high - self.low) * place

    def limits(self, conclusion: Conclusion | None) -> list[float]:
        """Returns the crossing and the limits of its interval, or NaN unless there is just one crossing."""
        if not conclusion or len(conclusion.roots) != 1:
            return [np.nan] * 3
        (root,) = conclusion.roots
        return [self.value(place) for place in (root.place, root.low, root.high)]

    def attrs(self, level: float) -> dict[str, str | float]:
        statistic = in_words(self.statistic, self.output)
        return {
            "parameter": self.name,
            "output": self.output,
            "statistic": self.statistic,
            "target": self.target,
            "level": level,
            "scale": "log" if self.log else "linear",
            "title": f"{self.name} at which {statistic} is {self.target:g}",
        }
