"""Everything that can be computed before the first state: the solver's tables, and its memory."""

from functools import cached_property

import numpy as np
import scipy.linalg

from foilctl.arrays import Array
from foilctl.compiled.lanes import aligned, padded
from foilctl.model.linear import LinearModel
from foilctl.planner.corridor_tables import corridor_tables, new_corridor
from foilctl.planner.methods import new_workspace
from foilctl.planner.problem.normalised import HUGE, Problem
from foilctl.planner.records import FIGURES, Solver, SolverTables
from foilctl.planner.settings import Settings
from foilctl.planner.start import WarmStart
from foilctl.planner.terminal import TerminalCondition, scaled_condition, terminal_condition

WORST_SOFT_CONDITION = 1e13


class Quadratic:
    """One input's quadratic cost ``u'Hu / 2``, as masses and a stiffness, divided by `unit` to be near one.

    The exact integral of alpha u^2 is the trapezoid rule's with a slightly lower stiffness. A cost of travel
    alone gets a stiffness too, to break ties.
    """

    def __init__(self, settings: Settings) -> None:
        n, h = settings.steps, settings.step
        self.travel_only = settings.alpha == settings.beta == 0
        mass, stiffness = settings.alpha * h, (settings.beta + self.travel_only) / h - settings.alpha * h / 6
        self.unit = mass * n + 10 * max(stiffness, 0) / n
        self.mass = np.r_[0.5, np.ones(n - 1), 0.5] * mass / self.unit
        self.stiffness = stiffness / self.unit
        self.free = slice(1, n + (settings.end_weight is not None))
        diagonal = (self.mass + np.r_[1, np.full(n - 1, 2), 1] * self.stiffness)[self.free]
        self._root = scipy.linalg.cholesky_banded(
            [diagonal, np.full_like(diagonal, -self.stiffness)], lower=True
        )

    def halfway(self, rows: Array) -> Array:
        """Return ``rows H^-1/2`` on the free nodes, with all inputs side by side."""
        flat = rows[..., self.free].reshape(-1, self._root.shape[1])
        return np.asarray(scipy.linalg.solve_banded((1, 0), self._root, flat.T)).T.reshape(len(rows), -1)

    def response(self, loads: Array) -> Array:
        """Return ``loads H^-1``, which is zero at the fixed nodes."""
        moved, free = np.zeros_like(loads), loads[..., self.free]
        solved = scipy.linalg.cho_solve_banded((self._root, True), free.reshape(-1, free.shape[-1]).T)
        moved[..., self.free] = solved.T.reshape(free.shape)
        return moved


class Precomputed:
    """The `tables` of a model and its settings, and the maps that only Python needs."""

    def __init__(self, model: LinearModel, settings: Settings) -> None:
        self.settings, self.terminal = settings, terminal_condition(model, settings)
        cost = Quadratic(settings)
        whitening, inverse_weight, unit = _whiten(self.terminal, cost, settings)
        rows = np.tensordot(whitening, self.terminal.rows, 1)
        count, inputs, nodes = rows.shape
        self._to_target = -whitening @ self.terminal.mix
        G, movable = rows.copy(), np.zeros_like(rows)
        G[..., 0] = 0  # u0 is part of the target
        movable[..., cost.free] = rows[..., cost.free]
        sums = np.zeros((inputs * nodes + 1, padded(count)))
        sums[1:, :count] = np.cumsum(movable.reshape(count, -1).T, axis=0, dtype=np.longdouble)
        first = np.eye(1, nodes)[0]
        return_plan = first + cost.response(cost.stiffness * np.roll(first, 1))
        self.tables = SolverTables(
            inputs=inputs,
            steps=settings.steps,
            step=settings.step,
            rows=count,
            width=padded(count),
            free_end=settings.end_weight is not None,
            exact=settings.exact,
            travel_only=cost.travel_only,
            max_iterations=settings.max_iterations or 2**62,
            unit=unit,
            gamma=settings.gamma / unit,
            stiffness=cost.stiffness,
            mass=np.tile(cost.mass, inputs),
            G=G.reshape(count, -1),
            sums=aligned(sums),
            inverse_weight=inverse_weight,
            from_x0=self._to_target @ self.terminal.modes.from_start(),
            from_u0=np.ascontiguousarray(-rows[..., 0]),
            return_plan=return_plan,
            return_rows=np.ascontiguousarray(-rows[..., 1:] @ return_plan[1:]),
            basis=np.ascontiguousarray(cost.response(rows).reshape(count, -1)),
            corridor=corridor_tables(model, settings, self._to_target @ self.terminal.modes.from_end()),
        )

    def force_term(self, force: Array) -> Array:
        """What a force, constant or given at every node, adds to the target."""
        return self._from_constant @ force if force.ndim == 1 else self._from_nodes @ force.ravel()

    @cached_property
    def _from_constant(self) -> Array:
        modes = self.terminal.modes
        return np.asarray(self._to_target @ modes.from_nodes(np.eye(len(modes.basis)), 1).sum(axis=2))

    @cached_property
    def _from_nodes(self) -> Array:
        modes = self.terminal.modes
        responses = modes.from_nodes(np.eye(len(modes.basis))).transpose(0, 2, 1)
        return self._to_target @ responses.reshape(len(responses), -1)

    def smooth_gain(self, time: float) -> Array:
        """The map from (x0, u0) to u at `time`, for gamma = 0 and no limits."""
        tables = self.tables
        share = np.maximum(1 - np.abs(np.arange(tables.steps + 1) - time / tables.step), 0)
        from_lambda = (np.reshape(np.asarray(tables.basis), (-1, tables.inputs, len(share))) @ share).T
        from_u0 = from_lambda @ (np.asarray(tables.from_u0) + np.asarray(tables.return_rows))
        from_u0 += share @ np.asarray(tables.return_plan) * np.eye(tables.inputs)
        return np.hstack([from_lambda @ np.asarray(tables.from_x0), from_u0])


