"""The public planner: check at the edge, then one call into compiled code."""

import sys
import threading
from collections.abc import Callable
from copy import deepcopy
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from numpy import empty
from numpy.typing import ArrayLike

from foilctl.arrays import Array, as_array, as_vector
from foilctl.compiled import bind
from foilctl.model.linear import LinearModel
from foilctl.planner.plain_call import PlainCall, solve_plainly
from foilctl.planner.plan import Plan
from foilctl.planner.precompute import Precomputed, new_solver
from foilctl.planner.response import Response
from foilctl.planner.scaling import LARGEST
from foilctl.planner.settings import PlanSettings, Settings, checked
from foilctl.planner.solve import solve
from foilctl.planner.status import REFUSED

METHODS = ("fast", "uzawa")


class Planner:
    """Plans of least total variation for ``x' = A x + B u + f``, with u linear between ``steps + 1`` nodes.

    A plan minimises the integral of ``alpha |u|^2 / 2 + beta |u'|^2 / 2 + gamma ||u'||``, starts at u0, and
    brings u and x to zero at the horizon. Building a planner does all precomputing and compiling. Threads
    that share a planner take turns, and share its warm start.

    Parameters
    ----------
    model
        Up to 60 states and 12 inputs. Modes that no input reaches must decay by themselves.
    horizon, steps
        In seconds, and from 2 to 10,000.
    alpha, beta, gamma
        Not negative, and not all zero.
    norm
        ``"euclidean"``, the paper's, or ``"per-input"``, the sum of each input's own travel.
    epsilon
        Above zero, ``|x(horizon)|^2 / (2 epsilon)`` is minimised along with the cost, in place of exact rest.
    end_weight
        A positive semidefinite W on ``s = (x, u)`` at the horizon: ``s'Ws / 2`` replaces both end conditions.
    u_min, u_max, rate_max
        One number, or one for each input.
    outputs, z_min, z_max, z_weight
        A soft corridor on ``z = outputs @ x + z_offset``. With v the amount by which an output lies outside
        its bounds, the integral of ``z_weight v^2 / 2`` is minimised along with the cost. Bounds and weights
        are one number, or one for each output.
    method
        ``"fast"``, or ``"uzawa"`` for the paper's own iteration, without limits, `end_weight` or outputs.
    max_iterations
        A cap on the work of one solve.

    Raises
    ------
    ValueError
        For a bad argument, and for a model that cannot be brought to rest within the horizon.
    """

    def __init__(
        self,
        model: LinearModel,
        horizon: float = 1.0,
        steps: int = PlanSettings.steps,
        alpha: float = PlanSettings.alpha,
        beta: float = PlanSettings.beta,
        gamma: float = PlanSettings.gamma,
        norm: str = PlanSettings.norm,
        epsilon: float = PlanSettings.epsilon,
        end_weight: ArrayLike | None = None,
        u_min: ArrayLike | None = None,
        u_max: ArrayLike | None = None,
        rate_max: ArrayLike | None = None,
        outputs: ArrayLike | None = None,
        z_min: ArrayLike | None = None,
        z_max: ArrayLike | None = None,
        z_weight: ArrayLike = 1.0,
        *,
        method: str = "fast",
        max_iterations: int | None = None,
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name not in ("self", "method")}
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f"method must be {' or '.join(map(repr, METHODS))}, got {method!r:.60}")
        self._settings = settings = checked(**arguments)
        self._model, self._method, self._lock = model, method, threading.Lock()
        self._precomputed = precomputed = Precomputed(model, settings)
        solver: Any = new_solver(precomputed)  # Python sees its views as NumPy arrays
        self._solver, terminal = solver, precomputed.terminal
        solver.corridor.force_moves_end = False
        Z = np.zeros((0, len(model.A))) if settings.outputs is None else settings.outputs
        self._response = Response(model, terminal.modes, terminal.reachable, settings.exact, Z)
        self._uzawa = None
        self._plain = PlainCall(tables=precomputed.tables, solver=solver, figures=solver.figures.base)
        self._solve_plainly: Callable[..., Any] = lambda *_: b""  # no figures, so the call is checked
        if method == "uzawa":
            from foilctl.planner.uzawa.method import Uzawa  # late: it compiles kernels of its own

            self._uzawa = Uzawa(model, settings)
        else:
            self._solve = bind(solve, precomputed.tables, solver)
            if getattr(sys, "_is_gil_enabled", lambda: True)():  # the plain call relies on that lock
                self._solve_plainly = bind(solve_plainly, self._plain)
        self._no_input, self._shape = np.zeros(len(solver.u0)), solver.plan.shape

    @property
    def settings(self) -> Settings:
        """A copy of the checked arguments, with one value per input or output in each limit and bound."""
        return deepcopy(self._settings)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and (type(self) is Planner or name in Settings.__dataclass_fields__):
            raise AttributeError(f"cannot set {name}: a Planner's settings are fixed, so build a new one")
        super().__setattr__(name, value)

    def solve(
        self,
        x0: ArrayLike,
        u0: ArrayLike | None = None,
        force: ArrayLike | None = None,
        x_end: ArrayLike | None = None,
        u_end: ArrayLike | None = None,
        z_offset: ArrayLike | None = None,
    ) -> Plan:
        """The plan from the state `x0`, with the inputs now at `u0`. It starts warm from the last call.

        `force` is f, in state units: one value per state, or one row of them per node. `x_end` and `u_end`
        replace the zeros at the horizon, and alpha then weighs ``u - u_end``. `z_offset` is added to the
        outputs: one value per output, or one row of them per node.
        """
        if force is None and x_end is None and u_end is None and z_offset is None:
            u = empty(self._shape)
            if figures := self._solve_plainly(x0, self._no_input if u0 is None else u0, u):
                return Plan(u, figures, self._response)
        with self._lock:
            try:
                self._plain.blocked = True
                return self._solve_checked(x0, u0, force, x_end, u_end, z_offset)
            finally:
                self._plain.blocked = False

    def reset(self) -> None:
        """Forget the last call, so that the next one gives what a new planner would, bit for bit."""
        with self._lock:
            self._solver.warm.valid = False
            if self._uzawa is not None:
                self._uzawa.reset()

    def _solve_checked(
        self, x0: object, u0: object, force: object, x_end: object, u_end: object, z_offset: object
    ) -> Plan:
        solver, response, (states, inputs) = self._solver, self._response, self._model.B.shape
        start, level = _vector("x0", x0, states, needed=True), _vector("u0", u0, inputs)
        if force is not None or x_end is not None or u_end is not None:
            response = self._about(_vector("x_end", x_end, states), _vector("u_end", u_end, inputs), force)
        if z_offset is not None:
            if not len(response.outputs):
                raise ValueError("z_offset needs a planner with outputs")
            offset = _per_node("z_offset", z_offset, len(solver.plan), len(response.outputs))
            response = replace(response, z_offset=offset)
        solver.x0[:], solver.u0[:] = start - response.x_end, level - response.u_end
        if self._uzawa is not None:
            solver.plan[:], solver.figures[:] = self._uzawa.solve(solver.x0, solver.u0, response.force)
        elif (self._solve() if response is self._response else self._solve_about(response)) == REFUSED:
            raise ValueError(f"x0, u0 and force call for a plan larger than {LARGEST:g}")
        u = solver.plan.copy() if u_end is None else self._shifted_back(level, response.u_end)
        return Plan(u, solver.figures.base.tobytes(), response)

    def _shifted_back(self, u0: Array, u_end: Array | float) -> Array:
        """Add `u_end` to the plan, so that rounding neither moves a constant input nor passes a limit."""
        plan, low, high = self._solver.plan, self._settings.u_min, self._settings.u_max
        within = (plan >= low - u_end) & (plan <= high - u_end)
        return np.where(plan == plan[0], u0, np.where(within, np.clip(plan + u_end, low, high), plan + u_end))

    def _about(self, x_end: Array, u_end: Array, force: object) -> Response:
        """Measured from (x_end, u_end), the model is the same, with ``A x_end + B u_end`` added to f."""
        load = self._model.A @ x_end + self._model.B @ u_end
        if force is not None:
            load = load + _per_node("force", force, self._settings.steps + 1, len(x_end))
        return replace(self._response, force=load, x_end=x_end, u_end=u_end)

    def _solve_about(self, response: Response) -> int:
        solver, settings, force, corridor = (
            self._solver,
            self._settings,
            response.force,
            self._solver.corridor,
        )
        try:
            if isinstance(force, np.ndarray):
                self._precomputed.terminal.require_moderate_force(np.r_[solver.x0, solver.u0], force)
                solver.force_term[: self._precomputed.tables.rows] = self._precomputed.force_term(force)
                solver.low[:], solver.high[:] = (
                    settings.u_min - response.u_end,
                    settings.u_max - response.u_end,
                )
            if len(response.outputs):
                corridor.force[:] = force
                corridor.offset[:] = response.z_offset + (response.outputs * response.x_end).sum(axis=1)
            return self._solve()
        finally:
            solver.force_term[:], solver.low[:], solver.high[:] = 0.0, settings.u_min, settings.u_max
            corridor.force[:] = corridor.offset[:] = 0.0

    def __reduce__(self) -> Any:
        """A copy is built anew, as the solver holds addresses; it starts cold."""
        return partial(Planner, method=self._method, **asdict(self._settings)), (self._model,)

    def __repr__(self) -> str:
        shown = ("horizon", "steps", "alpha", "beta", "gamma", "norm")
        return f"Planner({', '.join(f'{name}={getattr(self._settings, name)!r}' for name in shown)})"


def _vector(name: str, value: object, size: int, *, needed: bool = False) -> Array:
    return np.zeros(size) if value is None and not needed else _moderate(name, as_vector(name, value, size))


def _per_node(name: str, value: object, nodes: int, size: int) -> Array:
    """`size` values that hold at every node, or a row of them for each node."""
    values = _moderate(name, as_array(name, value))
    if values.shape == (nodes, size) or (size == 1 and values.shape == (nodes,)):
        return values.reshape(nodes, size)
    if values.size == size == max(values.shape, default=1):
        return values.reshape(size)
    raise ValueError(f"{name} must have shape ({size},) or ({nodes}, {size}), got {values.shape}")


def _moderate(name: str, values: Array) -> Array:
    if values.size and (largest := np.abs(values).max()) >= LARGEST:
        raise ValueError(f"{name} must stay below {LARGEST:g}, but holds {largest:g}")
    return values
