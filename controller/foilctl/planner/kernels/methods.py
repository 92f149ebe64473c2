"""Which method solves a normalised problem, and from which start."""

from foilctl.compiled.jit import kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import copy, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels import interior, plateaus, start, turning
from foilctl.planner.kernels.chain import Chain, new_chain
from foilctl.planner.kernels.interior import Interior, new_interior
from foilctl.planner.kernels.limits import confine, keeps_limits
from foilctl.planner.kernels.problem import NEVER, Iterate, Problem
from foilctl.planner.kernels.runs import Runs, new_runs
from foilctl.planner.kernels.terraces import Terraces, new_terraces
from foilctl.planner.kernels.verdict import CAPPED, OPTIMAL, UNDECIDED

SMOOTH_ENOUGH = 0.03  # where the TV term is less than this share of the cost, few edges end up flat
MANY_ROWS = 20  # with more, so many ramps change from tick to tick that a warm start saves nothing


class Workspace(Record):
    at: Iterate
    system: Chain
    runs: Runs
    terraces: Terraces
    path: Interior
    smooth: Vector  # the plan for gamma = 0 and no limits
    smooth_cost: float  # its quadratic part
    smooth_travel: float
    smooth_peak: float
    blurred: bool  # the interior point made the answer
    interior_only: bool  # so that tests can hold it against the other methods


def new_workspace(problem: Problem) -> Workspace:
    size = problem.size + max(problem.width, problem.block)
    return Workspace.blank(
        size,
        at=Iterate.blank(size),
        system=new_chain(problem),
        runs=new_runs(problem),
        terraces=new_terraces(problem),
        path=new_interior(problem),
    )


@kernel
def start_cold(problem: Problem, work: Workspace) -> None:
    if problem.gamma * work.smooth_travel < SMOOTH_ENOUGH * work.smooth_cost and work.smooth_peak <= 2:
        copy(work.at.u, work.smooth, problem.size)
        confine(problem, work.at.u)
        return
    start.staircase(problem, work.smooth, work.at.u)
    if not problem.exact:
        stairs = start.misfit(problem, work.at)
        start.hold(problem, work.at.u)
        if stairs < start.misfit(problem, work.at):
            start.staircase(problem, work.smooth, work.at.u)


@kernel
def minimise(problem: Problem, work: Workspace, cold: bool) -> int:
    """Improve `work.at`, which keeps the limits, to the optimum. Returns the verdict."""
    at, verdict = work.at, UNDECIDED
    at.stalled, work.blurred = NEVER, False
    copy(at.anchor, at.lam, problem.width)
    far = cold or problem.rows > MANY_ROWS
    if not (work.interior_only or (far and _is_mostly_ramps(problem, work))):
        verdict = _by_active_set(problem, work)
    if verdict == UNDECIDED:
        verdict, work.blurred = _by_interior_point(problem, work), True
    return CAPPED if verdict == UNDECIDED else verdict


@kernel
def _is_mostly_ramps(problem: Problem, work: Workspace) -> bool:
    """Whether the answer has so many moving edges that finding them one by one would be the slower way.

    Their share falls with the square root of the TV term's weight; an active set needs about their number
    squared, and the interior point a hundred times the nodes. The constants are measured on the solar boat.
    """
    weight = problem.gamma * work.smooth_travel / work.smooth_cost
    return weight > SMOOTH_ENOUGH and problem.size * smaller(1.0, 5 / weight) > 110


@kernel
def _by_active_set(problem: Problem, work: Workspace) -> int:
    if problem.block == 1 or problem.gamma == 0:
        return plateaus.descend(problem, work.runs, work.system, work.at)
    if work.smooth_peak > 2 and problem.exact:  # far more than the limits allow
        return UNDECIDED
    verdict = turning.descend(problem, work.terraces, work.system, work.at)
    return (
        verdict
        if verdict == CAPPED or (verdict == OPTIMAL and keeps_limits(problem, work.at.u))
        else UNDECIDED
    )


@kernel
def _by_interior_point(problem: Problem, work: Workspace) -> int:
    at, verdict = work.at, UNDECIDED
    worth = (work.smooth_cost / work.smooth_peak + problem.gamma * work.smooth_travel) / work.smooth_peak
    if problem.exact and work.smooth_peak <= 2:
        for k in range(problem.size):
            at.u[k] = work.smooth[k] if problem.low[k] < problem.high[k] else problem.low[k]
        verdict = interior.descend(problem, work.path, work.system, at, larger(worth, 1e-6), True)
    if verdict == UNDECIDED:
        start.hold(problem, at.u)
        verdict = interior.descend(problem, work.path, work.system, at, larger(worth, 1e-6), False)
    return verdict
