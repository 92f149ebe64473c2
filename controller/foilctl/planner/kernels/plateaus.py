"""The fast method for the per-input norm: a primal active set over plateaus, limits included.

A plan of least total variation is mostly flat, so a few runs describe it. Settling those costs nothing per
node. Only pricing, which looks for a plateau to split, reads the whole plan. Every iterate keeps the limits.
"""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import LANES, add_scaled, dot
from foilctl.compiled.vectors import larger
from foilctl.planner.kernels import chain
from foilctl.planner.kernels.chain import HELD, Chain
from foilctl.planner.kernels.pricing import open_stretches
from foilctl.planner.kernels.problem import Iterate, Problem, appraise, find_gradient, find_residual
from foilctl.planner.kernels.runs import Runs, find_runs, merge, move, read_edges, weigh_runs, write_nodes
from foilctl.planner.kernels.verdict import CAPPED, DELTA, UNDECIDED, find_miss, judge, least_gain

PATIENCE = (
    150  # passes over the nodes, or their worth in work on runs; beyond it the interior point is quicker
)
FULL_STEP, MEETS_LIMIT, GOES_FLAT, MEETS_RATE = range(4)


@kernel
def descend(problem: Problem, runs: Runs, system: Chain, at: Iterate) -> int:
    """Improve `at`, which must keep the limits, until there is a verdict or it takes too long."""
    work, verdict = PATIENCE * (problem.size + 50), UNDECIDED
    find_residual(problem, at.u, at.residual)
    read_edges(problem, runs, at.u)
    find_runs(problem, runs)
    while work > 0 and verdict == UNDECIDED:
        weigh_runs(problem, runs, at.u)
        if problem.width == LANES:  # a copy with constant sizes, for the commonest craft
            work = _settle(problem, runs, system, at, work, LANES, LANES)
        else:
            work = _settle(problem, runs, system, at, work, problem.rows, problem.width)
        write_nodes(problem, runs, at.u)
        if work <= 0:
            break
        appraise(problem, at)
        find_gradient(problem, at)
        read_edges(problem, runs, at.u)
        find_runs(problem, runs)
        if open_stretches(problem, runs, at, least_gain(problem, at)):
            find_runs(problem, runs)
        else:
            verdict = judge(problem, at)
        work -= problem.size // 3
    return CAPPED if verdict == UNDECIDED and at.iterations >= at.allowance else verdict


@inlined
def _settle(
    problem: Problem, runs: Runs, system: Chain, at: Iterate, work: int, rows: int, width: int
) -> int:
    """Take Newton steps, merging or holding what each runs into, until one is whole. Returns the work left."""
    while work > 0 and at.iterations < at.allowance:
        at.iterations += 1
        work -= runs.count + 8
        _assemble(problem, runs, system, at, width)
        chain.factor(system, runs.count, problem.give, DELTA, rows, width)
        chain.solve(system, runs.count, rows, width)
        share, event, run = _first_event(problem, runs, system)
        _advance(problem, runs, system, at, share, width)
        if event == FULL_STEP:
            add_scaled(at.lam, at.lam, 1.0, system.miss, width)
            return work
        start = runs.first[run]
        if event == MEETS_LIMIT:
            runs.held[start] = 1.0
        else:
            upward = system.load[run] > system.load[run - 1]
            runs.step[start] = 0.0 if event == GOES_FLAT else problem.reach[start] * (1.0 if upward else -1.0)
            merge(runs, run)
    return 0


@inlined
def _assemble(problem: Problem, runs: Runs, system: Chain, at: Iterate, width: int) -> None:
    """A run's load is ``C lambda - sum(mass u)`` plus the pull ``spring d + gamma lean`` of its two edges."""
    behind = 0.0
    for run in range(runs.count):
        start, stop, column = runs.first[run], runs.first[run + 1], system.columns[run]
        add_scaled(column, problem.sums[stop], -1.0, problem.sums[start], width)
        ahead = problem.linked[stop] * (problem.spring * runs.step[stop] + problem.gamma * runs.lean[stop])
        system.mass[run] = HELD if runs.held[start] else runs.mass[start]
        system.spring[run] = problem.linked[stop] * problem.spring
        system.load[run] = dot(column, at.lam, width) - runs.moment[start] + (ahead - behind)
        behind = ahead
    find_miss(problem, at, system.miss, width)


@inlined
def _first_event(problem: Problem, runs: Runs, system: Chain) -> tuple[float, int, int]:
    """How much of the step can be taken, what stops it, and at which run."""
    share, event, where, behind = 1.0, FULL_STEP, 0, 0.0
    for run in range(runs.count):
        start = runs.first[run]
        system.load[run] = shift = 0.0 if runs.held[start] else system.load[run]
        change, behind = (shift - behind) * problem.linked[start], shift
        d, lean = runs.step[start], runs.lean[start]
        if larger(lean * d, 0.0) < -share * lean * change and problem.gamma > 0:
            share, event, where = larger(lean * d, 0.0) / abs(change), GOES_FLAT, run
        if problem.bounded:
            room = larger(problem.reach[start] - (d if change > 0 else -d), 0.0)
            if room < share * abs(change):
                share, event, where = room / abs(change), MEETS_RATE, run
            room = larger(runs.headroom[start] if shift > 0 else runs.footroom[start], 0.0)
            if room < share * abs(shift):
                share, event, where = room / abs(shift), MEETS_LIMIT, run
    return share, event, where


@inlined
def _advance(problem: Problem, runs: Runs, system: Chain, at: Iterate, share: float, width: int) -> None:
    behind = 0.0
    for run in range(runs.count):
        start, shift = runs.first[run], share * system.load[run]
        move(runs, start, shift)
        runs.step[start] += shift - behind
        # The sum of shift C over the runs, taken by parts.
        add_scaled(at.residual, at.residual, shift - behind, problem.sums[start], width)
        behind = shift
    add_scaled(at.residual, at.residual, -behind, problem.sums[problem.size], width)
