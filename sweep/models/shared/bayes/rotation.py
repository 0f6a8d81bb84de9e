"""The change of variables of `whitening`, for each model's kernel. It leaves out what `centre` does not reach."""

import numpy as np

from sweep.jit import kernel


@kernel
def position(centre: np.ndarray, axes: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Returns x = centre + axes·z. Elements beyond the length of `centre` stay as they are."""
    x = z.copy()
    if centre.size:
        moved = np.dot(axes, z[: centre.size])
        for i in range(centre.size):
            x[i] = centre[i] + moved[i]
    return x


@kernel
def along_axes(axes: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Turns the gradient by x into that by z, in place."""
    if axes.size:
        turned = np.dot(axes.T, gradient[: len(axes)])
        for i in range(turned.size):
            gradient[i] = turned[i]
    return gradient
