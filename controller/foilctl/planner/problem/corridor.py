"""The corridor: a quadratic penalty on outputs that lie outside their bounds.

    sum over nodes 1 to steps and over outputs of   weight v^2 / 2,      v = z - clip(z, low, high)

The outputs come from stepping the model. With ``x_k+1 = F x_k + G0 u_k + G1 u_k+1``, the stage vector ``y_k =
(x_k - G1 u_k, u_k)`` has a first part that depends on ``y_k-1`` alone, and ``z_k = C y_k + offset_k``.
"""

import math

from foilctl.compiled.jit import entry, inlined, kernel, short, summing
from foilctl.compiled.lanes import WIDE, PaddedMatrix, add_scaled, combine, dot
from foilctl.compiled.record import Constants, Record
from foilctl.compiled.vectors import EPSILON, add_product, clip, copy, fill, larger
from foilctl.compiled.views import Matrix, Vector

LINE_SEARCH_STEPS = 20
FAR = 1e60  # a normalised bound is no further from its output
TINY = 1e-100


class CorridorTables(Constants):
    """Without a corridor there are no outputs, and the arrays hold one row of zeros."""

    outputs: int
    states: int
    inputs: int
    width: int  # states + inputs, padded
    T: PaddedMatrix  # from y_k to y_k+1, if the inputs stay where they are
    transposed: PaddedMatrix
    C: PaddedMatrix
    from_u0: PaddedMatrix  # row i is what u0[i] adds to y_0
    from_force: PaddedMatrix  # row a is what f_k[a] adds to x_k+1, and row states + a what f_k+1[a] adds
    from_end: Matrix  # from x(horizon) to the target
    weighs_end: bool  # otherwise the terminal rows are zero
    gain: Vector  # the most that each output moves under inputs of size one, without `growth`
    growth: float  # the factor by which the fastest mode grows over the horizon, and at least one


class Corridor(Record):
    """The matrices have one row for each node, and are in the caller's units. A caller may change them."""

    offset: Matrix
    low: Matrix
    high: Matrix
    weight: Matrix
    force: Matrix  # f, with one column for each state
    force_moves_end: bool = True  # False if the caller has put the force into `Solver.force_term` as well
    z: Matrix  # the result
    tables: CorridorTables
    x0: Vector
    free: Matrix  # the offset, plus the response to the force
    stage: PaddedMatrix  # two stage vectors
    # The normalised problem has one value for each node and output, measured from the starting plan's z.
    active: bool = False
    count: int = 0  # of those values, or zero while the corridor is not `active`
    size: float = 1.0  # of a normalised input or output
    gradient: Vector  # of the penalty, by the inputs
    price: float = 0.0  # the normalised weight of a weight of one
    change: Vector
    lowest: Vector
    highest: Vector
    curvature: Vector
    slope: Vector  # of the penalty, by the outputs
    step: Vector  # of the outputs, in a full Newton step
    stiffest: float = 0.0  # about the penalty's largest second derivative by the inputs
    penalty: float = 0.0
    rounding: float = 0.0  # of the gradient


@inlined
def set_active(corridor: Corridor, active: bool) -> None:
    corridor.active, corridor.count = active, len(corridor.change) if active else 0
    corridor.penalty = corridor.rounding = corridor.stiffest = 0.0


@kernel
def prepare(corridor: Corridor, x0: Vector, target: Vector) -> float:
    """Add the force's effect to the outputs and the target. Return the data's size, or NaN if it is bad."""
    tables, total, forced, valid = corridor.tables, 0.0, 0.0, True
    copy(corridor.x0, x0, tables.states)
    for k in range(len(corridor.z)):
        for j in range(tables.outputs):
            low, high, weight = corridor.low[k, j], corridor.high[k, j], corridor.weight[k, j]
            corridor.free[k, j] = corridor.offset[k, j]
            total += abs(corridor.offset[k, j]) + abs(clip(0.0, low, high)) + weight
            valid &= (low <= high) & (weight >= 0)
        for a in range(tables.states):
            forced += abs(corridor.force[k, a])
    if forced > 0:
        _add_force(corridor, target)
    return total + forced if valid else math.nan


