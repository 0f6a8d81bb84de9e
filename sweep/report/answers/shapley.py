"""How to read Shapley effects, in words that fit the way in which a result's factors depend on each other."""

import json

import xarray as xr

from sweep.design.labels import ALPHA, DEPENDENCE, FROM_POSTERIOR, PART_OF, SAMPLED_FROM
from sweep.report.lead import listed

_MOST_PAIRS = 6


def how_to_read(ds: xr.Dataset) -> str:
    """Returns a paragraph on what the three indices mean, and on what surprises readers where factors are tied."""
    sentences = [
        "Shapley effects share out the output's variance among the factors, and add up to 1.",
        "S1 is the share that would go if you learnt that factor alone: it says what to measure.",
        "ST is the share that would be left if you knew all the others.",
    ]
    ties = _ties(ds)
    compositions = sorted({coord.attrs[PART_OF] for coord in ds.coords.values() if ALPHA in coord.attrs})
    if ties:
        sentences += [
            f"Here the factors depend on each other: {'; '.join(ties)}.",
            "So learning one factor also tells you about others, and S1 can be above ST.",
            "A factor that the model never uses still gets S1 and a Shapley effect if it is tied to one that matters: "
            "these measure information, and not what would happen if you changed the factor.",
            "A low ST may only mean that the others all but fix the factor, and is no reason to leave it out.",
        ]
    if compositions:
        sentences.append(
            f"The parts of {listed(compositions)} sum to 1, so the others fix each one: "
            "a single part's ST is 0 however much it matters, and it can get a share though the model never uses it."
        )
    if not ties and not compositions:
        sentences.append("For independent factors, the Shapley effect lies between S1 and ST.")
    return " ".join(sentences)


def _ties(ds: xr.Dataset) -> list[str]:
    """Returns the design's correlations and region in words."""
    if any(coord.attrs.get(SAMPLED_FROM) == FROM_POSTERIOR for coord in ds.coords.values()):
        return ["they are draws from a posterior"]
    record = json.loads(ds["sample"].attrs.get(DEPENDENCE, "{}")) if "sample" in ds.coords else {}
    pairs = record.get("correlation", [])
    ties = [f"{first} and {second} have correlation {value:g}" for first, second, value in pairs[:_MOST_PAIRS]]
    if len(pairs) > _MOST_PAIRS:
        ties.append(f"{len(pairs) - _MOST_PAIRS} more are correlated")
    region = record.get("region", {})
    if "text" in region:
        ties.append(f"all points have {region['text']}")
    elif region:
        ties.append(f"a region limits {listed(region['names'])}")
    return ties
