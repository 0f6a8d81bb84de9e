"""The tables [calibrate] and [solve] of an experiment file, whose keys are the arguments in Python."""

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
    draws: int = Field(10_000, ge=1, le=10**6, description="a whole number, from 1 to a million")


class SolveTable(_Question):
    """The [solve] table: a parameter's range, and the target that an output should meet in it."""

    factors: Any = Field(alias="range", description="the parameter to search, as in n = [10, 5000]")
    output: str = Field(description="the name of an output")
    target: Any = Field(description="the value that the output should meet")
    statistic: Any = Field("mean", description='"mean", "sd", "CV" or a quantile')
