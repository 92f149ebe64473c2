"""What happens where the limits or the iteration cap leave no exact plan."""

import numpy as np
import pytest
import scipy.optimize
from support.plans import BOAT, DOUBLE_INTEGRATOR, IMPACT, NORMS, assert_best, problem

from foilctl import LinearModel, Planner
from foilsim.studies.bench.problem import Query
from foilsim.studies.bench.terminal import TerminalGap


def test_an_unreachable_rest_spoils_no_later_solve():
    planner = Planner(DOUBLE_INTEGRATOR, u_min=-1, u_max=1)
    plans = [planner.solve([position, 0]) for position in (0.2, 1, 0.26, 0.2)]
    assert [plan.status for plan in plans] == ["optimal", "limited", "limited", "optimal"]
    assert max(np.abs(plan.u).max() for plan in plans) <= 1
    assert plans[3].cost == pytest.approx(plans[0].cost, rel=1e-7)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("gamma", [0.0, 1.0, 1e8])
@pytest.mark.parametrize("size", [3, 1e4])
def test_a_limited_plan_ends_as_near_to_rest_as_clarabel_can(norm, gamma, size):
    posed = problem(norm=norm, gamma=gamma, u_min=-0.01, u_max=0.015, rate_max=0.1)
    plan = posed.planner().solve(size * IMPACT)
    assert plan.status == "limited"
    assert_best(posed, plan, size * IMPACT)


def test_a_limited_plan_does_not_depend_on_the_last_one():
    planner = problem(u_min=-0.01, u_max=0.01).planner()
    cold = planner.solve(3 * IMPACT)
    planner.solve(-100 * IMPACT)
    assert planner.solve(3 * IMPACT).u == pytest.approx(cold.u, abs=1e-6)


@pytest.mark.parametrize("norm", NORMS)
def test_a_flap_outside_its_stops_returns_at_full_rate(norm):
    plan = Planner(BOAT, norm=norm, u_min=-0.1, u_max=0.1, rate_max=1).solve(np.zeros(4), [0.135, 0])
    assert plan.status == "limited"
    assert plan.u[:4, 0] == pytest.approx([0.135, 0.125, 0.115, 0.105])
    assert np.abs(plan.u[4:]).max() <= 0.1
    assert np.abs(plan.x[-1]).max() < 1e-8


def test_a_flap_that_is_back_within_its_stops_after_one_step_is_not_limited():
    assert Planner(BOAT, u_min=-0.1, u_max=0.1, rate_max=1).solve(np.zeros(4), [0.105, 0]).status == "optimal"


@pytest.mark.parametrize("norm", NORMS)
def test_a_flap_too_far_out_to_return_in_time_returns_at_full_rate(norm):
    plan = Planner(BOAT, norm=norm, rate_max=0.1).solve(np.zeros(4), [0, -0.15])
    assert plan.status == "limited"
    assert plan.u[:, 1] == pytest.approx(np.linspace(-0.15, -0.05, 101))


def test_a_trim_beyond_the_stops_ends_on_them():
    plan = Planner(BOAT, u_min=-0.1, u_max=0.1).solve(np.zeros(4), force=-BOAT.B @ [0.3, 0], u_end=[0.3, 0])
    assert plan.status == "limited"
    assert plan.u[-1] == pytest.approx([0.1, 0])
    assert np.abs(plan.u).max() <= 0.1


def test_a_locked_input_leaves_the_work_to_the_other():
    twin = LinearModel(DOUBLE_INTEGRATOR.A, [[0, 0], [1, 1]])
    plan = Planner(twin, u_min=[-np.inf, 0], u_max=[np.inf, 0]).solve([1, 0])
    assert plan.cost == pytest.approx(Planner(DOUBLE_INTEGRATOR).solve([1, 0]).cost, rel=1e-6)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("cap", [1, 3, 10])
@pytest.mark.parametrize("size", [1, 50])
def test_at_the_cap_the_plan_keeps_the_limits_and_says_so(norm, cap, size):
    posed = problem(norm=norm, steps=100, u_min=-0.05, u_max=0.05, rate_max=0.2)
    plan = posed.planner(max_iterations=cap).solve(size * IMPACT)
    assert (plan.status, plan.iterations) == ("max-iterations", cap)
    assert posed.excess(plan.u) < 1e-9


def test_without_limits_a_capped_plan_still_ends_at_rest_and_the_next_calls_finish_it():
    planner = Planner(BOAT, norm="per-input", max_iterations=10)
    plans = [planner.solve(IMPACT) for _ in range(12)]
    assert plans[0].status == "max-iterations"
    assert np.abs(plans[0].x[-1]).max() < 1e-9
    assert plans[-1].status == "optimal"


def test_three_states_and_two_inputs_are_planned_against_their_limits():
    """Its rows do not fill the vector lanes, and the padding must not reach a pivot."""
    model = LinearModel([[0, 1, 0], [0, 0, 1], [0, 0, -1]], [[0, 0.2], [0.3, 0], [1, 1]])
    posed = problem(model, norm="euclidean", u_min=-1, u_max=1)
    assert_best(posed, posed.planner().solve([5, 0, 0]), [5, 0, 0])


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("size", [1e-200, 1.0])
def test_limits_of_any_size_are_kept(norm, size):
    plan = Planner(BOAT, norm=norm, u_min=-1e-203, u_max=1e-203).solve(size * IMPACT)
    assert plan.status == "limited"
    assert np.abs(plan.u).max() <= 1e-203


@pytest.mark.parametrize("size", [1e2, 1e5, 1e7])
def test_against_a_state_that_dwarfs_the_limits_the_input_pushes_as_hard_as_it_may(size):
    plan = Planner(DOUBLE_INTEGRATOR, steps=20, u_min=-1, u_max=1).solve([size, 0])
    assert plan.u[1:15] == pytest.approx(-1)


def test_a_flap_that_holds_still_beside_a_trim_does_not_move_by_rounding():
    planner = Planner(BOAT, alpha=0, gamma=1e6, end_weight=np.eye(6))
    assert (planner.solve(np.zeros(4), [0.001, 0.003], u_end=[0.1, 0.7]).u == [0.001, 0.003]).all()


@pytest.mark.parametrize("size", [1e-316, 1e-300, 1e-100])
def test_a_flap_that_is_nearly_home_keeps_its_rate_limit_however_small_both_are(size):
    planner = Planner(LinearModel([[-1e4]], [[1]]), steps=10, rate_max=4 * size)
    plan = planner.solve([0], [size])
    assert np.abs(np.diff(plan.u[:, 0])).max() <= 0.40001 * size


@pytest.mark.parametrize("epsilon", [1e-20, 1e-27, 1e-30])
def test_a_stiff_soft_end_against_the_limits_gives_the_bounded_least_squares_plan(epsilon):
    model, x0 = LinearModel([[3, 1, 0], [0, -1, 2], [0, -2, -1]], [[1], [0.5], [1]]), np.array([0.1, -3, 2])
    end = TerminalGap(problem(model, steps=20, epsilon=1.0))
    drift = end.drift(Query(x0, np.zeros(1)))
    nearest = scipy.optimize.lsq_linear(end.rows[:, 1:-1], -drift, (-1, 1), method="bvls").x
    plan = Planner(model, horizon=1, steps=20, epsilon=epsilon, u_min=-1, u_max=1).solve(x0)
    assert plan.status == "optimal"
    assert plan.u[1:-1, 0] == pytest.approx(nearest, abs=1e-6)
