"""An eel's fixed traits (Table 1), and the trade-off between size and survival that they set.

Mortality and growth act only through their ratio M/K, called `risk` here.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity

NO_GROWTH = "mortality is so high for this growth that a female does best not to grow: female_length is L_g"


class Traits(NamedTuple):
    """The lengths and the fecundity that are the same for every eel, with Table 1's values as defaults."""

    L_inf: Annotated[float, Quantity("asymptotic length", "cm", gt=0, le=1e4)] = 76.2
    L_g: Annotated[float, Quantity("length at recruitment", "cm", gt=0)] = 7.5
    Ls_m: Annotated[float, Quantity("length of males at silvering", "cm", gt=0)] = 40.5
    a1: Annotated[float, Quantity("intercept of fecundity on length", "egg", ge=0)] = 8846.0
    a: Annotated[float, Quantity("coefficient of fecundity on length in cm", "egg", gt=0)] = 1.387119
    b: Annotated[float, Quantity("exponent of fecundity on length", gt=0, le=10)] = 3.22

    def fecundity(self, length: Any) -> Any:
        return self.a1 + self.a * length**self.b

    def survival(self, length: Any, risk: Any) -> Any:
        """Returns the survival from recruitment to this length (eq. 4)."""
        return ((self.L_inf - length) / (self.L_inf - self.L_g)) ** risk

    def best_female(self, risk: float) -> tuple[float, float]:
        """Returns the length at silvering that maximises eq. 5 over all lengths, and the survival to it."""
        from scipy.optimize import brentq

        # Growing pays while `_gain` exceeds the risk. It has one peak, so there are two candidates: the length
        # beyond the peak where the two meet, and not growing at all.
        peak = _peak_of_gain(self)
        if _gain(self, peak, self.L_inf - peak) <= risk:
            return self.L_g, 1.0
        # Solved for the length left to grow, which keeps its digits when the risk is tiny.
        left = brentq(lambda left: _gain(self, self.L_inf - left, left) - risk, 0, self.L_inf - peak, xtol=1e-300)
        length = self.L_inf - left
        survival = (left / (self.L_inf - self.L_g)) ** risk
        if self.fecundity(length) * survival > self.fecundity(self.L_g):
            return length, survival
        return self.L_g, 1.0


def _gain(traits: Traits, length: float, left: float) -> float:
    """Returns the relative rise in fecundity per unit of K × time."""
    return traits.a * traits.b * length ** (traits.b - 1) * left / traits.fecundity(length)


@lru_cache(maxsize=16)
def _peak_of_gain(traits: Traits) -> float:
    from scipy.optimize import brentq

    def slope_sign(length: float) -> float:
        return (traits.b * traits.a1 / traits.fecundity(length) - 1) * (traits.L_inf - length) - length

    return brentq(slope_sign, traits.L_g, traits.L_inf) if slope_sign(traits.L_g) > 0 else traits.L_g


def check_traits(parameters: Mapping[str, Any]) -> None:
    """Refuses a length at silvering that males cannot grow to."""
    L_g, Ls_m, L_inf = (parameters[name] for name in ("L_g", "Ls_m", "L_inf"))
    if not L_g <= Ls_m < L_inf:
        raise InputError(f"males cannot grow to Ls_m = {Ls_m:g}: keep it from L_g = {L_g:g} to below L_inf = {L_inf:g}")
