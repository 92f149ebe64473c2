"""The soft corridor on outputs, against Clarabel and closed forms."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support.plans import BOAT, IMPACT, NORMS, assert_best, integrate, problem

from foilctl import LinearModel, Planner
from foilctl.model import ramp_step
from foilctl.planner import methods
from foilctl.planner.precompute import Precomputed, new_solver
from foilctl.planner.settings import checked
from foilctl.planner.solve import solve
from foilctl.planner.status import OPTIMAL, REFUSED

FOILS = np.array([[1, 1.1, 0, 0], [1, -2.45, 0, 0]])  # the height at each foil
CORRIDOR = {
    "outputs": FOILS,
    "z_min": np.array([-0.01, -np.inf]),
    "z_max": np.full(2, 0.02),
    "z_weight": np.full(2, 1e4),
}
WAVE = 0.03 * np.sin(np.linspace(0, 6, 41)[:, None] + [0, 1])
SETTINGS = {
    "exact end": {},
    "limits": {"u_min": -0.02, "u_max": 0.03, "rate_max": 0.2},
    "no TV term": {"gamma": 0.0},
    "travel alone": {"alpha": 0.0, "beta": 0.0},
    "epsilon": {"epsilon": 1e-3},
    "free end": {"end_weight": np.zeros((6, 6)), "alpha": 0.0, "rate_max": 0.1},
    "tracking": {"z_min": np.full(2, 0.02), "end_weight": np.eye(6)},
}


@pytest.mark.parametrize("method", ["DUAL_NEWTON", "ACTIVE_SET", "INTERIOR_POINT"])
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("name", SETTINGS)
def test_every_method_finds_the_plan_that_clarabel_does(name, norm, method):
    posed = problem(norm=norm, **CORRIDOR | SETTINGS[name])
    planner = posed.planner()
    planner._solver.work.first_method = getattr(methods, method)
    for offset in (WAVE, 1.1 * WAVE):
        plan = planner.solve(IMPACT, [0.002, -0.004], z_offset=offset)
        assert plan.status == "optimal"
        assert plan.z[1:].max() > 0.02
        assert_best(posed, plan, IMPACT, [0.002, -0.004], z_offset=offset)


def test_z_is_the_response_with_its_offset_about_a_trim_and_under_a_force():
    posed = problem(**CORRIDOR)
    more = {
        "force": np.array([0, 0, 0.3, 0]),
        "x_end": np.array([0.01, 0, 0, 0]),
        "u_end": np.array([1e-3, 0]),
    }
    plan = posed.planner().solve(IMPACT, z_offset=WAVE, **more)
    assert plan.z == pytest.approx(integrate(BOAT, plan, IMPACT, more["force"]) @ FOILS.T + WAVE, abs=1e-9)
    assert_best(posed, plan, IMPACT, z_offset=WAVE, **more)


def test_a_corridor_that_is_not_touched_changes_neither_the_plan_nor_the_work():
    wide, plain = Planner(BOAT, outputs=FOILS, z_min=-1, z_max=1).solve(IMPACT), Planner(BOAT).solve(IMPACT)
    assert np.array_equal(wide.u, plain.u)
    assert wide.iterations == plain.iterations
    assert plain.z.shape == (101, 0)


def test_the_inputs_hold_still_until_the_penalty_pays_for_moving_them():
    # For x' = u, a step of d in the first interval lowers z_k by d h (k - 1/2), and gains weight h^2 n^2 / 2.
    model, free = LinearModel([[0]], [[1]]), {"alpha": 0, "steps": 10, "end_weight": np.zeros((2, 2))}
    travel = [
        Planner(model, outputs=[1], z_max=0, gamma=gamma, **free).solve([1]).travel
        for gamma in (0.499, 0.501)
    ]
    assert travel[0] > 0 == travel[1]


def test_a_warm_start_in_a_moving_corridor_takes_fewer_iterations():
    warm, cold = (problem(**CORRIDOR).planner() for _ in range(2))
    warm.solve(IMPACT, z_offset=WAVE)
    assert (
        2 * warm.solve(IMPACT, z_offset=1.02 * WAVE).iterations
        < cold.solve(IMPACT, z_offset=1.02 * WAVE).iterations
    )


def test_the_limits_win_over_the_corridor():
    plan = Planner(BOAT, outputs=FOILS, z_min=5, z_weight=1e9, u_min=-0.05, u_max=0.05).solve(IMPACT)
    assert (plan.status, np.abs(plan.u).max()) == ("optimal", pytest.approx(0.05, rel=1e-6))
    assert np.abs(plan.x[-1]).max() < 1e-6


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("horizon", [2.0, 3.0], ids=["e^11", "e^16"])
def test_a_cart_stays_near_its_track_while_its_pendulum_would_fall_steeply(norm, horizon):
    cart = LinearModel([[0, 1, 0, 0], [0, -0.2, 2.7, 0], [0, 0, 0, 1], [0, -0.5, 31, 0]], [0, 1.8, 0, 4.5])
    bounds = {"z_min": np.array([-0.05]), "z_max": np.array([0.05]), "z_weight": np.array([1e5])}
    posed, x0 = problem(cart, horizon=horizon, norm=norm, outputs=np.eye(1, 4), **bounds), [0, 0, 0.05, 0]
    plan = posed.planner().solve(x0)
    assert plan.z.max() < 0.8 * problem(cart, horizon=horizon, norm=norm).planner().solve(x0).x[:, 0].max()
    assert_best(posed, plan, x0)
    with pytest.raises(ValueError, match="too long for outputs"):
        posed.planner(horizon=7.0)


def test_an_impact_that_leaves_the_corridor_takes_few_iterations():
    planner, rng = problem(steps=100, **CORRIDOR).planner(), np.random.default_rng(0)
    plans = [planner.solve(IMPACT * rng.uniform(1, 3, 4)) for _ in range(30)]
    assert all(plan.status == "optimal" and plan.z[1:].max() > 0.02 for plan in plans)
    assert np.median([plan.iterations for plan in plans]) < 20  # the active set takes twice as many


def test_tracking_on_a_mode_that_grows_by_e27_agrees_with_a_solve_that_keeps_the_states():
    model, n, weight = LinearModel([[27, 0], [1, -1]], [[1], [0]]), 30, 1e4
    F, G0, G1 = ramp_step(model.A, model.B, 1 / n)
    now, later, ends = np.eye(n, n + 1), np.eye(n, n + 1, 1), np.eye(n + 1)[[0, n]]
    hessian = block_diag(
        n * (later - now).T @ (later - now), np.kron(later.T @ later, np.diag([0, weight / n]))
    )
    steps = np.c_[np.kron(now, G0) + np.kron(later, G1), np.kron(now, F) - np.kron(later, np.eye(2))]
    rows = np.vstack([block_diag(ends, np.kron(ends, np.eye(2))), steps])
    system = np.block([[hessian, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    wanted = np.linalg.solve(system, np.eye(len(system))[len(hessian) + 3])[: n + 1]  # from x0 = (0, 1)
    planner = Planner(model, 1.0, n, alpha=0, gamma=0, outputs=[0, 1], z_min=0, z_max=0, z_weight=weight)
    plan = planner.solve([0, 1])
    assert plan.status == "optimal"
    assert plan.u[:, 0] == pytest.approx(wanted, abs=1e-3 * np.abs(wanted).max())


def test_a_solve_that_rounding_has_ruined_spoils_no_later_one():
    posed = problem(**CORRIDOR, end_weight=np.eye(6))
    planner = posed.planner()
    planner._solver.work.point.residual[:] = np.nan
    assert_best(posed, planner.solve(IMPACT), IMPACT)


@pytest.fixture
def compiled():
    """The tables and the solver, as the flight tick drives them."""
    posed = problem(end_weight=np.eye(6), **CORRIDOR)
    precomputed = Precomputed(BOAT, checked(BOAT, **posed.settings()))
    solver = new_solver(precomputed)
    solver.x0[:] = IMPACT
    return posed, precomputed.tables, solver


def test_the_tick_can_move_the_bounds_at_every_node_and_give_a_force(compiled):
    posed, tables, solver = compiled
    solver.corridor.low[:] -= WAVE
    solver.corridor.high[:] -= WAVE
    solver.corridor.force[:] = force = np.outer(WAVE[:, 0], [0, 0, 30, 5])
    assert solve(tables, solver) == OPTIMAL
    wanted = posed.planner().solve(IMPACT, force=force, z_offset=WAVE)
    assert solver.plan == pytest.approx(wanted.u, abs=1e-7)
    assert solver.corridor.z == pytest.approx(wanted.z - WAVE, abs=1e-7)


def test_the_tick_can_pin_an_input_and_release_it(compiled):
    posed, tables, solver = compiled
    solver.u0[0] = solver.low[0] = solver.high[0] = 0.01
    assert solve(tables, solver) == OPTIMAL
    assert (solver.plan[:, 0] == 0.01).all()
    assert np.ptp(solver.plan[:, 1]) > 0
    solver.low[0], solver.high[0] = -np.inf, np.inf
    assert solve(tables, solver) == OPTIMAL
    assert solver.plan == pytest.approx(posed.planner().solve(IMPACT, [0.01, 0]).u, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "value"), [("offset", np.nan), ("low", 1.0), ("high", np.nan), ("weight", -1), ("force", np.inf)]
)
def test_the_compiled_solver_refuses_a_bad_corridor(compiled, name, value):
    _, tables, solver = compiled
    getattr(solver.corridor, name)[3, 0] = value
    assert solve(tables, solver) == REFUSED


@pytest.mark.parametrize(
    ("settings", "offset", "message"),
    [
        ({"z_max": 1}, None, "z_max needs outputs"),
        ({}, [0.0], "z_offset needs a planner with outputs"),
        ({"outputs": FOILS.T}, None, "outputs must have 1 to 60 rows of 4 values"),
        ({"outputs": FOILS, "z_min": [0, 2], "z_max": 1}, None, "output 1 has 2 and 1"),
        ({"outputs": FOILS, "z_weight": -1}, None, "z_weight must be zero or more"),
        ({"outputs": FOILS, "method": "uzawa"}, None, "no outputs"),
        ({"outputs": FOILS}, WAVE, r"z_offset must have shape \(2,\) or \(101, 2\)"),
        ({"outputs": FOILS}, [0, np.nan], "z_offset must be finite"),
    ],
)
def test_a_bad_corridor_is_refused_by_name(settings, offset, message):
    with pytest.raises(ValueError, match=message):
        Planner(BOAT, **settings).solve(IMPACT, z_offset=offset)
