"""The public planner: check at the edge, then one call into compiled code."""

from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array, as_array, as_vector
from foilctl.compiled.jit import compiled_entry
from foilctl.model.linear import LinearModel
from foilctl.planner.assembly import Assembly
from foilctl.planner.kernels.solve import LARGEST, REFUSED, solve_at
from foilctl.planner.plan import Plan
from foilctl.planner.response import Course
from foilctl.planner.settings import checked

METHODS = ("fast", "uzawa")


class Planner:
    """Plans of least total variation for ``x' = A x + B u + f``, with u linear between ``steps + 1`` nodes.

    A plan minimises the integral of ``alpha |u|^2 / 2 + beta |u'|^2 / 2 + gamma ||u'||``, starts at u0, and
    brings u and x to zero at the horizon. Building a planner does all precomputing and compiling. One planner
    serves one thread.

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
    method
        ``"fast"``, or ``"uzawa"`` for the paper's own iteration, which has no limits and no `end_weight`.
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
        steps: int = 100,
        alpha: float = 1.0,
        beta: float = 1.0,
        gamma: float = 1.0,
        norm: str = "euclidean",
        epsilon: float = 0.0,
        end_weight: ArrayLike | None = None,
        u_min: ArrayLike | None = None,
        u_max: ArrayLike | None = None,
        rate_max: ArrayLike | None = None,
        *,
        method: str = "fast",
        max_iterations: int | None = None,
    ) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f"method must be {' or '.join(map(repr, METHODS))}, got {method!r:.60}")
        self._settings = settings = checked(
            model,
            horizon=horizon,
            steps=steps,
            alpha=alpha,
            beta=beta,
            gamma=gamma,
            norm=norm,
            epsilon=epsilon,
            end_weight=end_weight,
            u_min=u_min,
            u_max=u_max,
            rate_max=rate_max,
            max_iterations=max_iterations,
        )
        self._model, self._method = model, method
        self._parts = parts = Assembly(model, settings)
        self._course = Course(model, parts.ending.modes, parts.ending.reachable, settings.exact)
        self._reference = None
        if method == "uzawa":
            from foilctl.planner.reference import Reference  # late: it compiles kernels of its own

            self._reference = Reference(model, settings, parts)
        else:
            self._solve = partial(compiled_entry(solve_at), parts.solver.address)
        self._x0: Any = parts.x0.data
        self._u0: Any = parts.u0.data
        self._no_input = np.zeros_like(parts.u0).data
        self._copy_plan, self._copy_slate = parts.plan.copy, parts.slate.tobytes

    def solve(
        self,
        x0: ArrayLike,
        u0: ArrayLike | None = None,
        force: ArrayLike | None = None,
        x_end: ArrayLike | None = None,
        u_end: ArrayLike | None = None,
    ) -> Plan:
        """The plan from the state `x0`, with the inputs now at `u0`. It starts warm from the last call.

        `force` is f, in state units: one value per state, or one row of them per node. `x_end` and `u_end`
        replace the zeros at the horizon, and alpha then weighs ``u - u_end``.
        """
        if force is None and x_end is None and u_end is None and self._reference is None:
            try:  # arrays of the right size and type are copied without a look; the solver tests their values
                self._x0[:] = x0
                self._u0[:] = self._no_input if u0 is None else u0
            except (TypeError, ValueError, NotImplementedError):
                pass
            else:
                if self._solve() != REFUSED:
                    return Plan(self._copy_plan(), self._copy_slate(), self._course)
        return self._solve_checked(x0, u0, force, x_end, u_end)

    def reset(self) -> None:
        """Forget the last call, so that the next one gives what a new planner would, bit for bit."""
        self._parts.solver.memory.forget()
        if self._reference is not None:
            self._reference.reset()

    def _solve_checked(self, x0: object, u0: object, force: object, x_end: object, u_end: object) -> Plan:
        parts, (states, inputs) = self._parts, self._model.B.shape
        start, level = _vector("x0", x0, states, needed=True), _vector("u0", u0, inputs)
        course = self._course
        if force is not None or x_end is not None or u_end is not None:
            course = self._course_to(_vector("x_end", x_end, states), _vector("u_end", u_end, inputs), force)
        parts.x0[:], parts.u0[:] = start - course.x_end, level - course.u_end
        if self._reference is not None:
            self._reference.solve(course.force)
        elif (self._solve() if course is self._course else self._solve_along(course)) == REFUSED:
            raise ValueError(f"x0, u0 and force call for a plan larger than {LARGEST:g}")
        u = parts.plan.copy() if u_end is None else self._shifted_back(level, course.u_end)
        return Plan(u, self._copy_slate(), course)

    def _shifted_back(self, u0: Array, u_end: Array | float) -> Array:
        """The plan plus `u_end`, with rounding neither moving a flap that holds nor passing a limit."""
        plan, low, high = self._parts.plan, self._settings.u_min, self._settings.u_max
        within = (plan >= low - u_end) & (plan <= high - u_end)
        return np.where(plan == plan[0], u0, np.where(within, np.clip(plan + u_end, low, high), plan + u_end))

    def _course_to(self, x_end: Array, u_end: Array, force: object) -> Course:
        """Measured from the end, the model is the same, with what holds it there as one more force."""
        load = self._model.A @ x_end + self._model.B @ u_end
        if force is not None:
            load = load + _forces(force, self._settings.steps + 1, len(x_end))
        return replace(self._course, force=load, x_end=x_end, u_end=u_end)

    def _solve_along(self, course: Course) -> int:
        parts, settings, force = self._parts, self._settings, np.asarray(course.force)
        parts.ending.require_answerable(np.r_[parts.x0, parts.u0], force)
        parts.bias[:] = (
            parts.from_steady_force @ force if force.ndim == 1 else parts.from_force @ force.ravel()
        )
        parts.low -= course.u_end
        parts.high -= course.u_end
        try:
            return self._solve()
        finally:
            parts.bias[:], parts.low[:], parts.high[:] = 0.0, settings.u_min, settings.u_max

    def __reduce__(self) -> Any:
        """A copy is built anew, as the solver holds addresses; it starts cold."""
        settings = {field.name: getattr(self._settings, field.name) for field in fields(self._settings)}
        return partial(Planner, method=self._method, **settings), (self._model,)

    def __repr__(self) -> str:
        shown = ("horizon", "steps", "alpha", "beta", "gamma", "norm")
        return f"Planner({', '.join(f'{name}={getattr(self._settings, name)!r}' for name in shown)})"


def _vector(name: str, value: object, size: int, *, needed: bool = False) -> Array:
    return np.zeros(size) if value is None and not needed else _moderate(name, as_vector(name, value, size))


def _forces(value: object, nodes: int, states: int) -> Array:
    force = _moderate("force", as_array("force", value))
    if force.shape == (nodes, states):
        return force
    if force.size == states == max(force.shape, default=1):
        return force.reshape(states)
    raise ValueError(f"force must have shape ({states},) or ({nodes}, {states}), got {force.shape}")


def _moderate(name: str, values: Array) -> Array:
    if values.size and (largest := np.abs(values).max()) >= LARGEST:
        raise ValueError(f"{name} must stay below {LARGEST:g}, but holds {largest:g}")
    return values
