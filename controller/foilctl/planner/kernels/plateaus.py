"""The fast method for the per-input norm: a primal active set over plateaus, limits included.

A plan of least total variation is mostly flat, so a few runs describe it. Settling those costs nothing per
node. Only pricing, which looks for a plateau to split, reads the whole plan. Every iterate keeps the limits.
"""

from foilctl.compiled.jit import kernel, short
from foilctl.compiled.lanes import LANES, WIDE, add_scaled, dot
from foilctl.compiled.vectors import copy, fill, larger, smaller
from foilctl.planner.kernels import border, chain
from foilctl.planner.kernels.chain import HELD, Chain
from foilctl.planner.kernels.pricing import open_stretches
from foilctl.planner.kernels.problem import Iterate, Problem, appraise, find_gradient, find_residual
from foilctl.planner.kernels.runs import Runs, find_runs, merge, read_edges, weigh_runs, write_nodes
from foilctl.planner.kernels.splitting import split_plateaus
from foilctl.planner.kernels.verdict import CAPPED, DELTA, UNDECIDED, add_miss, judge, least_gain

PATIENCE = (
    150  # passes over the nodes, or their worth in work on runs; beyond it the interior point is quicker
)
TINY = 1e-100  # keeps a quotient at one where an edge neither has room nor needs any
FULL_STEP, MEETS_LIMIT, GOES_FLAT, MEETS_RATE = range(4)


@kernel
def descend(problem: Problem, runs: Runs, system: Chain, at: Iterate) -> int:
    """Improve `at`, which must keep the limits, until there is a verdict or it takes too long."""
    work, verdict = PATIENCE * (problem.size + 50), UNDECIDED
    find_residual(problem, at.u, at.residual)
    read_edges(problem, runs, at.u)
    find_runs(problem, runs)
    while work > 0 and verdict == UNDECIDED:
        if problem.width == LANES:  # copies with constant sizes, for small crafts
            work = _settle(problem, runs, system, at, work, LANES, LANES)
        elif problem.width == WIDE:
            work = _settle(problem, runs, system, at, work, problem.rows, WIDE)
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


@short
def _settle(
    problem: Problem, runs: Runs, system: Chain, at: Iterate, work: int, rows: int, width: int
) -> int:
    """Take Newton steps, merging or holding what they meet, until one is whole and no plateau splits.

    Returns the work left.
    """
    weigh_runs(problem, runs, at.u, at.residual, width)
    while work > 0 and at.iterations < at.allowance:
        at.iterations += 1
        work -= runs.count + 8
        _eliminate(problem, runs, system, at, rows, width)
        share, event, run = _first_flat(problem, runs, system, width)
        if problem.bounded:
            share, event, run = _first_limit(problem, runs, system, share, event, run)
        _advance(runs, system, share)
        if event == FULL_STEP:
            before = dot(at.lam, at.lam, width)
            add_scaled(at.lam, at.lam, 1.0, system.miss, width)
            clean = (
                dot(at.lam, at.lam, width) >= 1e-8 * before
            )  # else the old lambda's rounding is still in u
            work -= problem.size // 12
            if clean and not split_plateaus(problem, runs, at.lam, width):
                return max(work, 1)
        elif event == MEETS_LIMIT:
            runs.held[runs.first[run]] = 1.0
        else:
            start, upward = runs.first[run], system.load[run] > system.load[run - 1]
            runs.step[start] = 0.0 if event == GOES_FLAT else problem.reach[start] * (1.0 if upward else -1.0)
            merge(problem, runs, run, width)
    return 0


@short
def _eliminate(problem: Problem, runs: Runs, system: Chain, at: Iterate, rows: int, width: int) -> None:
    """Assemble the runs' chain and eliminate it, in one pass: the assembly hides behind the divisions.

    A run's load is ``C lambda - sum(mass u)`` plus the pull ``spring d + gamma lean`` of its two edges.
    """
    border.clear(system.schur, rows, width)
    fill(system.miss, 0.0, width)
    copy(at.residual, runs.base, width)
    series, passed, share, before = 0.0, 0.0, 0.0, problem.sums[0]
    for run in range(runs.count):
        start, stop, column = runs.first[run], runs.first[run + 1], system.columns[run]
        level, mass, linked = runs.level[start], runs.mass[start], problem.linked[stop]
        add_scaled(column, problem.sums[stop], -1.0, problem.sums[start], width)
        add_scaled(at.residual, at.residual, -level, column, width)
        pull = linked * (problem.spring * runs.step[stop] + problem.gamma * runs.lean[stop])
        load = dot(column, at.lam, width) - mass * level - runs.moment[start] + pull
        add_scaled(column, column, share, before, width)
        series += HELD if runs.held[start] else mass
        series = chain.eliminate(system, run, series, linked * problem.spring, rows, width)
        passed = chain.pass_load(system, run, load + passed, width) - pull
        share, before = system.spring[run], column
    add_miss(problem, at, system.miss, width)
    border.factor(system.schur, problem.give, DELTA, rows, width)
    border.substitute(system.schur, system.miss, rows)


@short
def _first_flat(problem: Problem, runs: Runs, system: Chain, width: int) -> tuple[float, int, int]:
    """Find the shifts. Returns the share of them that can be taken, what stops it, and at which run."""
    share, where, ahead = 1.0, 0, 0.0
    kinked = 1.0 if problem.gamma > 0 else 0.0
    for run in range(runs.count - 1, -1, -1):
        start, stop = runs.first[run], runs.first[run + 1]
        system.load[run] = shift = 0.0 if runs.held[start] else chain.shift_of(system, run, ahead, width)
        lean = runs.lean[stop] * problem.linked[stop] * kinked
        loss, ahead = lean * (shift - ahead), shift
        part = larger(lean * runs.step[stop], TINY) / larger(loss, TINY)
        where = run + 1 if part < share else where
        share = smaller(part, share)
    return share, GOES_FLAT if where else FULL_STEP, where


@short
def _first_limit(
    problem: Problem, runs: Runs, system: Chain, share: float, event: int, where: int
) -> tuple[float, int, int]:
    """The result of `_first_flat`, unless a limit is met sooner."""
    behind = 0.0
    for run in range(runs.count):
        start, shift = runs.first[run], system.load[run]
        change, behind = shift - behind, shift
        d, reach, level = runs.step[start], problem.reach[start], runs.level[start]
        if abs(d + share * change) > reach and change != 0:
            part = larger(reach - (d if change > 0 else -d), 0.0) / abs(change)
            if part < share:
                share, event, where = part, MEETS_RATE, run
        if not runs.floor[start] <= level + share * shift <= runs.ceiling[start] and shift != 0:
            part = larger(((runs.ceiling[start] if shift > 0 else runs.floor[start]) - level) / shift, 0.0)
            if part < share:
                share, event, where = part, MEETS_LIMIT, run
    return share, event, where


@short
def _advance(runs: Runs, system: Chain, share: float) -> None:
    behind = 0.0
    for run in range(runs.count):
        start, shift = runs.first[run], share * system.load[run]
        runs.level[start] += shift
        runs.step[start] += shift - behind
        behind = shift
