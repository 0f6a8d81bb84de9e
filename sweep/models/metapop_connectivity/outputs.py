"""Management units: groups of populations joined by chains of links."""

import numpy as np


def label_units(linked: np.ndarray, inhabited: np.ndarray) -> np.ndarray:
    """Numbers the units from 1, in the order of their first population. A link either way joins; the empty get 0."""
    joined = (linked | linked.T) & inhabited
    units = np.zeros(len(linked), int)
    for first in np.flatnonzero(inhabited):
        reached = (units == 0) & (np.arange(len(units)) == first)
        number = units.max() + 1
        while reached.any():
            units[reached] = number
            reached = joined[reached].any(axis=0) & (units == 0)
    return units
