"""The simplex start of the dual method."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.plans import BOAT, assert_best, problem

import foilctl
from foilctl.planner.dual_newton.simplex import guess_from_least_travel
from foilsim.studies.bench.problem import Query
from foilsim.studies.bench.terminal import TerminalGap

MASSES = foilctl.load("two-masses").model


@pytest.mark.parametrize("model", [BOAT, MASSES], ids=["boat", "masses"])
@pytest.mark.parametrize("seed", range(4))
def test_its_travel_is_that_of_a_linear_program(model, seed):
    posed, rng = problem(model, gamma=1e9), np.random.default_rng(seed)
    query = Query(rng.normal(size=4), rng.normal(size=posed.inputs))
    terminal, nodes = TerminalGap(posed), posed.steps + 1
    rows = np.vstack([terminal.rows, np.eye(nodes * posed.inputs)[-posed.inputs :]])
    from_moves = rows @ np.kron(np.tri(nodes, posed.steps, -1), np.eye(posed.inputs))
    wanted = -np.r_[terminal.drift(query), 0 * query.u0] - rows @ np.tile(query.u0, nodes)
    least = linprog(np.ones(2 * from_moves.shape[1]), A_eq=np.c_[from_moves, -from_moves], b_eq=wanted).fun

    planner = posed.planner()
    planner.solve(query.x0, query.u0)
    solver, work = planner._solver, planner._solver.work
    for _ in range(2):  # from edges that are evenly spread, and then from the last basis
        guess_from_least_travel(solver.problem, work.simplex, work.dual.y, work.dual.next_y)
    assert solver.size * np.abs(work.simplex.d).sum() == pytest.approx(least, rel=1e-5)


def test_small_states_that_jump_about_take_few_iterations():
    posed, rng = problem(MASSES, horizon=2.6, steps=100), np.random.default_rng(0)
    planner, states = posed.planner(), 1e-5 * rng.normal(size=(60, 4))
    plans = [planner.solve(x0) for x0 in states]
    assert np.median([plan.iterations for plan in plans]) < 10
    for plan, x0 in zip(plans[::12], states[::12], strict=True):
        assert_best(posed, plan, x0)


def test_a_reset_forgets_the_last_basis():
    planner, states = problem(steps=100).planner(), 1e-3 * np.random.default_rng(0).normal(size=(20, 4))
    first = [planner.solve(x0) for x0 in states]
    planner.reset()
    for plan, x0 in zip(first, states, strict=True):
        again = planner.solve(x0)
        assert (again.iterations, again.u.tobytes()) == (plan.iterations, plan.u.tobytes())
