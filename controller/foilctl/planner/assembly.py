"""Everything that can be computed before the first state: the compiled solver's records."""

from functools import cached_property

import numpy as np
import scipy.linalg

from foilctl.arrays import Array
from foilctl.compiled.lanes import padded
from foilctl.model.linear import LinearModel
from foilctl.planner.ending import Ending, ending_for
from foilctl.planner.kernels.limits import Limits
from foilctl.planner.kernels.methods import new_workspace
from foilctl.planner.kernels.problem import NEVER, Problem
from foilctl.planner.kernels.solve import GIVEN, Solver
from foilctl.planner.kernels.start import Memory
from foilctl.planner.settings import Settings

WORST_SOFT_CONDITION = 1e13


class Quadratic:
    """One input's quadratic cost ``u'Hu / 2``, as masses and springs, divided by `unit` to be near one.

    The exact integral of alpha u^2 is the trapezoid rule's with a slightly weaker spring. A cost of travel
    alone gets a spring all the same, to break ties.
    """

    def __init__(self, settings: Settings) -> None:
        n, h = settings.steps, settings.step
        self.pure = settings.alpha == settings.beta == 0
        mass, spring = settings.alpha * h, (settings.beta + self.pure) / h - settings.alpha * h / 6
        self.unit = mass * n + 10 * max(spring, 0) / n
        self.mass = np.r_[0.5, np.ones(n - 1), 0.5] * mass / self.unit
        self.spring = spring / self.unit
        self.free = slice(1, n + (settings.end_weight is not None))
        diagonal = (self.mass + np.r_[1, np.full(n - 1, 2), 1] * self.spring)[self.free]
        self._root = scipy.linalg.cholesky_banded(
            [diagonal, np.full_like(diagonal, -self.spring)], lower=True
        )

    def halfway(self, rows: Array) -> Array:
        """``rows H^-1/2`` on the free nodes, with all inputs side by side."""
        flat = rows[..., self.free].reshape(-1, self._root.shape[1])
        return np.asarray(scipy.linalg.solve_banded((1, 0), self._root, flat.T)).T.reshape(len(rows), -1)

    def response(self, loads: Array) -> Array:
        """``loads H^-1``, and zero at the fixed nodes."""
        moved, free = np.zeros_like(loads), loads[..., self.free]
        solved = scipy.linalg.cho_solve_banded((self._root, True), free.reshape(-1, free.shape[-1]).T)
        moved[..., self.free] = solved.T.reshape(free.shape)
        return moved


class Assembly:
    """A `Solver` for a model, with Python's views of the arrays through which it is driven.

    It shares its working memory, its warm start and its plan with a `twin`: the same craft at another speed.
    """

    def __init__(self, model: LinearModel, settings: Settings, twin: "Assembly | None" = None) -> None:
        states, inputs = model.B.shape
        self.ending = ending = ending_for(model, settings)
        cost = Quadratic(settings)
        whitening, give, unit = _whiten(ending, cost, settings)
        rows = np.tensordot(whitening, ending.rows, 1)
        self._to_target = -whitening @ ending.mix
        problem = _problem(rows, cost, settings)

        self.slate = np.zeros(GIVEN + states + inputs)
        self.plan: Array = twin.plan if twin else np.zeros((settings.steps + 1, inputs))
        alike = twin.solver if twin and twin.solver.problem.rows == problem.rows else None
        self.x0, self.u0 = self.slate[GIVEN:-inputs], self.slate[-inputs:]
        self.low, self.high = settings.u_min.copy(), settings.u_max.copy()
        padded_bias = np.zeros(problem.width)
        self.bias = padded_bias[: len(rows)]
        self.from_steady_force = self._to_target @ ending.modes.from_nodes(np.eye(states), 1).sum(axis=2)

        first = np.eye(1, settings.steps + 1)[0]
        coast = first + cost.response(cost.spring * np.roll(first, 1))
        self.solver: Solver = Solver(
            problem=problem,
            work=alike.work if alike else new_workspace(problem),
            limits=Limits(low=self.low, high=self.high, reach=settings.rate_max * settings.step),
            memory=alike.memory if alike else Memory.blank(max(problem.size, problem.width), elapsed=-1),
            gamma=settings.gamma / unit,
            unit=unit,
            pure=cost.pure,
            allowance=settings.max_iterations or 2**62,
            give=give,
            from_given=np.hstack([self._to_target @ ending.modes.from_start(), -rows[..., 0]]),
            bias=padded_bias,
            coast=coast,
            coast_rows=np.ascontiguousarray(-rows[..., 1:] @ coast[1:]),
            basis=np.ascontiguousarray(cost.response(rows).reshape(len(rows), -1)),
            slate=self.slate,
            plan=self.plan,
        )

    @cached_property
    def from_force(self) -> Array:
        """A force at every node, flattened, -> its share of the target."""
        responses = self.ending.modes.from_nodes(np.eye(len(self.x0))).transpose(0, 2, 1)
        return self._to_target @ responses.reshape(len(responses), -1)

    def smooth_gain(self, time: float) -> Array:
        """(x0, u0) -> u at `time`, for gamma = 0 and no limits."""
        solver, (nodes, inputs) = self.solver, self.plan.shape
        share = np.maximum(1 - np.abs(np.arange(nodes) - time / self.ending.modes.horizon * (nodes - 1)), 0)
        from_lambda = (np.asarray(solver.basis).reshape(-1, inputs, nodes) @ share).T
        gain: Array = from_lambda @ np.asarray(solver.from_given)
        gain[:, -inputs:] += from_lambda @ np.asarray(solver.coast_rows) + share @ np.asarray(
            solver.coast
        ) * np.eye(inputs)
        return gain


