"""What the reader of a crossing must be told, in words."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.analysis.thresholds.conclusion import LEAST_EVENTS, Conclusion
from sweep.analysis.thresholds.response import in_words
from sweep.analysis.thresholds.scale import Threshold
from sweep.analysis.thresholds.search import has_value
from sweep.analysis.thresholds.tails import ENOUGH_EXTREMES, Tails
from sweep.analysis.thresholds.undecided import Undecided

_MOST_LISTED = 5


def cautions(
    threshold: Threshold, conclusion: Conclusion | None, places: np.ndarray, outputs: np.ndarray
) -> Iterator[str]:
    """Yields the warnings about a crossing, from all the runs that were meant to give an output."""
    if conclusion is None:
        yield f"no crossing is known: too few runs have a value of {threshold.output}"
        return
    if len(conclusion.roots) > 1:
        yield _several(threshold, conclusion)
    elif not conclusion.roots:
        yield _no_crossing(threshold, conclusion)
    elif conclusion.undecided:
        yield (
            f"the crossing may lie beyond {_stretch(threshold, 0, 1)}, so its interval is open: widen the range or "
            f"add runs. {_what_would_settle(threshold, conclusion.undecided)}"
        )
    if conclusion.tails:
        yield _long_tails(threshold, conclusion.tails, len(outputs))
    if conclusion.events is not None:
        yield (
            f"the target is so rare that all the runs together would meet the rarer outcome "
            f"{conclusion.events:.2g} times at the crossing, so the interval leans on the curve's shape elsewhere and "
            f"may miss: make about {_rounded_up(len(outputs) * LEAST_EVENTS / conclusion.events)} runs"
        )
    yield from _lost_runs(threshold, conclusion, places, outputs)


def _subject(threshold: Threshold) -> str:
    return in_words(threshold.statistic, threshold.output)


def _stretch(threshold: Threshold, low: float, high: float) -> str:
    """Describes a stretch with as few digits as tell its ends apart, or the whole range in full."""
    if (low, high) == (0, 1):
        return f"{threshold.name} from {threshold.low:.6g} to {threshold.high:.6g}"
    start, end = threshold.value(low), threshold.value(high)
    digits = 4
    while digits < 15 and f"{start:.{digits - 1}g}" == f"{end:.{digits - 1}g}":
        digits += 1
    return f"{threshold.name} from {start:.{digits}g} to {end:.{digits}g}"


def _rounded_up(runs: float) -> str:
    """Formats a number of runs, rounded up to two significant digits."""
    unit = 10 ** max(math.floor(math.log10(runs)) - 1, 0)
    return f"{math.ceil(runs / unit - 1e-9) * unit:,}"


def _several(threshold: Threshold, conclusion: Conclusion) -> str:
    near = [f"{threshold.value(root.place):.4g}" for root in conclusion.roots[:_MOST_LISTED]]
    if len(conclusion.roots) > _MOST_LISTED:
        near.append("…")
    return (
        f"several crossings: {_subject(threshold)} meets {threshold.target:g} near {threshold.name} = "
        f"{', '.join(near)}, so none is given: narrow the range to the one you mean"
    )


def _no_crossing(threshold: Threshold, conclusion: Conclusion) -> str:
    subject = _subject(threshold)
    target = f"{threshold.target:g}"
    side = "above" if conclusion.crossings.side > 0 else "below"
    if not conclusion.undecided and conclusion.crossings.side:
        verdict = "no crossing is known" if conclusion.tails else "no crossing"
        return f"{verdict}: {subject} stays {side} {target} for {_stretch(threshold, 0, 1)}, as far as the runs show"
    if not conclusion.undecided:
        return f"no crossing is known: {subject} cannot be told from {target} for {_stretch(threshold, 0, 1)}: add runs"
    stretches = [_stretch(threshold, stretch.low, stretch.high) for stretch in conclusion.undecided[:_MOST_LISTED]]
    if len(conclusion.undecided) > _MOST_LISTED:
        stretches.append("other stretches")
    text = f"no crossing is known: {subject} cannot be told from {target} for {' or '.join(stretches)}"
    if conclusion.crossings.side and (conclusion.undecided[0].low, conclusion.undecided[0].high) != (0, 1):
        text += f", and is {side} it elsewhere"
    return f"{text}. {_what_would_settle(threshold, conclusion.undecided)}"


def _what_would_settle(threshold: Threshold, undecided: list[Undecided]) -> str:
    widest = max(undecided, key=lambda stretch: stretch.high - stretch.low)
    return (
        f"About {_rounded_up(widest.runs_needed)} runs with {_stretch(threshold, widest.low, widest.high)}, where "
        f"there are {widest.runs:,}, should settle it, unless the difference from the target is less than it seems"
    )


def _long_tails(threshold: Threshold, tails: Tails, runs: int) -> str:
    count = len(tails.excesses)
    extremes = "1 extreme run holds" if count == 1 else f"{count:,} extreme runs hold"
    more_runs = runs * max(ENOUGH_EXTREMES / tails.effective_count, 4)
    return (
        f"{threshold.output} has a long tail: {extremes} {tails.variance_share:.0%} of the variance of {tails.runs:,} "
        f"runs. How common and how large such runs are decides {_subject(threshold)}, so the crossing may lie "
        f"outside any interval given: make {_rounded_up(more_runs)} runs or more, or use a quantile"
    )


def _lost_runs(threshold: Threshold, conclusion: Conclusion, places: np.ndarray, outputs: np.ndarray) -> Iterator[str]:
    lost = ~has_value(outputs, threshold.statistic)
    which = "the runs"
    if len(conclusion.roots) == 1:
        distances = np.abs(places - conclusion.roots[0].place)
        lost = lost[distances <= np.quantile(distances, 0.25)]
        which = "the runs near the crossing"
    if lost.any():
        yield (
            f"{lost.mean():.1%} of {which} failed or have no finite {threshold.output}, and are left out, "
            f"so {_subject(threshold)} is that of the rest"
        )
