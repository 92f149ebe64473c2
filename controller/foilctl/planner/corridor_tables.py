"""Build the corridor's tables and memory from the settings."""

import numpy as np

from foilctl.arrays import Array
from foilctl.compiled.lanes import LANES, aligned, pad, padded
from foilctl.model.discrete import ramp_step
from foilctl.model.linear import LinearModel
from foilctl.planner.problem.corridor import Corridor, CorridorTables
from foilctl.planner.settings import Settings

MOST_GROWTH = 36.0  # of a mode over the horizon: e^36 magnifies rounding to the size of the outputs


def corridor_tables(model: LinearModel, settings: Settings, from_end: Array) -> CorridorTables:
    """`from_end` maps x(horizon) to the target of the terminal rows."""
    Z, (states, inputs) = settings.outputs, model.B.shape
    if Z is None:
        empty = {name: np.zeros((1, LANES)) for name in ("T", "transposed", "C", "from_u0", "from_force")}
        return CorridorTables.zeros(1, from_end=np.zeros((1, 1)), **empty)
    if (growth := np.linalg.eigvals(model.A).real.max() * settings.horizon) > MOST_GROWTH:
        raise ValueError(
            f"horizon is too long for outputs: a mode grows by e^{growth:.0f} within it, so rounding would "
            f"decide where they lie; shorten it to {settings.horizon * (MOST_GROWTH - 0.1) / growth:.3g} s"
        )
    F, H0, H1 = ramp_step(model.A, np.eye(states), settings.step)
    _, G0, G1 = ramp_step(model.A, model.B, settings.step)
    T = np.block([[F, F @ G1 + G0], [np.zeros((inputs, states)), np.eye(inputs)]])
    C = np.hstack([Z, Z @ G1])
    return CorridorTables(
        outputs=len(Z),
        states=states,
        inputs=inputs,
        width=padded(states + inputs),
        T=pad(T),
        transposed=pad(T.T),
        C=pad(C),
        from_u0=pad(np.hstack([-G1.T, np.eye(inputs)])),
        from_force=pad(np.pad(np.vstack([H0.T, H1.T]), [(0, 0), (0, inputs)])),
        from_end=np.ascontiguousarray(from_end),
        weighs_end=settings.end_weight is None or bool(settings.end_weight.any()),
        gain=_gains(T, C, states, settings.steps) / np.exp(max(growth, 0)),
        growth=np.exp(max(growth, 0)),
    )


def _gains(T: Array, C: Array, states: int, steps: int) -> Array:
    """The peak of each output's response to steps of one in all inputs, with the worst signs."""
    responses = C[None]
    while len(responses) < steps:
        responses, T = np.concatenate([responses, responses[: steps - len(responses)] @ T]), T @ T
    return np.asarray(np.abs(responses[..., states:]).sum(axis=2).max(axis=0))


def new_corridor(tables: CorridorTables, settings: Settings) -> Corridor:
    """A corridor with the settings' bounds and weights at every node."""
    shape = (settings.steps + 1, tables.outputs) if tables.outputs else (1, 1)
    return Corridor.zeros(
        shape[0] * shape[1],
        offset=np.zeros(shape),
        low=np.full(shape, settings.z_min),
        high=np.full(shape, settings.z_max),
        weight=np.full(shape, settings.z_weight),
        force=np.zeros((shape[0], max(tables.states, 1))),
        z=np.zeros(shape),
        tables=tables,
        x0=np.zeros(max(tables.states, 1)),
        free=np.zeros(shape),
        stage=aligned(np.zeros((2, padded(tables.width)))),
        gradient=np.zeros(shape[0] * max(tables.inputs, 1)),
    )