def _whiten(ending: Ending, cost: Quadratic, settings: Settings) -> tuple[Array, Array, float]:
    """The map T that makes ``T (G H^-1 G' + slack slack') T'`` the identity and its second part diagonal.

    Returns T, that diagonal, and the unit of cost. ``G H^-1 G'`` is the paper's preconditioner, Lambda0. For
    exact rows it stands alone. The second pass removes the rounding of the first.
    """
    rows, unit = cost.halfway(ending.rows), cost.unit
    if cost.pure and not settings.exact:  # so weak a tie-break that the smooth plan shows the plan's size
        unit = 1e-12 * float(np.linalg.norm(np.linalg.pinv(ending.slack, 1e-6) @ rows, 2)) ** 2 or unit
    slack = ending.slack * np.sqrt(unit)
    joint, whitening = rows if settings.exact else np.hstack([rows, slack]), np.eye(len(rows))
    if not settings.exact:
        _require_digits(joint)
    for _ in range(2):
        triangle = np.linalg.qr((whitening @ joint).T, mode="r")
        whitening = scipy.linalg.solve_triangular(triangle, whitening, trans="T")
    rotation, sizes, _ = np.linalg.svd(whitening @ slack)
    sizes = np.maximum(sizes, max(1e-12 * sizes[0], 1e-100))
    return rotation.T @ whitening, (sizes / sizes[0] if settings.exact else sizes) ** 2, unit


def _require_digits(joint: Array) -> None:
    triangle = np.linalg.qr((joint / np.linalg.norm(joint, axis=1, keepdims=True)).T, mode="r")
    if not np.linalg.cond(triangle) < WORST_SOFT_CONDITION:
        raise ValueError(
            "the soft end is too stiff for floating point: it weighs motions that the inputs barely reach so "
            "heavily that rounding would decide the plan; use a smaller end_weight or a larger epsilon"
        )


def _problem(rows: Array, cost: Quadratic, settings: Settings) -> Problem:
    count, inputs, nodes = rows.shape
    size, width = inputs * nodes, padded(count)
    block = inputs if settings.norm == "euclidean" else 1
    G, movable = rows.copy(), np.zeros_like(rows)
    G[..., 0] = 0  # u0 is part of the target
    movable[..., cost.free] = rows[..., cost.free]
    sums = np.zeros((size + 1, width))
    sums[1:, :count] = np.cumsum(movable.reshape(count, size).T, axis=0, dtype=np.longdouble)
    return Problem(
        inputs=inputs,
        steps=nodes - 1,
        size=size,
        block=block,
        span=size // block,
        rows=count,
        width=width,
        free_end=settings.end_weight is not None,
        spring=cost.spring,
        mass=np.tile(cost.mass, inputs),
        linked=(np.arange(size + 1) % nodes != 0).astype(float),
        G=G.reshape(count, size),
        sums=sums,
        exact=settings.exact,
        bounded=settings.bounded,
        target=np.zeros(width),
        give=(np.arange(width) >= count).astype(float),  # padding must not make a zero pivot
        low=np.full(size, -NEVER),
        high=np.full(size, NEVER),
        reach=np.full(size + 1, NEVER),
    )
