"""What a user must know before acting on an optimisation's answer."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.analysis.optimisation.conclusion import Conclusion
from sweep.analysis.optimisation.intervals import BROKEN, NOT_SHOWN
from sweep.analysis.optimisation.search.inquiry import OptimisationInquiry
from sweep.analysis.optimisation.space import Space, is_share
from sweep.introspection.values import label


def cautions(conclusion: Conclusion | None) -> Iterator[str]:
    """Yields the warnings on one setting's answer, the gravest first."""
    if conclusion is None:
        yield "there is no answer: every run failed, lacked an output or was excluded"
        return
    yield from _on_limits(conclusion)
    yield from _on_failures(conclusion)
    if conclusion.is_noisy and not conclusion.inquiry.is_noisy:
        yield "the search took the model to have no noise, but the fresh runs differ, so it may have chosen by luck"
    if not conclusion.is_settled:
        yield "the search has not settled, so a better decision may exist: raise runs, which reuses those made"
    if conclusion.rival is not None:
        yield (
            f"another peak, near {_place_in_words(conclusion.inquiry.space, conclusion.rival)}, may be better than "
            "this decision: raise runs, which reuses those made, or search narrower ranges around it"
        )
    for factor, edge in zip(conclusion.inquiry.space.factors, conclusion.edges, strict=True):
        if edge and not is_share(factor):
            end = factor.low if edge == "low" else factor.high
            yield f"the best {factor.name} lies at the edge of its range, {end:g}: widen that if you can"


def _place_in_words(space: Space, place: np.ndarray) -> str:
    """Gives each parameter's value, as in "F = 0.21, gear = net"."""
    parts = []
    for name, column in space.columns(place[None]).items():
        value = column.tolist()[0]
        text = f"{value:.3g}" if isinstance(value, float) else label(value)
        parts.append(f"{name} = {text}")
    return ", ".join(parts)


def _on_limits(conclusion: Conclusion) -> Iterator[str]:
    count = len(conclusion.solutions)
    limited = [output for output, goal in enumerate(conclusion.goals) if goal.is_limited]
    verdicts = {output: [conclusion.verdict(solution, output) for solution in range(count)] for output in limited}
    if conclusion.inquiry.is_noisy:
        is_hopeless = not conclusion.surrogate.meets_limits(conclusion.solutions).any()
        is_hopeless &= any(BROKEN in found or NOT_SHOWN in found for found in verdicts.values())
    else:
        is_hopeless = any(BROKEN in found for found in verdicts.values())
    if is_hopeless:
        yield "nothing found meets the limits, and this decision comes nearest: loosen them, or widen the ranges"
    for output, found in verdicts.items():
        goal = conclusion.goals[output]
        limit = f"the limit that {goal.subject} be {goal.limit_in_words}"
        if count > 1:
            for verdict in (BROKEN, NOT_SHOWN):
                if verdict in found:
                    yield f"{limit} is {verdict} at {found.count(verdict)} of the {count} solutions"
            continue
        estimate = conclusion.estimates[0][output]
        measured = f"{estimate.runs:,} fresh runs give {estimate.value:.3g} ({estimate.low:.3g} to {estimate.high:.3g})"
        if found == [BROKEN]:
            yield f"{limit} is broken: {measured}"
        elif found == [NOT_SHOWN] and estimate.runs:
            yield f"{limit} is not shown: {measured}, and {_remedy(conclusion.runs_needed(0, output))}"


def _remedy(runs_needed: float) -> str:
    if math.isnan(runs_needed):
        return "they are too few to tell how many would show it"
    if math.isinf(runs_needed):
        return "more would probably not show it"
    return f"showing it would take about {float(f'{runs_needed:.2g}'):,.0f} at this decision"


def _on_failures(conclusion: Conclusion) -> Iterator[str]:
    failed = conclusion.inquiry.observations.failed
    if failed.any():
        text = f"{failed.sum():,} of the search's {len(failed):,} runs failed or gave no finite value"
        if conclusion.surrogate.fails(conclusion.inquiry.observations.places).any():
            text += f"{_where_runs_fail(conclusion.inquiry)}, and it stayed away from where they do"
        yield text
    lost = conclusion.failed_fresh_runs.sum()
    if lost:
        total = lost + conclusion.fresh_runs.sum()
        yield f"{lost:,} of the {total:,} fresh runs failed: the values are of the others, which may flatter them"


def _where_runs_fail(inquiry: OptimisationInquiry) -> str:
    """Names the parameter whose values most set the failed runs apart, if one does."""
    observations = inquiry.observations
    places = observations.places[observations.place_of_run]
    best_contrast, text = 0.5, ""
    for factor, column in zip(inquiry.space.factors, places.T, strict=True):
        of_failed, of_others = column[observations.failed], column[~observations.failed]
        low, high = np.quantile(of_failed, [0.05, 0.95], method="nearest")
        contrast = 1 - np.mean((of_others >= low) & (of_others <= high))
        if contrast <= best_contrast or is_share(factor):
            continue
        first, last = factor.quantile(np.array([low, high])).tolist()
        if factor.choices is None:
            best_contrast, text = contrast, f", mostly with {factor.name} from {first:.3g} to {last:.3g}"
        elif low == high:
            best_contrast, text = contrast, f", mostly with {factor.name} = {label(first)}"
    return text
