"""A craft's own sizes and times, from which every default of the estimator and the ride policy follows."""

from dataclasses import dataclass

import numpy as np

from foilctl.arrays import Array
from foilctl.craft.craft import Craft
from foilctl.model.discrete import ramp_step
from foilctl.model.linear import growth_rate

SAMPLES = 20
CLEAR_OF_NOISE = (
    15.0  # an input without limits gets the authority to move the median sensor by so many sigmas
)
QUIET = 0.003  # of a state's size: the noise that is assumed where y has none


@dataclass(frozen=True, eq=False)
class Scales:
    """
    Attributes
    ----------
    reflex
        The time in which the craft can be expected to answer a disturbance.
    authority
        How far each input can move.
    sizes
        How far the inputs' authority moves each state of the model within `reflex`.
    ride
        The same for the ride error, as the root mean square over the inputs.
    C, noise
        The sensors, or stand-ins for the whole state.
    """

    reflex: float
    authority: Array
    sizes: Array
    ride: float
    C: Array
    noise: Array


def scales_of(craft: Craft) -> Scales:
    limits, states = craft.limits, len(craft.model.A)
    span = (limits.u_max - limits.u_min) / 2
    reflex = _reflex(craft, span)
    steps = _step_responses(craft, reflex)[:, :states]  # [time, state, input]
    authority = np.where(np.isfinite(span) & (span > 0), span, limits.rate_max * reflex / 0.6)
    authority = np.where(np.isfinite(authority), authority, _authority_from_noise(craft, steps))
    sizes = np.linalg.norm(np.abs(steps * authority).max(axis=0), axis=1)
    sizes[sizes == 0] = sizes.max() or 1.0
    ride = np.linalg.norm(craft.steady @ steps * authority, axis=1).max(axis=0)
    C, noise = (craft.sensors.C, craft.sensors.noise) if craft.sensors else (np.eye(states), QUIET * sizes)
    noise = np.maximum(noise, 1e-6 * np.maximum(np.abs(C) @ sizes, 1e-100))
    return Scales(reflex, authority, sizes, float(np.sqrt(np.mean(ride**2))), C, noise)


def _reflex(craft: Craft, span: Array) -> float:
    """As slow as the horizon, the servos and the loop ask for, but no slower than the craft falls over."""
    loop, sweeps = craft.loop, np.where(np.isfinite(span), span, 0.0) / craft.limits.rate_max
    lag = 0.0 if craft.lag is None else craft.lag.max()
    wanted = max(craft.plan.horizon / 5, 0.6 * sweeps.max(), 2 * lag, 6 * (loop.delay + loop.period))
    fall = growth_rate(craft.model)
    return float(max(min(wanted, 1 / fall if fall > 0 else np.inf), 3 * loop.period))


def _step_responses(craft: Craft, duration: float) -> Array:
    model = craft.planned_model
    F, G0, G1 = ramp_step(model.A, model.B, duration / SAMPLES)
    responses = [G0 + G1]
    while len(responses) < SAMPLES:
        responses.append(F @ responses[-1] + responses[0])
    return np.array(responses)


def _authority_from_noise(craft: Craft, steps: Array) -> Array:
    if craft.sensors is None or not craft.sensors.noise.all():
        return np.full(steps.shape[2], 0.1)
    heard = np.abs(craft.sensors.C / craft.sensors.noise[:, None] @ steps).max(axis=(0, 2))
    return np.full(steps.shape[2], CLEAR_OF_NOISE / np.median(heard[heard > 0]) if heard.any() else 0.1)
