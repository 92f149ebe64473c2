"""Exact steps of a linear model."""

import numpy as np
import scipy.linalg

from foilctl.arrays import Array


def exponential(A: Array) -> Array:
    """The matrix exponential.

    It is scaled and squared here because SciPy's squaring takes a shortcut on triangular matrices that
    loses most digits where two eigenvalues nearly coincide, as the boat's two zero poles do in Schur form.
    """
    halvings = max(int(np.frexp(np.abs(A).sum(axis=0).max(initial=0.0))[1]) + 1, 0)
    result: Array = np.asarray(scipy.linalg.expm(np.ldexp(A, -halvings)), dtype=np.float64)
    for _ in range(halvings):
        result = result @ result
    return result


def ramp_step(A: Array, B: Array, h: float) -> tuple[Array, Array, Array]:
    """(F, G0, G1) with ``x(h) = F x(0) + G0 u(0) + G1 u(h)``, for ``x' = A x + B u`` under a ramp in u."""
    states, inputs = B.shape
    size = np.abs(B * h).max(axis=0, initial=0.0)
    size[size == 0] = 1.0  # B enters linearly, so its scale need not cost squarings
    level, slope = slice(states, states + inputs), slice(states + inputs, None)
    joint = np.zeros((states + 2 * inputs, states + 2 * inputs))
    joint[:states, :states] = A * h
    joint[:states, level] = B * h / size
    joint[level, slope] = np.eye(inputs)
    step = exponential(joint)[:states]
    return step[:, :states].copy(), (step[:, level] - step[:, slope]) * size, step[:, slope] * size
