"""The life-history parameters that both eel models take: Table A1 and Appendices B and C of Andrello et al. (2011)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, get_args

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity

REGIONS = {"N": "North", "A": "Atlantic", "M": "Mediterranean"}

AdultSegregation = Annotated[float, Quantity("adult segregation index", ge=0, le=1)]
LarvalSegregation = Annotated[float, Quantity("larval segregation index", ge=0, le=1)]

# (γ_max, λ, η) of females, then of males. All but the first are the medians of Table II in Bevacqua et al. (2006):
# the Vaccarès and Impériaux lagoons, the Valli di Comacchio and the Fumemorte canal.
SILVERING = {
    "table_A1": ((1.0, 541.0, 26.2), (1.0, 344.0, 15.4)),
    "vaccares_september": ((0.60, 552.8, 35.9), (0.58, 354.8, 16.6)),
    "vaccares_october": ((1.0, 559.1, 23.0), (1.0, 354.8, 21.5)),
    "vaccares": ((1.0, 541.8, 26.2), (1.0, 344.2, 15.4)),
    "comacchio": ((1.0, 541.8, 34.7), (1.0, 394.3, 9.2)),
    "fumemorte": ((0.93, 568.7, 67.2), (0.82, 352.9, 10.8)),
}
Silvering = Literal["table_A1", "vaccares_september", "vaccares_october", "vaccares", "comacchio", "fumemorte"]

Growth = Annotated[
    Literal["regional", "camargue"], Quantity("whose age of differentiation starts the growth of sexed eels (A13, A14)")
]
SpawningLength = Annotated[
    Literal["next_year", "silvering"],
    Quantity("whether eels spawn a year's growth beyond their silvering length, or at it"),
]


class Readings(NamedTuple):
    """The choices made where the paper can be read in two ways."""

    growth: str = "regional"
    spawning_length: str = "next_year"


class LifeHistory(NamedTuple):
    """The parameters of the eel's life cycle, with the paper's values as defaults.

    Suffixes: YU, YM, YF for undifferentiated, male and female yellow eels; N, A, M for the regions.
    """

    sigma_L: Annotated[float, Quantity("survival of larvae across the ocean", gt=0, le=1)] = 0.0015
    sigma_S: Annotated[float, Quantity("survival of silver eels across the ocean", gt=0, le=1)] = 0.1262
    h: Annotated[float, Quantity("density dependence of glass eel survival", "1/eel", gt=0)] = 1.38e-8
    M: Annotated[float, Quantity("natural mortality over the whole yellow stage", ge=0)] = 2.52
    F: Annotated[float, Quantity("fishing mortality over the whole yellow stage", ge=0)] = 0.63
    rho: Annotated[float, Quantity("share of eels that become male", gt=0, lt=1)] = 0.5

    xi_diff_N: Annotated[float, Quantity("undifferentiated stage, North", "year", ge=1)] = 5.0
    xi_diff_A: Annotated[float, Quantity("undifferentiated stage, Atlantic", "year", ge=1)] = 3.0
    xi_diff_M: Annotated[float, Quantity("undifferentiated stage, Mediterranean", "year", ge=1)] = 3.0
    # Table A1 prints the sexes' symbols the other way round; its survival fractions agree with these.
    xi_YF_N: Annotated[float, Quantity("yellow stage of females, North", "year", gt=1)] = 15.0
    xi_YF_A: Annotated[float, Quantity("yellow stage of females, Atlantic", "year", gt=1)] = 10.0
    xi_YF_M: Annotated[float, Quantity("yellow stage of females, Mediterranean", "year", gt=1)] = 6.0
    xi_YM_N: Annotated[float, Quantity("yellow stage of males, North", "year", gt=1)] = 10.0
    xi_YM_A: Annotated[float, Quantity("yellow stage of males, Atlantic", "year", gt=1)] = 5.0
    xi_YM_M: Annotated[float, Quantity("yellow stage of males, Mediterranean", "year", gt=1)] = 5.0

    L_0: Annotated[float, Quantity("length at recruitment", "mm", gt=0)] = 60.0
    L_diff: Annotated[float, Quantity("length at sexual differentiation", "mm", gt=0)] = 221.0
    L_inf_YU: Annotated[float, Quantity("asymptotic length, undifferentiated", "mm", gt=0)] = 399.0
    L_inf_YF: Annotated[float, Quantity("asymptotic length of females", "mm", gt=0)] = 573.0
    L_inf_YM: Annotated[float, Quantity("asymptotic length of males", "mm", gt=0)] = 386.0
    k_YU: Annotated[float, Quantity("Brody coefficient, undifferentiated", "1/day", gt=0)] = 1.00e-3
    k_YF: Annotated[float, Quantity("Brody coefficient of females", "1/day", gt=0)] = 1.66e-3
    k_YM: Annotated[float, Quantity("Brody coefficient of males", "1/day", gt=0)] = 3.05e-3
    alpha_N: Annotated[float, Quantity("age at maturity relative to the Camargue, North", gt=0)] = 2.77
    alpha_A: Annotated[float, Quantity("age at maturity relative to the Camargue, Atlantic", gt=0)] = 1.59
    alpha_M: Annotated[float, Quantity("age at maturity relative to the Camargue, Mediterranean", gt=0)] = 1.26
    beta_YF_N: Annotated[float, Quantity("female length relative to the Camargue, North", gt=0)] = 1.23
    beta_YF_A: Annotated[float, Quantity("female length relative to the Camargue, Atlantic", gt=0)] = 1.19
    beta_YF_M: Annotated[float, Quantity("female length relative to the Camargue, Mediterranean", gt=0)] = 1.06
    beta_YM_N: Annotated[float, Quantity("male length relative to the Camargue, North", gt=0)] = 1.18
    beta_YM_A: Annotated[float, Quantity("male length relative to the Camargue, Atlantic", gt=0)] = 1.12
    beta_YM_M: Annotated[float, Quantity("male length relative to the Camargue, Mediterranean", gt=0)] = 1.18

    silvering: Annotated[Silvering, Quantity("published set that fills the six silvering parameters")] = "table_A1"
    gamma_max_F: Annotated[float | None, Quantity("top silvering rate, females (Table A1: 1)", gt=0, le=1)] = None
    gamma_max_M: Annotated[float | None, Quantity("top silvering rate, males (Table A1: 1)", gt=0, le=1)] = None
    lambda_F: Annotated[float | None, Quantity("silvering midpoint, females (Table A1: 541)", "mm", gt=0)] = None
    lambda_M: Annotated[float | None, Quantity("silvering midpoint, males (Table A1: 344)", "mm", gt=0)] = None
    eta_F: Annotated[float | None, Quantity("silvering spread, females (Table A1: 26.2)", "mm", gt=0)] = None
    eta_M: Annotated[float | None, Quantity("silvering spread, males (Table A1: 15.4)", "mm", gt=0)] = None

    b1: Annotated[float, Quantity("intercept of fecundity on weight", "egg", ge=0)] = 8846.0
    b2: Annotated[float, Quantity("slope of fecundity on weight", "egg/g", ge=0)] = 1586.0
    weight_coefficient: Annotated[float, Quantity("weight at a length of 1 mm", "g", gt=0)] = 5.25e-7
    weight_exponent: Annotated[float, Quantity("exponent of weight on length", gt=0, le=10)] = 3.22

    larval_years: Annotated[int, Quantity("duration of the larval drift", "year", ge=0, le=20)] = 2
    max_age: Annotated[int, Quantity("oldest continental age; older eels die", "year", ge=3, le=500)] = 50

    def by_region(self, stem: str) -> list[float]:
        return [getattr(self, f"{stem}_{region}") for region in REGIONS]

    def silvering_curves(self) -> list[list[float]]:
        """Returns (γ_max, λ, η) of females and of males: those that were set, and the rest from the published set."""
        stated_by_sex = (self.gamma_max_F, self.lambda_F, self.eta_F), (self.gamma_max_M, self.lambda_M, self.eta_M)
        curves = []
        for stated, published in zip(stated_by_sex, SILVERING[self.silvering], strict=True):
            pairs = zip(stated, published, strict=True)
            curves.append([default if value is None else value for value, default in pairs])
        return curves


def check_choice(name: str, value: str, annotation: Any) -> None:
    """Refuses a word that the annotation's Literal does not list, for direct calls that no sweep has checked."""
    choices = get_args(get_args(annotation)[0])
    if value not in choices:
        raise InputError(f"{name} = {value!r} is unknown: use {' or '.join(choices)}")


def check_life_history(parameters: Mapping[str, Any]) -> None:
    """Refuses lengths and durations of the stages that contradict one another."""
    for name, kind in ("growth", Growth), ("spawning_length", SpawningLength):
        check_choice(name, parameters[name], kind)
    if parameters["growth"] == "camargue" and not parameters["L_0"] <= parameters["L_diff"] < parameters["L_inf_YU"]:
        raise InputError(
            f"growth = camargue needs the age at which young eels reach L_diff = {parameters['L_diff']:g}: "
            f"put it between L_0 = {parameters['L_0']:g} and L_inf_YU = {parameters['L_inf_YU']:g}"
        )
    for region in REGIONS:
        first = f"xi_diff_{region}"
        for whole in (f"xi_YF_{region}", f"xi_YM_{region}"):
            if parameters[whole] <= parameters[first]:
                raise InputError(
                    f"{whole} = {parameters[whole]:g} is the whole yellow stage: "
                    f"make it longer than its first part, {first} = {parameters[first]:g}"
                )
        if parameters["max_age"] < parameters[first] + 2:
            raise InputError(f"no eel can silver by max_age = {parameters['max_age']}: make it {first} + 2 or more")