@kernel
def _add_force(corridor: Corridor, target: Vector) -> None:
    tables, x, following, width = corridor.tables, corridor.stage[0], corridor.stage[1], corridor.tables.width
    fill(x, 0.0, width)
    for k in range(1, len(corridor.z)):
        combine(following, x, tables.transposed, tables.states, width)
        for a in range(tables.states):
            add_scaled(following, following, corridor.force[k - 1, a], tables.from_force[a], width)
            add_scaled(
                following, following, corridor.force[k, a], tables.from_force[tables.states + a], width
            )
        x, following = following, x
        for j in range(tables.outputs):
            corridor.free[k, j] += dot(tables.C[j], x, width)
    if corridor.force_moves_end:
        add_product(target, tables.from_end, x)


@entry
def simulate(corridor: Corridor, u: Vector, factor: float) -> bool:
    """Compute `corridor.z` for the inputs ``factor u``. Return whether a weighted bound is passed."""
    if corridor.tables.width == WIDE:  # a copy with a constant size, for small crafts
        return _simulate(corridor, u, factor, WIDE)
    return _simulate(corridor, u, factor, corridor.tables.width)


@short
def _simulate(corridor: Corridor, u: Vector, factor: float, width: int) -> bool:
    tables, nodes, outside = corridor.tables, len(corridor.z), 0.0
    y, following, states = corridor.stage[0], corridor.stage[1], tables.states
    fill(y, 0.0, width)
    copy(y, corridor.x0, states)
    for i in range(tables.inputs):
        add_scaled(y, y, factor * u[i * nodes], tables.from_u0[i], width)
    for k in range(nodes):
        for i in range(tables.inputs):
            y[states + i] = factor * u[i * nodes + k]
        combine(following, y, tables.transposed, states + tables.inputs, width)
        for j in range(tables.outputs):
            corridor.z[k, j] = z = corridor.free[k, j] + dot(tables.C[j], y, width)
            beyond = larger(corridor.low[k, j] - z, z - corridor.high[k, j])
            outside = larger(outside, beyond if k * corridor.weight[k, j] > 0 else 0.0)
        y, following = following, y
    return outside > 0


@kernel
def demand(corridor: Corridor, u: Vector, factor: float) -> tuple[float, float]:
    """Estimate how far the inputs ``factor u`` must move to enter the corridor, and the penalty's slope."""
    distance, slope = 0.0, 0.0
    simulate(corridor, u, factor)
    for k in range(1, len(corridor.z)):
        for j in range(corridor.tables.outputs):
            z, gain, weight = corridor.z[k, j], corridor.tables.gain[j], corridor.weight[k, j]
            v = abs(z - clip(z, corridor.low[k, j], corridor.high[k, j]))
            if weight * gain > 0:
                distance, slope = larger(distance, v / gain), slope + weight * v * gain
    return distance, slope


@kernel
def restart(corridor: Corridor, u: Vector) -> None:
    """Measure the normalised outputs from those of `u`, if the corridor is active.

    From here on a method only adds its steps to `change`. Simulating again would add new rounding each time,
    which growing modes magnify.
    """
    if corridor.active:
        outputs, inverse, stiffest = corridor.tables.outputs, 1 / corridor.size, 0.0
        simulate(corridor, u, corridor.size)
        fill(corridor.change, 0.0, corridor.count)
        for k in range(len(corridor.z)):
            for j in range(outputs):
                z, place = corridor.z[k, j], k * outputs + j
                corridor.lowest[place] = clip((corridor.low[k, j] - z) * inverse, -FAR, FAR)
                corridor.highest[place] = clip((corridor.high[k, j] - z) * inverse, -FAR, FAR)
                corridor.curvature[place] = corridor.price * corridor.weight[k, j] if k else 0.0
                stiffest = larger(stiffest, corridor.curvature[place] * corridor.tables.gain[j] ** 2)
        corridor.stiffest = stiffest * (len(corridor.z) + corridor.tables.growth**2)


@kernel
def restart_from(corridor: Corridor, origin: Vector, u: Vector) -> None:
    """Take the outputs of `u`, but measure them from those of `origin`."""
    outputs = corridor.tables.outputs
    simulate(corridor, u, corridor.size)
    for k in range(len(corridor.z)):
        copy(corridor.step[k * outputs :], corridor.z[k], outputs)
    restart(corridor, origin)
    for k in range(len(corridor.z)):
        for j in range(outputs):
            place = k * outputs + j
            corridor.change[place] = (corridor.step[place] - corridor.z[k, j]) / corridor.size


