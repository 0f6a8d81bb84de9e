"""What the reader of an emulator's indices must be told."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sweep.analysis.sensitivity.caveats import places

Measures = Mapping[str, np.ndarray]  # of `fitting.Fit`, each with a row for every number of the output

TRUSTED = 0.8  # the least share of the mean response's variance that an emulator must explain
_MOST_SKEWNESS = 2  # that of an exponential distribution
_IDLE = 0.01  # a total index that is surely below this is read as no effect
_MOST_UNSEEN = 0.01


def cautions(measures: Measures, points: int, lost: np.ndarray, least: int, is_random: bool) -> Iterator[str]:
    """Yields the warnings about one output's emulator.

    `lost` counts the points that were run and gave no value, and `least` is the fewest that a fit needs.
    """
    counts = measures["n"]
    fitted = np.isfinite(measures["Q2"])
    refused = counts < least
    if refused.any():
        yield f"no emulator{places(refused)}: too many points have a missing or infinite value"
    most_lost = lost[~refused].max(initial=0)
    if most_lost:
        how_many = f"up to {most_lost:,}" if counts.size > 1 else f"{most_lost:,}"
        yield (
            f"{how_many} of {points:,} points have a missing or infinite value: "
            "the emulator fills them in from the rest, and Q² cannot tell how well"
        )
    if measures["constant"].any() and not fitted.any():
        yield (
            "constant, so no factor has any effect, unless in a region that the sample missed, which may be up to "
            f"{percent(np.nanmax(measures['unseen_share']))} of the space"
        )
    poor = fitted & (measures["explained"] < TRUSTED)
    if poor.any():
        yield _poor_fit(measures, poor, is_random)
    few = fitted & (measures["weighty"] < np.minimum(10, counts / 10))
    if few.any():
        yield f"unreliable Q² and intervals{places(few)}: a few runs hold the variance: run more, or take logs"
    skewness = np.abs(measures["skewness"])
    skewed = fitted & (skewness > _MOST_SKEWNESS)
    if skewed.any():
        yield (
            f"the output is skewed{places(skewed)} (skewness {skewness[skewed].max():.1f}), so much of its variance "
            "may lie in a tail that few runs reach, and the intervals may miss whatever Q² is: take logs, or run more"
        )


def _poor_fit(measures: Measures, poor: np.ndarray, is_random: bool) -> str:
    advice = "run more points, take logs of a skewed output, or use a sobol design"
    if "Shapley" in measures:
        advice = "run more points, or take logs of a skewed output"
    if "noise_share" in measures:
        advice = f"noise aside, it explains {measures['explained'][poor].min():.0%} of the variance: {advice}"
    elif is_random:
        advice = "with one value a point, noise counts as misfit: run two or more replicates, and keep them"
    worst = f"Q² {'down to' if poor.sum() > 1 else '='} {measures['Q2'][poor].min():.2f}"
    return f"the emulator is too poor to trust{places(poor)} ({worst}), so read only its intervals; {advice}"


def unseen_corner(by_output: Mapping[str, Measures], factors: Sequence[str]) -> list[str]:
    """Returns one warning for all outputs, if a small sample makes a factor seem to have no effect."""
    idle = np.zeros(len(factors), bool)
    unseen = 0.0
    for measures in by_output.values():
        fitted = np.isfinite(measures["Q2"])
        if fitted.any():
            # A factor that the others fix has no total index, whatever its effect.
            highest = measures["Shapley_high" if "Shapley" in measures else "ST_high"]
            idle |= (highest[fitted] < _IDLE).all(axis=0)
            unseen = max(unseen, measures["unseen_share"][fitted].max())
    if not idle.any() or unseen <= _MOST_UNSEEN:
        return []
    names = ", ".join(np.array(factors)[idle])
    return [
        f"the runs show next to no effect of {names} on {'the' if len(by_output) == 1 else 'some'} output, but they "
        f"could have missed a region of up to {percent(unseen)} of the space, and the intervals do not allow for "
        "what happens there: run more points if a rare outcome would matter"
    ]


def percent(share: float) -> str:
    """Formats a share as a percentage with two significant digits, however small it is."""
    return f"{100 * share:.2g}%"
