"""A planner's arguments, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array, as_array, as_number, one_or_each
from foilctl.craft.settings import NORMS
from foilctl.model.linear import MAX_INPUTS, MAX_STATES, LinearModel

MAX_STEPS = 10_000
EXTREME = 1e30  # of a weight or a horizon, and of its inverse


@dataclass(frozen=True, eq=False)
class Settings:
    """Limits have one value per input, and are infinite where there is none."""

    horizon: float
    steps: int
    alpha: float
    beta: float
    gamma: float
    norm: str
    epsilon: float
    end_weight: Array | None
    u_min: Array
    u_max: Array
    rate_max: Array
    max_iterations: int | None

    @property
    def step(self) -> float:
        return self.horizon / self.steps

    @property
    def exact(self) -> bool:
        return self.epsilon == 0 and self.end_weight is None

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite([self.u_min, self.u_max, self.rate_max]).any())


def checked(
    model: LinearModel,
    *,
    horizon: float,
    steps: int,
    alpha: float,
    beta: float,
    gamma: float,
    norm: str,
    epsilon: float = 0.0,
    end_weight: ArrayLike | None = None,
    u_min: ArrayLike | None = None,
    u_max: ArrayLike | None = None,
    rate_max: ArrayLike | None = None,
    max_iterations: int | None = None,
) -> Settings:
    states, inputs = _checked_shape(model)
    if not isinstance(norm, str) or norm not in NORMS:
        raise ValueError(f"norm must be {' or '.join(map(repr, NORMS))}, got {norm!r:.60}")
    settings = Settings(
        _moderate("horizon", horizon, positive=True),
        _whole("steps", steps, 2, MAX_STEPS),
        _moderate("alpha", alpha),
        _moderate("beta", beta),
        _moderate("gamma", gamma),
        norm,
        _moderate("epsilon", epsilon, most=1e200),
        None if end_weight is None else _semidefinite(end_weight, states + inputs),
        *_limits(u_min, u_max, rate_max, inputs),
        None if max_iterations is None else _whole("max_iterations", max_iterations, 1, 10**12),
    )
    if not (settings.alpha or settings.beta or settings.gamma):
        raise ValueError("alpha, beta and gamma are all zero: give at least one of them a weight")
    if settings.epsilon and end_weight is not None:
        raise ValueError("give epsilon or end_weight, not both: end_weight is the general form of epsilon")
    return settings


def _checked_shape(model: LinearModel) -> tuple[int, int]:
    if not isinstance(model, LinearModel):
        raise ValueError(
            f"model must be a LinearModel, got a {type(model).__name__}; "
            "see LinearModel(A, B) and LinearModel.from_system"
        )
    states, inputs = model.B.shape
    if states > MAX_STATES or inputs > MAX_INPUTS:
        raise ValueError(
            f"model has {states} states and {inputs} inputs; the planner takes at most "
            f"{MAX_STATES} states and {MAX_INPUTS} inputs"
        )
    return states, inputs


def _moderate(name: str, value: object, *, positive: bool = False, most: float = EXTREME) -> float:
    number = as_number(name, value, positive=positive)
    if number and not 1 / EXTREME <= number <= most:
        raise ValueError(f"{name} must be between {1 / EXTREME:g} and {most:g}, got {number:g}")
    return number


def _whole(name: str, value: object, least: int, most: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or not least <= int(value) <= most:  # type: ignore[call-overload]
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, got {value!r:.60}")
    return int(value)  # type: ignore[call-overload,no-any-return]


def _limits(u_min: object, u_max: object, rate_max: object, inputs: int) -> tuple[Array, Array, Array]:
    low = one_or_each("u_min", -np.inf if u_min is None else u_min, inputs, infinite=True)
    high = one_or_each("u_max", np.inf if u_max is None else u_max, inputs, infinite=True)
    rate = one_or_each("rate_max", np.inf if rate_max is None else rate_max, inputs, infinite=True)
    for i in range(inputs):
        if low[i] > high[i] or low[i] == np.inf or high[i] == -np.inf:
            raise ValueError(f"u_min must not pass u_max, but input {i} has {low[i]:g} and {high[i]:g}")
        if rate[i] <= 0:
            raise ValueError(f"rate_max must be above zero, but input {i} has {rate[i]:g}")
    return low, high, rate


def _semidefinite(value: ArrayLike, size: int) -> Array:
    weight = as_array("end_weight", value)
    if weight.shape != (size, size):
        raise ValueError(
            f"end_weight must be {size} by {size}, the states then the inputs, got {weight.shape}"
        )
    sizes = np.sqrt(np.abs(np.diag(weight)))
    sizes[sizes == 0] = sizes.max() or 1.0
    scaled = weight / np.outer(sizes, sizes)
    if np.abs(scaled - scaled.T).max() > 1e-6:
        raise ValueError("end_weight must be symmetric")
    weight = (weight + weight.T) / 2
    if np.linalg.eigvalsh(weight / np.outer(sizes, sizes))[0] < -1e-8:
        least = np.linalg.eigvalsh(weight)[0]
        raise ValueError(f"end_weight must be positive semidefinite, but has the eigenvalue {least:.3g}")
    return weight