@kernel
def has_drifted(corridor: Corridor, u: Vector, allowed: float) -> bool:
    """Restart at `u`, and return whether that changes the penalty by more than `allowed` and rounding."""
    find_penalty(corridor)
    tracked = corridor.penalty
    restart(corridor, u)
    find_penalty(corridor)
    return abs(corridor.penalty - tracked) > allowed + 16 * corridor.rounding


@summing
def find_penalty(corridor: Corridor) -> None:
    """Bring `penalty` and `slope` up to date with `change`."""
    total = 0.0
    for place in range(corridor.count):
        v = corridor.change[place] - nearest_inside(corridor, place)
        corridor.slope[place] = corridor.curvature[place] * v
        total += corridor.curvature[place] * v * v
    corridor.penalty = total / 2


@inlined
def nearest_inside(corridor: Corridor, place: int) -> float:
    return clip(corridor.change[place], corridor.lowest[place], corridor.highest[place])


@inlined
def active_curvature(corridor: Corridor, place: int) -> float:
    """The penalty's second derivative at the current outputs."""
    inside = (corridor.lowest[place] < corridor.change[place]) & (
        corridor.change[place] < corridor.highest[place]
    )
    return 0.0 if inside else corridor.curvature[place]


@entry
def find_input_gradient(corridor: Corridor) -> None:
    """Turn `slope` into `gradient`, by stepping the adjoint ``p_k = C' slope_k + T' p_k+1`` backwards."""
    if corridor.tables.width == WIDE:
        _step_adjoint(corridor, WIDE)
    else:
        _step_adjoint(corridor, corridor.tables.width)


@short
def _step_adjoint(corridor: Corridor, width: int) -> None:
    tables, nodes, total = corridor.tables, len(corridor.z), 0.0
    later, adjoint = corridor.stage[0], corridor.stage[1]
    fill(later, 0.0, width)
    for k in range(nodes - 1, -1, -1):
        combine(adjoint, later, tables.T, tables.states, width)
        for j in range(tables.outputs):
            slope = corridor.slope[k * tables.outputs + j]
            add_scaled(adjoint, adjoint, slope, tables.C[j], width)
            total += abs(slope) * tables.gain[j]
        for i in range(tables.inputs):
            corridor.gradient[i * nodes + k] = adjoint[tables.states + i]
        later, adjoint = adjoint, later
    corridor.rounding = 16 * EPSILON * total * tables.growth


@entry
def advance(corridor: Corridor, decrease: float, longest: float) -> tuple[float, float]:
    """Move the outputs along `step`, by the share up to `longest` that minimises the objective.

    `decrease` is minus the objective's slope along the Newton step. Return the share, and the error of the
    step's quadratic model there, which is zero unless an output has crossed a bound.
    """
    low, high, share = 0.0, longest, longest
    slope, curvature, error = along_step(corridor, decrease, share)
    for _ in range(LINE_SEARCH_STEPS if error > 0 and slope > 0 else 0):
        low, high = (low, share) if slope > 0 else (share, high)
        guess = share - slope / larger(curvature, TINY)
        share = guess if low < guess < high else (low + high) / 2
        slope, curvature, error = along_step(corridor, decrease, share)
        if abs(slope) < 1e-3 * decrease and error > 0:
            break
    for place in range(corridor.count):
        corridor.change[place] += share * corridor.step[place]
    return share, error


@summing
def along_step(corridor: Corridor, decrease: float, share: float) -> tuple[float, float, float]:
    """Return the objective's first two derivatives at this share of the step, and the model's error."""
    slope, curvature, error = decrease * (share - 1), decrease, 0.0
    for place in range(corridor.count):
        z, dz, weight = corridor.change[place], corridor.step[place], corridor.curvature[place]
        lowest, highest, after = corridor.lowest[place], corridor.highest[place], z + share * dz
        was_inside, is_inside = (lowest < z) & (z < highest), (lowest < after) & (after < highest)
        # The model keeps the bound that the output was beyond, or has no penalty if it was inside.
        unmodelled = (after if was_inside else clip(z, lowest, highest)) - clip(after, lowest, highest)
        slope += weight * dz * unmodelled
        curvature += weight * dz * dz * ((1.0 if was_inside else 0.0) - (1.0 if is_inside else 0.0))
        error += weight * unmodelled * unmodelled
    return slope, curvature, error / 2
