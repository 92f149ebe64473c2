"""The planner's edge: what it accepts, what it refuses, and what it remembers."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba.core import event
from support.plans import BOAT, DOUBLE_INTEGRATOR, IMPACT, NORMS

from foilctl import LinearModel, Planner
from foilctl.planner.precompute import Precomputed, new_solver
from foilctl.planner.settings import checked
from foilctl.planner.solve import solve
from foilctl.planner.status import OPTIMAL


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon must be above zero"),
        ({"horizon": "1"}, "horizon must be a number"),
        ({"steps": 1}, "steps must be a whole number from 2 to 10,000"),
        ({"steps": 10**9}, "steps must be"),
        ({"steps": 10.5}, "steps must be"),
        ({"gamma": -1}, "gamma must be zero or more"),
        ({"gamma": 1e300}, "gamma must be between"),
        ({"alpha": np.nan}, "alpha must be finite"),
        ({"alpha": 0, "beta": 0, "gamma": 0}, "all zero"),
        ({"norm": "l1"}, "norm must be 'euclidean' or 'per-input'"),
        ({"method": "osqp"}, "method must be"),
        ({"u_min": [0, 2], "u_max": 1}, "input 1 has 2 and 1"),
        ({"u_max": [1, 2, 3]}, "u_max must have 2 values, got 3"),
        ({"rate_max": 0}, "rate_max must be above zero"),
        ({"end_weight": np.eye(4)}, "end_weight must be 6 by 6"),
        ({"end_weight": np.tri(6)}, "symmetric"),
        ({"end_weight": -np.eye(6)}, "positive semidefinite"),
        ({"end_weight": np.eye(6), "epsilon": 1}, "not both"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"model": BOAT.A}, "model must be a LinearModel"),
        ({"model": LinearModel(-np.eye(61), np.ones(61))}, "at most 60 states"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        Planner(**{"model": BOAT} | settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": np.array([np.nan, 0])}, r"x0 must be finite, but holds nan at \[0\]"),
        ({"x0": np.array([1e300, 0])}, "x0 must stay below"),
        ({"x0": np.zeros(3)}, "x0 must have 2 values, got 3"),
        ({"x0": np.array([1j, 0])}, "x0 must hold real numbers"),
        ({"x0": np.ma.masked_equal([1.0, 0], 0)}, "x0"),
        ({"x0": None}, "x0 must hold real numbers"),
        ({"x0": b"0123456789abcdef"}, "x0 must hold real numbers"),
        ({"u0": np.array([np.inf])}, "u0 must be finite"),
        ({"force": [0, np.nan]}, "force must be finite"),
        ({"force": np.zeros((100, 2))}, r"force must have shape \(2,\) or \(101, 2\)"),
        ({"x_end": [0]}, "x_end must have 2 values"),
        ({"u_end": [np.inf]}, "u_end must be finite"),
    ],
)
def test_a_bad_argument_is_refused_by_name_and_leaves_the_planner_as_it_was(arguments, message):
    planner, twin = Planner(DOUBLE_INTEGRATOR), Planner(DOUBLE_INTEGRATOR)
    planner.solve([1, 0]), twin.solve([1, 0])
    with pytest.raises(ValueError, match=message):
        planner.solve(**{"x0": np.array([1.0, 0])} | arguments)
    assert np.array_equal(planner.solve([1, 0.01]).u, twin.solve([1, 0.01]).u)


def test_a_setting_cannot_be_assigned_to_a_built_planner():
    with pytest.raises(AttributeError, match="cannot set u_min"):
        Planner(BOAT).u_min = -0.001


def test_threads_that_share_a_planner_get_their_own_plans():
    planner, states = Planner(BOAT, steps=20), np.random.default_rng(0).normal(size=(2000, 4))
    calls = [(x0, None, np.ones(4) if x0[0] > 0 else None) for x0 in states]  # with a force, Python checks it
    wanted, usual = [planner.solve(*call).cost for call in calls], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            costs = pool.map(
                lambda part: [planner.solve(*call).cost for call in calls[part : part + 500]],
                range(0, 2000, 500),
            )
            assert np.concatenate(list(costs)) == pytest.approx(wanted, rel=2e-6)
    finally:
        sys.setswitchinterval(usual)


def test_one_solver_serves_tables_with_different_numbers_of_rows():
    ends = [{}, {"end_weight": np.eye(6)}, {"end_weight": np.diag([9.0, 0, 0, 0, 0, 0])}, {"epsilon": 1e-3}]
    common = {"horizon": 1.0, "steps": 20, "norm": "per-input", "gamma": 0.01}
    each = [Precomputed(BOAT, checked(BOAT, **common, **end)) for end in ends]
    solver = new_solver(*each)
    solver.x0[:] = IMPACT
    for which in np.random.default_rng(0).integers(len(ends), size=30):
        assert solve(each[which].tables, solver) == OPTIMAL
        assert solver.plan == pytest.approx(Planner(BOAT, **common, **ends[which]).solve(IMPACT).u, abs=1e-6)


def test_integers_are_not_truncated():
    assert Planner(DOUBLE_INTEGRATOR, gamma=0).solve(np.array([1, 0])).cost == pytest.approx(
        368.74396, abs=1e-5
    )


def test_a_flat_b_and_a_column_of_states_are_read_as_meant():
    plan = Planner(LinearModel([[0, 1], [0, 0]], [0, 1])).solve(np.array([[1.0], [0.0]]))
    assert np.array_equal(plan.u, Planner(DOUBLE_INTEGRATOR).solve([1, 0]).u)


def test_every_kind_of_array_gives_the_same_plan_and_nothing_compiles():
    planner, x0 = Planner(BOAT, u_min=-0.1, u_max=0.1), np.array([0, 0, 0.5, 0.125])
    frozen = x0.copy()
    frozen.flags.writeable = False
    kinds = [
        list(x0),
        x0.astype(np.float32),
        x0.astype(">f8"),
        frozen,
        np.repeat(x0, 2)[::2],
        x0[::-1].copy()[::-1],
    ]
    with event.install_recorder("numba:compile") as compiled:
        wanted = planner.solve(x0).u
        for kind in kinds:
            planner.reset()
            assert np.array_equal(planner.solve(kind).u, wanted)
        assert planner.solve(x0, force=np.asfortranarray(np.zeros((101, 4)))).status == "optimal"
        assert planner.solve(100 * x0).status == "limited"
    assert compiled.buffer == []


@pytest.mark.parametrize("norm", NORMS)
def test_after_a_reset_the_first_plan_repeats_bit_for_bit(norm):
    planner, rng = Planner(BOAT, norm=norm, u_min=-0.1, u_max=0.1, rate_max=0.5), np.random.default_rng(0)
    first = planner.solve(IMPACT)
    for _ in range(50):
        planner.solve(rng.normal(size=4) * 10 ** rng.uniform(-12, 4), rng.normal(size=2) / 30)
    planner.reset()
    assert np.array_equal(planner.solve(IMPACT).u, first.u)


@pytest.mark.parametrize(
    "settings", [{}, {"epsilon": 1e-3}, {"u_min": -1, "u_max": 1}, {"alpha": 0, "beta": 0}]
)
@pytest.mark.parametrize("size", [0, 5e-324, 1e-200, 1e-100, 1e-30, 1e30, 1e90])
def test_a_state_of_any_size_gets_a_finished_plan(size, settings):
    plan = Planner(BOAT, **settings).solve(size * IMPACT)
    assert plan.status == ("limited" if "u_max" in settings and size > 1 else "optimal")
    assert np.isfinite(plan.u).all()
    assert np.abs(plan.u).max() <= size


def test_a_plan_owns_its_arrays_and_the_arguments_are_left_alone():
    planner, x0, force = Planner(BOAT), IMPACT.copy(), np.zeros((101, 4))
    plan = planner.solve(x0, force=force)
    assert np.array_equal(x0, IMPACT)
    kept, cost = plan.u.copy(), plan.cost
    x0[:] = force[:] = 9
    planner.solve(-IMPACT)
    assert np.array_equal(plan.u, kept)
    assert plan.cost == cost
    assert plan.x[[0, -1]] == pytest.approx(np.array([IMPACT, np.zeros(4)]), abs=1e-9)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_planners_and_plans_can_be_copied_and_sent_to_other_processes(duplicate):
    planner = Planner(BOAT, gamma=3, rate_max=0.2)
    plan = planner.solve(IMPACT)
    assert np.array_equal(duplicate(planner).solve(IMPACT).u, plan.u)
    assert np.array_equal(duplicate(plan).x, plan.x)
