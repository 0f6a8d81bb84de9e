"""Which data a fit uses, and the priors of Table 1."""

from typing import Annotated, NamedTuple

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity

Pair = tuple[float, float]


class Settings(NamedTuple):
    """The choice of data and the priors. Each field is a parameter of `gerem`."""

    first_year: Annotated[int | None, Quantity("first year fitted; by default, the first observed", "year")] = None
    last_year: Annotated[int | None, Quantity("last year fitted; by default, the last observed", "year")] = None
    reference_years: Annotated[
        tuple[int, int] | None,
        Quantity("first and last year of the index's baseline; by default, the first 20", "year"),
    ] = None
    omit: Annotated[tuple[str, ...], Quantity("series to leave out")] = ()
    as_relative: Annotated[tuple[str, ...], Quantity("series to treat as relative, whatever their type")] = ()
    series_priors: Annotated[bool, Quantity("use a series' own q_min and q_max, where its row has them")] = True
    glass_eel_mass: Annotated[float, Quantity("mass of a glass eel, for series counted in eels", "g", gt=0)] = 0.3
    lambda_: Annotated[float, Quantity("Dirichlet concentration: higher keeps zone shares steadier", gt=0)] = 80.0
    beta_range: Annotated[Pair, Quantity("uniform prior of beta", ge=-2, le=4)] = (0.01, 2.0)
    log_R1_range: Annotated[Pair, Quantity("uniform prior of the first year's log recruitment", "log kg")] = (
        14.0,
        17.0,
    )
    log_q_relative: Annotated[Pair, Quantity("uniform prior of log q, relative series", "log 1/kg")] = (-13.0, 0.0)
    log_q_trap: Annotated[Pair, Quantity("uniform prior of log trap efficiency", le=0)] = (-2.3, -0.7)
    log_q_catch: Annotated[Pair, Quantity("uniform prior of log exploitation rate", le=0)] = (-0.43, -0.16)
    tau_prior: Annotated[Pair, Quantity("shape and rate of the gamma prior of a series' precision", gt=0)] = (2.0, 1.0)
    tau_range: Annotated[Pair, Quantity("bounds of a series' precision", gt=0)] = (1.0, 15.0)
    tau_R_prior: Annotated[Pair, Quantity("shape and rate of the gamma prior of the walk's precision", gt=0)] = (
        2.0,
        1.0,
    )
    tau_R_range: Annotated[Pair, Quantity("bounds of the walk's precision", gt=0)] = (1.0, 15.0)
    inverse_gamma_prior: Annotated[
        Pair, Quantity("shape and rate of the gamma prior of 1/γ, the first shares' unevenness", gt=0)
    ] = (2.0, 1.0)
    inverse_gamma_range: Annotated[Pair, Quantity("bounds of 1/γ", gt=0)] = (1.0, 2.0)

    def check(self) -> None:
        """Refuses a range whose bounds are not finite and in order."""
        for name, value in self._asdict().items():
            if name.endswith("_range") or name.startswith("log_q_"):
                low, high = value
                if not -1e6 < low < high < 1e6:
                    raise InputError(f"{name} = {list(value)}: give a finite lower bound, then a higher one")
