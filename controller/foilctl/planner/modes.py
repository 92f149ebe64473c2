"""A model's modes, split into stable and growing ones, and what each node of a plan does to them.

Over a horizon T a growing mode becomes ``e^(pole T)`` times larger, and its rounding would hide the others.
So it is referred back to t = 0, while stable modes, and those that grow only a little, are taken at T. Then
no entry is large.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from foilctl.arrays import Array
from foilctl.model.discrete import exponential, ramp_step


class Modes:
    """``x = basis @ z``, where z is the stable states, then the growing ones, and the two do not interact.

    The referred state is ``(z_stable(T), e^(-growing T) z_growing(T))``: zero exactly when x(T) is.
    """

    def __init__(self, A: Array, horizon: float, steps: int) -> None:
        self.horizon, self.steps = horizon, steps
        balanced, (sizes, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
        growths = np.linalg.eigvals(balanced).real * horizon
        cut = _widest_gap(growths) / horizon
        form, rotation, count = scipy.linalg.schur(balanced, sort=lambda real, _: real < cut)
        self.growth = float(growths.max())
        self.stable: Array = form[:count, :count].real
        self.growing: Array = form[count:, count:].real
        shear = np.eye(len(A))
        if 0 < count < len(A):
            shear[:count, count:] = scipy.linalg.solve_sylvester(
                self.stable, -self.growing, form[:count, count:]
            )
        self.inverse: Array = shear @ rotation.real.T / sizes
        self.basis: Array = sizes[:, None] * rotation.real @ (2 * np.eye(len(A)) - shear)

    def from_start(self) -> Array:
        """The map from x(0) to the referred state."""
        return _diagonal(exponential(self.stable * self.horizon), np.eye(len(self.growing))) @ self.inverse

    def from_end(self) -> Array:
        """The map from x(T) to the referred state."""
        return _diagonal(np.eye(len(self.stable)), exponential(-self.growing * self.horizon)) @ self.inverse

    def to_end(self) -> Array:
        """The map from the referred state to x(T)."""
        return self.basis @ _diagonal(np.eye(len(self.stable)), exponential(self.growing * self.horizon))

    def from_nodes(self, B: Array, steps: int | None = None) -> Array:
        """[state, input, node]: the referred state after a unit of one input at one node, through `B`."""
        steps = steps or self.steps
        drive, count, h = self.inverse @ B, len(self.stable), self.horizon / steps
        forwards = _node_responses(self.stable, drive[:count], h, steps)
        backwards = _node_responses(-self.growing, drive[count:], h, steps)[..., ::-1]
        return np.concatenate([forwards, backwards])


def _diagonal(stable: Array, growing: Array) -> Array:
    corner = np.zeros((len(stable), len(growing)))
    return np.block([[stable, corner], [corner.T, growing]])


def _widest_gap(growths: Array) -> float:
    """A growth between 1 and 5 that is far from every mode's, so that a split there is well conditioned."""
    marks = np.unique(np.clip(np.r_[growths, 1.0, 5.0], 1.0, 5.0))
    widest = np.diff(marks).argmax()
    return float(marks[widest] + marks[widest + 1]) / 2


def _node_responses(A: Array, B: Array, h: float, steps: int) -> Array:
    """Node k leaves ``F^(steps-1-k) G0 + F^(steps-k) G1`` at the end. Powers come from doubling."""
    states, inputs = B.shape
    responses = np.zeros((steps + 1, states, inputs))
    if states:
        F, G0, G1 = ramp_step(A, B, h)
        powers = np.hstack([G0, G1])[None]
        while len(powers) < steps:
            powers, F = np.concatenate([powers, F @ powers[: steps - len(powers)]]), F @ F
        responses[:-1] += powers[::-1, :, :inputs]
        responses[1:] += powers[::-1, :, inputs:]
    return responses.transpose(1, 2, 0)


def name_mode(A: Array, direction: Array, names: Sequence[str]) -> str:
    """Describe the mode of A that the row `direction` of the state mostly measures."""
    poles, shapes = np.linalg.eig(A.T)
    return describe_mode(poles[np.abs(direction @ shapes).argmax()], direction, names)


def lasting_mode(A: Array, subspace: Array, slowest: float, names: Sequence[str]) -> str | None:
    """Describe a mode of A in the invariant `subspace` that decays no faster than `slowest`, if any."""
    poles, shapes = np.linalg.eig(subspace.T @ A @ subspace)
    if not len(poles) or poles.real.max() < -slowest:
        return None
    worst = poles.real.argmax()
    return describe_mode(poles[worst], np.abs(subspace @ shapes[:, worst]), names)


def describe_mode(pole: complex, direction: Array, names: Sequence[str]) -> str:
    shares = np.abs(direction)
    leading = [names[i] for i in np.argsort(-shares)[:3] if shares[i] >= 0.3 * shares.max()]
    real = pole.real if abs(pole.real) > 1e-9 * max(abs(pole), 1e-3) else 0.0
    value = f"{real:.4g}" + (f" +- {abs(pole.imag):.4g}j" if pole.imag else "")
    return f"the mode at {value} per second (mostly {', '.join(leading)})"
