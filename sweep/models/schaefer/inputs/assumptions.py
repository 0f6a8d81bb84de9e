"""The form and the priors of the Schaefer model. The defaults are chapter 3's Table 1, for the thornback ray."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity
from sweep.models.schaefer.inputs.leslie import leslie_r
from sweep.models.schaefer.inputs.priors import GAMMA, Prior, Written
from sweep.models.shared.bayes.options import Chains, Draws, PosteriorFolder, TargetAccept, Tune

_LESLIE = ("eggs", "age_at_maturity", "first_year_mortality", "adult_mortality", "leslie_cv")


class Assumptions(NamedTuple):
    """The priors, the form of the errors and the sampler's settings. Each field is a parameter of the model."""

    prior_r: Annotated[Written, Quantity("prior of the growth rate, or leslie", "1/year")] = "beta(34, 300)"
    prior_K: Annotated[Written, Quantity("prior of the carrying capacity", "as catch")] = "uniform(20000, 100000)"
    prior_Y0: Annotated[Written, Quantity("prior of the first year's biomass over K")] = "beta(17, 4)"
    prior_q: Annotated[Written | tuple[Written, ...], Quantity("prior of catchability, or one for each index")] = (
        "uniform(0.01, 0.6)"
    )
    prior_process_precision: Annotated[Written, Quantity("prior of 1/σ²")] = "gamma(400, 1)"
    prior_index_precision: Annotated[
        Written | tuple[Written, ...], Quantity("prior of 1/τ², or one for each index")
    ] = "gamma(44, 2)"
    process_error: Annotated[Literal["normal", "lognormal"], Quantity("chapter 3's, or Meyer and Millar's")] = "normal"
    catch_cv: Annotated[float, Quantity("CV of the catches about the reported ones; 0 if exact", ge=0, le=2)] = 0.2
    max_harvest_rate: Annotated[
        float, Quantity("most of the biomass that a year's catch can be, under normal process error", gt=0, le=1)
    ] = 0.5
    eggs: Annotated[float, Quantity("Leslie prior: eggs of a mature female", "egg/year", gt=0, le=1e12)] = 140.0
    age_at_maturity: Annotated[int, Quantity("Leslie prior: age at first breeding", "year", ge=1, le=200)] = 5
    first_year_mortality: Annotated[float, Quantity("Leslie prior: mortality from egg to age 1", ge=0, le=50)] = 5.0
    adult_mortality: Annotated[float, Quantity("Leslie prior: mortality after age 1", "1/year", gt=0, le=10)] = 0.1
    leslie_cv: Annotated[float, Quantity("Leslie prior: CV of r", ge=0.001, lt=1)] = 0.16
    chains: Chains = 4
    draws: Draws = 1000
    tune: Tune = 200
    target_accept: TargetAccept = 0.9
    save_posterior: PosteriorFolder = ""

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> "Assumptions":
        """Picks the assumptions out of all of a model's parameters."""
        return cls(**{name: value for name, value in parameters.items() if name in cls._fields})

    @property
    def lognormal(self) -> bool:
        return self.process_error == "lognormal"

    def is_default(self, name: str) -> bool:
        return getattr(self, name) == self._field_defaults[name]

    def priors(self, indices: list[str], fitted: list[str]) -> list[Prior]:
        """Returns the priors in the kernel's order.

        Lists of priors follow `indices`, of which a peel may leave only some `fitted`.
        """
        names = ("prior_K", "prior_process_precision", "prior_Y0")
        priors = [self._prior_of_r(), *(Prior.read(name, getattr(self, name)) for name in names)]
        of_q = self._for_each_index("prior_q", indices)
        of_precision = self._for_each_index("prior_index_precision", indices)
        for index, q, precision in zip(indices, of_q, of_precision, strict=True):
            if index in fitted:
                priors += [q, precision]
        return priors

    def notes(self) -> list[str]:
        """Returns a sentence on each setting that was given but plays no part."""
        idle = [] if self.prior_r == "leslie" else [(name, "prior_r=leslie") for name in _LESLIE]
        idle += [("max_harvest_rate", "process_error=normal")] if self.lognormal else []
        return [f"{name} has no effect without {needed}." for name, needed in idle if not self.is_default(name)]

    def _prior_of_r(self) -> Prior:
        if self.prior_r != "leslie":
            return Prior.read("prior_r", self.prior_r)
        mode = leslie_r(self.eggs, self.age_at_maturity, self.first_year_mortality, self.adult_mortality)
        shape = self.leslie_cv**-2
        return Prior("prior_r", GAMMA, shape, (shape - 1) / mode)

    def _for_each_index(self, name: str, indices: list[str]) -> list[Prior]:
        written = getattr(self, name)
        if not isinstance(written, tuple | list):
            return [Prior.read(name, written)] * len(indices)
        if len(written) != len(indices):
            raise InputError(f"{name} lists {len(written)} priors for {len(indices)} indices ({', '.join(indices)})")
        return [Prior.read(name, text) for text in written]
