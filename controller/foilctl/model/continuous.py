"""Recover a continuous-time model from its samples."""

import warnings

import numpy as np
import scipy.linalg

from foilctl.arrays import Array
from foilctl.model.discrete import exponential

_VANISHED = 1e-12  # a mode that shrinks this much in one sample has left no digits to recover it from
_ROUND_TRIP = 1e-8


def undo_sampling(A: Array, B: Array, dt: float) -> tuple[Array, Array]:
    """The (A, B) whose zero-order hold over `dt` is the given pair: the logarithm of ``[[A, B], [0, I]]``."""
    refusal = f"this discrete model (sample time {dt:g} s) has no continuous equivalent"
    remedy = "export the continuous model, and give any delay as loop.delay"
    for pole in np.linalg.eigvals(A):
        if abs(pole) < _VANISHED or (pole.real < 0 and abs(pole.imag) < _ROUND_TRIP * abs(pole)):
            raise ValueError(f"{refusal}, because of its pole at {pole.real:.4g}; {remedy}")
    states, inputs = B.shape
    size = np.abs(B).max(axis=0)
    size[size == 0] = 1.0
    joint = np.block([[A, B / size], [np.zeros((inputs, states)), np.eye(inputs)]])
    with warnings.catch_warnings(action="ignore"):  # SciPy's doubts are settled by the round trip below
        logarithm = np.asarray(scipy.linalg.logm(joint).real, dtype=np.float64)
    if not np.abs(exponential(logarithm) - joint).max() <= _ROUND_TRIP * np.abs(joint).max():
        raise ValueError(f"{refusal} that can be computed accurately; {remedy}")
    return logarithm[:states, :states] / dt, logarithm[:states, states:] * size / dt
