"""The paper's algorithm: males and females take turns to settle where their fitness is highest."""

import numpy as np

from sweep.jit import kernel


@kernel
def settle(arrivals: np.ndarray, crowding: np.ndarray, mortality: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """Returns the settled eels by (sex, cell), males first.

    Either sex's fitness falls as M/K rises, so the best cell is the one with the least.
    """
    eels = np.zeros((2, len(growth)), np.int64)
    for turn in range(max(arrivals[0], arrivals[1])):
        for sex in range(2):
            if turn < arrivals[sex]:
                best, least = 0, np.inf
                for cell in range(len(growth)):
                    risk = (mortality[cell] + (eels[0, cell] + eels[1, cell]) * crowding[sex]) / growth[cell]
                    if risk < least:
                        best, least = cell, risk
                eels[sex, best] += 1
    return eels
