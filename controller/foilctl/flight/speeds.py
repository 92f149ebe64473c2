"""The speeds that a boat's controller is precomputed for, and what it may be ordered to hold."""

import math

import numpy as np

from foilctl.arrays import Array
from foilctl.craft.craft import Craft
from foilctl.flight.kernels.orders import BAD_SPEED, NO_EQUILIBRIUM, Orders
from foilctl.model.linear import LinearModel

RATIO = 1.04  # between neighbours, so the model is never 2% off the speed; the trim follows it exactly
MOST_GEARS = 60


def gears(craft: Craft) -> tuple[range, float]:
    """The powers of a ratio by which the precomputed speeds differ from the craft's own, and that ratio."""
    boat = craft.hydrofoil
    if boat is None:
        return range(1), RATIO
    slow, fast = (math.log(speed / boat.speed) for speed in _range(craft))
    step = max(math.log(RATIO), (fast - slow) / MOST_GEARS)
    return range(math.floor(slow / step + 0.499), math.floor(fast / step + 0.501) + 1), math.exp(step)


def model_in(craft: Craft, gear: int) -> LinearModel:
    boat = craft.hydrofoil
    return craft.model if boat is None or gear == 0 else boat.linearise(boat.speed * gears(craft)[1] ** gear)


def _range(craft: Craft) -> tuple[float, float]:
    boat = craft.hydrofoil
    return (0.0, 0.0) if boat is None else (min(boat.speed_min, boat.speed), max(boat.speed_max, boat.speed))


def orders_for(craft: Craft, ref: Array, ref_trim: Array) -> Orders:
    model, boat, (powers, ratio) = craft.model, craft.hydrofoil, gears(craft)
    slowest, fastest = _range(craft)
    return Orders(
        ref=ref,
        ref_trim=ref_trim,
        usual_speed=boat.speed if boat else 0.0,
        slowest=slowest,
        fastest=fastest,
        lowest_gear=powers[0],
        gear_ratio=ratio,
        attack=boat.trim() if boat else np.zeros_like(ref_trim),
        dynamics=np.hstack([model.A, model.B]),
        to_trim=np.ascontiguousarray(-np.linalg.pinv(model.B) @ model.A),
        low=craft.limits.u_min.copy(),
        high=craft.limits.u_max.copy(),
        trial=np.zeros_like(ref_trim),
    )


def explain_refusal(craft: Craft, verdict: int, speed: float | None, has_ref: bool) -> str:
    if verdict == BAD_SPEED and craft.hydrofoil is None:
        return "speed is for a craft that is given by its geometry; this one has a single model"
    if verdict == BAD_SPEED:
        slowest, fastest = _range(craft)
        return f"speed must be from {slowest:g} to {fastest:g} m/s for this craft, got {speed:g}"
    if verdict == NO_EQUILIBRIUM:
        return "ref is not a state that steady inputs can hold"
    asked = (
        "ref"
        if speed is None
        else f"ref at a speed of {speed:g} m/s"
        if has_ref
        else f"a speed of {speed:g} m/s"
    )
    return f"{asked} needs inputs beyond their limits"
