"""Simulates a sample from a published curve and fits it as `eel_silvering` does."""

from typing import Annotated, Literal

from sweep import Quantity, model
from sweep.models.eel_silvering.simulated import fit_simulated


@model(
    dims={
        **dict.fromkeys(["estimate", "sd", "parameter"], "parameter"),
        **dict.fromkeys(["bootstrap", "profile"], ("limit", "parameter")),
        "limit": "limit",
    },
    outputs={
        "estimate": Quantity("estimate", "the parameter's"),
        "sd": Quantity("bootstrap standard deviation", "the parameter's"),
        "bootstrap": Quantity("90% bootstrap limit", "the parameter's"),
        "profile": Quantity("90% profile-likelihood limit", "the parameter's"),
        "cautioned": Quantity("the fit came with a caution"),
    },
)
def recover(
    curve: Literal["vaccares", "comacchio", "fumemorte", "vaccares_september", "vaccares_october"] = "vaccares",
    sex: Literal["female", "male"] = "female",
    estimator: Literal["least_squares", "binomial"] = "least_squares",
    scale: Annotated[float, Quantity("sample size, as a multiple of Table I's", ge=0.25, le=1000)] = 1.0,
    resamples: Annotated[int, Quantity("bootstrap samples", ge=20)] = 200,
    *,
    rng,
):
    """Fits one simulated sample, and returns the estimates with their intervals."""
    labels = {"parameter": ["gamma_max", "lambda_", "eta"], "limit": ["low", "high"]}
    return fit_simulated(curve, sex, estimator, scale, resamples, rng) | labels
