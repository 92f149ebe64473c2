"""The terminal condition as rows on the nodes of a plan: exact rest, or a penalty."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foilctl.arrays import Array
from foilctl.model.linear import LinearModel
from foilctl.planner.modes import Modes, describe_mode, lasting_mode, name_mode
from foilctl.planner.reachability import reachable
from foilctl.planner.settings import Settings

WORST_CONDITION = 1e9  # beyond it, rounding alone moves the plan by more than the promised 1e-6
ROUNDING = 1e-13  # of the strongest row
MARGIN = 10.0  # a weak row may call for so much more of a plan than the strong ones do
SLOWEST = 1e-6  # of a decay, in a horizon: rounding moves a repeated pole at zero by nearly as much
FASTEST = 1e15  # pole times horizon
MOST_GROWTH = 23.0  # of the state under an end_weight: e^23 leaves six digits of the other modes
OVERFLOWING_GROWTH = 100.0  # beyond it, the squares of a state may overflow


class Demands(NamedTuple):
    """Maps from the referred state to the size of plan that the weak rows need, and that the others need."""

    weak: Array
    strong: Array


@dataclass(frozen=True, eq=False)
class TerminalCondition:
    """``r = mix @ (the referred state without inputs) + rows . u``. Its penalty is ``|slack^-1 r|^2 / 2``.

    Exact rows have the slack of ``|x(horizon)|^2 / 2``, for when the limits forbid rest.
    """

    modes: Modes
    reachable: Array  # orthonormal columns
    mix: Array
    rows: Array  # [row, input, node]
    slack: Array
    demands: Demands | None = None

    @property
    def condition(self) -> float:
        """The condition number of the rows on the inner nodes, each scaled to length one."""
        strengths = _strengths(self)[1]
        return float(strengths[0] / strengths[-1]) if strengths[-1] > 0 else np.inf

    def require_moderate_force(self, given: Array, force: Array) -> None:
        """Refuse a force whose weak rows need a far larger plan than `given`, (x0, u0), does."""
        if self.demands is not None:
            responses = self.modes.from_nodes(np.eye(force.shape[-1]), 1 if force.ndim == 1 else None)
            forced = (responses * np.atleast_2d(force).T).sum(axis=(1, 2))
            x0, u0 = np.split(given, [len(forced)])
            plan = np.abs(self.demands.strong @ (forced + self.modes.from_start() @ x0))
            if (np.abs(self.demands.weak @ forced) > MARGIN * max(plan.max(), np.abs(u0).max())).any():
                raise ValueError(
                    "force drives modes so fast that the inputs cannot bring them to rest against it; "
                    "end at a trim (x_end, u_end), or use a soft end"
                )


def terminal_condition(model: LinearModel, settings: Settings) -> TerminalCondition:
    if settings.end_weight is not None:
        return _weighted(model, settings, settings.end_weight)
    terminal = rest_condition(model, settings.horizon, settings.steps)
    if settings.epsilon:
        return replace(terminal, slack=terminal.slack * np.sqrt(settings.epsilon))
    return _without_weak_rows(model, terminal)


def rest_condition(model: LinearModel, horizon: float, steps: int) -> TerminalCondition:
    """Rest: x(horizon) has no part in the reachable subspace. The other modes must decay by themselves."""
    modes = _modes(model, horizon, steps)
    inside, outside = reachable(model.A, model.B, horizon)
    _require_decay(model, outside, horizon)
    if not inside.size:
        raise ValueError("B is zero: the inputs reach no state")
    referral, mix = modes.from_end(), np.eye(len(model.A))
    if outside.size:
        seen = referral @ outside
        mix = np.linalg.qr(seen / np.linalg.norm(seen, axis=0), mode="complete").Q[:, outside.shape[1] :].T
    rows = np.tensordot(mix, modes.from_nodes(model.B), 1)
    return TerminalCondition(modes, inside, mix, rows, mix @ referral @ inside)


def _modes(model: LinearModel, horizon: float, steps: int) -> Modes:
    fastest = np.abs(np.linalg.eigvals(model.A)).max()
    if not fastest * horizon < FASTEST or not np.abs(model.B).max() < 1e100:
        raise ValueError(
            f"model holds numbers too large to plan with; its fastest mode is {fastest:.3g} per second"
        )
    return Modes(model.A, horizon, steps)


def _require_decay(model: LinearModel, outside: Array, horizon: float) -> None:
    slowest = max(SLOWEST / horizon, 1e-12 * np.abs(np.linalg.eigvals(model.A)).max())
    if mode := lasting_mode(model.A.T, outside, slowest, model.states):
        raise ValueError(f"model cannot be brought to rest: no input reaches {mode}, and it does not decay")


def _strengths(terminal: TerminalCondition) -> tuple[Array, Array]:
    """Combinations of the rows, from the one that the inputs move most to the least, and how much."""
    inner = terminal.rows[..., 1:-1].reshape(len(terminal.rows), -1)
    lengths = np.maximum(np.linalg.norm(inner, axis=1), 1e-150)
    directions, strengths, _ = np.linalg.svd(np.linalg.qr((inner / lengths[:, None]).T).R.T)
    return directions.T / lengths, np.pad(strengths, (0, len(inner) - len(strengths)))


def _without_weak_rows(model: LinearModel, terminal: TerminalCondition) -> TerminalCondition:
    """Refuse rows that the inputs barely move, unless they come to zero unaided, as very fast modes do.

    Those that are no more than rounding are then dropped.
    """
    combinations, strengths = _strengths(terminal)
    weak, kept = strengths <= strengths[0] / WORST_CONDITION, strengths > strengths[0] * ROUNDING
    if not weak.any():
        return terminal
    to_plan = combinations @ terminal.mix / np.maximum(strengths, strengths[0] * ROUNDING)[:, None]
    demands = np.abs(to_plan @ terminal.modes.from_start())  # the size of plan that each row and state need
    if (demands[weak] > MARGIN * demands[~weak].max(axis=0, initial=0.0)).any():
        worst = np.flatnonzero(weak)[demands[weak].max(axis=1).argmax()]
        raise ValueError(_too_weak(model, terminal, combinations[worst], terminal.condition))
    chosen, dropped = combinations[kept], combinations[~kept] @ terminal.slack
    ends = np.linalg.qr(dropped.T, mode="complete").Q[:, len(dropped) :]  # where the dropped rows are zero
    return replace(
        terminal,
        mix=chosen @ terminal.mix,
        rows=np.tensordot(chosen, terminal.rows, 1),
        slack=chosen @ terminal.slack @ ends,
        demands=Demands(to_plan[weak], to_plan[~weak]),
    )


def _too_weak(model: LinearModel, terminal: TerminalCondition, combination: Array, condition: float) -> str:
    rows, inputs, nodes = terminal.rows.shape
    mode = name_mode(model.A, combination @ terminal.mix @ terminal.modes.inverse, model.states)
    if inputs * (nodes - 2) < rows:
        return f"steps = {nodes - 1} is too few to bring {rows} states to rest, among them {mode}"
    return (
        f"horizon = {terminal.modes.horizon:g} s with {nodes - 1} steps cannot bring the model to rest in "
        f"floating point: the inputs barely reach {mode} (condition number {condition:.1e}); "
        "try a longer horizon, more steps, or a soft end (epsilon)"
    )


def _weighted(model: LinearModel, settings: Settings, weight: Array) -> TerminalCondition:
    """With ``W = R'R``, the rows are ``R (x(horizon), u_steps)``."""
    modes, states = _modes(model, settings.horizon, settings.steps), len(model.A)
    if modes.growth > OVERFLOWING_GROWTH:
        raise ValueError(_grows_too_much(model, modes))
    sizes = np.sqrt(np.abs(np.diag(weight)))
    sizes[sizes == 0] = 1.0
    values, vectors = np.linalg.eigh(weight / np.outer(sizes, sizes))
    kept = values >= 1e-15 * len(values) * values[-1] if values[-1] > 0 else np.arange(len(values)) == 0
    root = (vectors[:, kept] * np.sqrt(values[kept].clip(0))).T * sizes
    inside = reachable(model.A, model.B, settings.horizon)[0]
    moved = np.hstack([root[:, :states] @ inside, root[:, states:]])
    if len(root) > moved.shape[1]:  # the other rows are constant, and a plan must not chase their rounding
        root = np.linalg.qr(moved).Q.T @ root
    mix = root[:, :states] @ modes.to_end()
    rows = np.tensordot(mix, modes.from_nodes(model.B), 1)
    rows[..., -1] += root[:, states:]
    if modes.growth > MOST_GROWTH and not scaled_condition(rows.reshape(len(rows), -1)) < WORST_CONDITION:
        raise ValueError(_grows_too_much(model, modes))
    return TerminalCondition(modes, np.eye(states), mix, rows, np.eye(len(root)))


def scaled_condition(rows: Array) -> float:
    """The condition number of these rows, each scaled to length one."""
    lengths = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-150)
    return float(np.linalg.cond(np.linalg.qr((rows / lengths).T, mode="r")))


def _grows_too_much(model: LinearModel, modes: Modes) -> str:
    poles, shapes = np.linalg.eig(model.A)
    mode = describe_mode(poles[poles.real.argmax()], np.abs(shapes[:, poles.real.argmax()]), model.states)
    return (
        f"horizon is too long for an end_weight: {mode} grows by e^{modes.growth:.0f}, so rounding hides the "
        "others; shorten it, or use epsilon"
    )
