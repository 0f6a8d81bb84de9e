"""The finding that opens a report, and the order of what follows it."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

LEAD = "Finding"


def is_lead(heading: str, item: Any) -> bool:
    """Returns whether this is the text that opens the report.

    `along` adds the setting to the heading, after a comma.
    """
    return isinstance(item, str) and heading.partition(", ")[0] == LEAD


def has_figure(findings: Mapping[str, Any]) -> bool:
    """Returns whether any of the findings is a figure."""
    return any(isinstance(item, Figure) for item in findings.values())


def merged(from_analysis: Mapping[str, Any], from_method: Mapping[str, Any], subject: str) -> dict[str, Any]:
    """Returns the findings of an analysis and those of a method, such as a calibration, in the report's order.

    An analysis that has an opening text leads, with its figures. The method's sentence then goes under `subject`.
    """
    entries = list(from_analysis.items())
    if not any(is_lead(heading, item) for heading, item in entries):
        return {**from_method, **from_analysis}
    last_leading = max(
        position
        for position, (heading, item) in enumerate(entries)
        if is_lead(heading, item) or isinstance(item, Figure)
    )
    opening = dict(entries[: last_leading + 1])
    renamed = {subject if heading == LEAD else heading: item for heading, item in from_method.items()}
    return {**opening, **renamed, **from_analysis}


def listed(words: Sequence[str], most: int = 4) -> str:
    """Returns words as "a, b and c", or as "a, b, c and 5 more" if there are over `most`."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
