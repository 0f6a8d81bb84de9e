"""The tables [calibrate], [solve] and [optimize] of an experiment file, whose keys are the arguments in Python."""

from typing import Any

from pydantic import Field, field_validator

from sweep.formats.configuration.toml import Table


class _Question(Table):
    runs: int = Field(2000, ge=20, description="the most runs at each setting: a whole number, at least 20")

    @field_validator("runs", "draws", mode="before", check_fields=False)
    @classmethod
    def _whole(cls, value: Any) -> Any:
        """Accepts a whole number that is written as a float, such as 1e4."""
        return int(value) if hasattr(value, "is_integer") and value.is_integer() else value


class CalibrateTable(_Question):
    """The [calibrate] table: the priors, and the observations that the model should match."""

    factors: Any = Field(alias="priors", description="each parameter's prior, as in r = [0, 1]")
    observed: Any = Field(description="each output's observed value, or a table")
    error: Any = Field(None, description="each output's standard deviation or law of measurement")
    correlation: Any = Field(None, description='pairs of parameters, as in [["a", "b", 0.5]]')
    where: Any = Field(None, description='a condition, such as "a < b"')
    draws: int = Field(10_000, ge=1, le=10**6, description="a whole number, from 1 to a million")


class SolveTable(_Question):
    """The [solve] table: a parameter's range, and the target that an output should meet in it."""

    factors: Any = Field(alias="range", description="the parameter to search, as in n = [10, 5000]")
    output: str = Field(description="the name of an output")
    target: Any = Field(description="the value that the output should meet")
    statistic: Any = Field("mean", description='"mean", "sd", "CV" or a quantile')


class OptimizeTable(_Question):
    """The [optimize] table: the ranges to choose from, the objectives, and the limits to keep."""

    factors: Any = Field(alias="ranges", description="each parameter to choose, as in F = [0, 0.5]")
    maximize: Any = Field(None, description="the name of an output, or a list of names")
    minimize: Any = Field(None, description="the name of an output, or a list of names")
    limits: Any = Field(None, description="each output's limit, as in collapsed = { max = 0.05 }")
    statistic: Any = Field(None, description='for each output, "mean", "sd", "CV" or a quantile')
    uncertain: Any = Field(None, description="each unknown parameter's range, or the folder of a calibration")
    correlation: Any = Field(None, description='pairs of parameters, as in [["a", "b", 0.5]]')
    where: Any = Field(None, description='a condition, such as "a < b"')