def new_solver(*precomputed: Precomputed) -> Solver:
    """A solver for all of these tables, which share their steps, norm and sizes. It has the first's limits.

    Its `figures`, `x0` and `u0` are parts of one array, so that a `Plan` can copy them at once.
    """
    settings, states = precomputed[0].settings, len(precomputed[0].terminal.modes.basis)
    inputs = len(settings.u_min)
    nodes, width = settings.steps + 1, max(each.tables.width for each in precomputed)
    size, block = inputs * nodes, inputs if settings.norm == "euclidean" else 1
    corridor = new_corridor(precomputed[0].tables.corridor, settings)
    problem = Problem.zeros(
        width,
        inputs=inputs,
        steps=settings.steps,
        size=size,
        block=block,
        span=size // block,
        linked=(np.arange(size + 1) % nodes != 0).astype(float),
        width=width,
        G=np.zeros((1, 1)),
        basis=np.zeros((1, 1)),
        sums=np.zeros((1, 1)),
        low=np.full(size, -HUGE),
        high=np.full(size, HUGE),
        max_step=np.full(size + 1, HUGE),
        corridor=corridor,
    )
    figures, x0, u0 = np.split(np.zeros(FIGURES + states + inputs), [FIGURES, -inputs])
    return Solver.zeros(
        width,
        x0=x0,
        u0=u0,
        low=settings.u_min.copy(),
        high=settings.u_max.copy(),
        max_step=settings.rate_max * settings.step,
        corridor=corridor,
        plan=np.zeros((nodes, inputs)),
        figures=figures,
        warm=WarmStart.zeros(size, lam=np.zeros(width), elapsed=-1),
        problem=problem,
        work=new_workspace(problem),
    )


def _whiten(terminal: TerminalCondition, cost: Quadratic, settings: Settings) -> tuple[Array, Array, float]:
    """The map T that makes ``T (G H^-1 G' + slack slack') T'`` the identity and its second part diagonal.

    Returns T, that diagonal, and the unit of cost. ``G H^-1 G'`` is the paper's preconditioner, Lambda0. For
    exact rows it stands alone. The second pass removes the rounding of the first.
    """
    rows, unit = cost.halfway(terminal.rows), cost.unit
    if cost.travel_only and not settings.exact:  # a weak tie-break, so the smooth plan has the right size
        unit = 1e-12 * float(np.linalg.norm(np.linalg.pinv(terminal.slack, 1e-6) @ rows, 2)) ** 2 or unit
    slack = terminal.slack * np.sqrt(unit)
    joint, whitening = rows if settings.exact else np.hstack([rows, slack]), np.eye(len(rows))
    if not settings.exact:
        _require_digits(joint)
    for _ in range(2):
        triangle = np.linalg.qr((whitening @ joint).T, mode="r")
        whitening = scipy.linalg.solve_triangular(triangle, whitening, trans="T")
    for _ in range(2):  # the first pass sorts the rows by size, so the second finds sizes below 1e-16 too
        rotation, sizes, _ = scipy.linalg.svd(whitening @ slack, lapack_driver="gesvd")
        whitening = rotation.T @ whitening
    sizes = np.maximum(sizes, max(1e-24 * sizes[0], 1e-100))
    return whitening, (sizes / sizes[0] if settings.exact else sizes) ** 2, unit


def _require_digits(joint: Array) -> None:
    if not scaled_condition(joint) < WORST_SOFT_CONDITION:
        raise ValueError(
            "the soft end is too stiff for floating point: it weighs motions that the inputs barely reach so "
            "heavily that rounding would decide the plan; use a smaller end_weight or a larger epsilon"
        )
