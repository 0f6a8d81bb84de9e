import numpy as np


def assert_gradient(log_density, x, *arguments, step=1e-6):
    """The kernel's gradient against central differences of its value."""
    value, gradient = log_density(x, *arguments)
    assert np.isfinite(value)
    differences = [
        (log_density(x + shift, *arguments)[0] - log_density(x - shift, *arguments)[0]) / (2 * step)
        for shift in step * np.eye(x.size)
    ]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-5 + 1e-9 * abs(value))
