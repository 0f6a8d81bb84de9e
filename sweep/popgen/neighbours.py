"""Physical linkage that a file does not declare, seen in loci that stand next to each other."""

import numpy as np

_MOST_SAMPLES = 100
_MOST_LOCI = 2000
_FEWEST_PAIRS = 20


def neighbours_are_linked(calls: np.ndarray) -> bool:
    """Tells whether r² between neighbouring loci is clearly above that between loci far apart, in one population."""
    calls = calls[:: max(1, -(-len(calls) // _MOST_SAMPLES)), :_MOST_LOCI]
    typed = calls[..., 0] > 0
    highest = calls.max(axis=(0, 2), initial=0)
    dosages = (calls[..., 0] == highest).astype(float) + (calls[..., 1] == highest)
    centred = typed * (dosages - (typed * dosages).sum(axis=0) / np.maximum(typed.sum(axis=0), 1))
    squares = (centred**2).sum(axis=0)
    # Rare alleles of one sample, and calls that fail together, would make neighbours alike without linkage.
    used = (squares > 2.5) & (2 * typed.sum(axis=0) > len(calls))
    if used.sum() <= _FEWEST_PAIRS:
        return False
    scaled = centred[:, used] / np.sqrt(squares[used])
    near, far = ((scaled * np.roll(scaled, lag, axis=1)).sum(axis=0) ** 2 for lag in (1, scaled.shape[1] // 2 - 1))
    excess = near - far
    is_large = near.mean() > 1.5 * far.mean()
    is_significant = excess.mean() > 4 * excess.std() / np.sqrt(len(near))
    return bool(is_large and is_significant)
