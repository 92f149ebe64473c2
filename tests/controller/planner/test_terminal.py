"""Which models can be brought to rest, and what is said of the others."""

import numpy as np
import pytest
from support.plans import BOAT, DOUBLE_INTEGRATOR, integrate

from foilctl import LinearModel, Planner

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
STIFF = LinearModel(np.diag([0, -3e4, -5e4, -7e4, -9e4]), np.ones(5))


def turned(A, B):
    return LinearModel(TURN @ A @ TURN.T, TURN @ B)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (
            LinearModel(np.diag([1, -1]), [0, 1], ["lean", "sway"]),
            {},
            r"mode at 1 per second \(mostly lean\)",
        ),
        (LinearModel(np.diag([1, -1]), [0, 1]), {"epsilon": 1.0}, "mode at 1 per second"),
        (LinearModel(np.zeros((2, 2)), [1, 1]), {}, "mode at 0 per second"),
        (turned([[0, 2, 0], [-2, 0, 0], [1, 0, -1]], [0, 0, 1]), {}, r"mode at 0 \+- 2j per second"),
        (LinearModel(np.diag([-1e-9, -1]), [0, 1]), {}, "does not decay"),
        (LinearModel([[-1]], [[0]]), {}, "B is zero"),
        (
            LinearModel(np.diag(-np.arange(1.0, 9)), np.ones(8)),
            {"horizon": 1e-2},
            "horizon = 0.01 s .* mode at",
        ),
        (BOAT, {"steps": 2}, "steps = 2 is too few"),
        (
            LinearModel([[30, 0], [0, -1]], [[1], [1]]),
            {"end_weight": 1 + np.eye(3)},
            "end_weight: the mode at 30",
        ),
        (LinearModel([[-1e200]], [[1]]), {}, "too large"),
    ],
)
def test_a_model_that_cannot_rest_is_refused_with_its_mode(model, settings, message):
    with pytest.raises(ValueError, match=message):
        Planner(model, **settings)


def test_a_mode_out_of_reach_that_decays_is_left_to_do_so():
    model = turned([[0, 1, 0], [0, 0, 3], [0, 0, -2]], [0, 1, 0])
    x0 = TURN @ [1, 0, 1]
    plan = Planner(model, steps=30).solve(x0)
    assert plan.status == "optimal"
    assert TURN.T @ integrate(model, plan, x0)[-1] == pytest.approx([0, 0, np.exp(-2)], abs=1e-8)


def test_an_end_weight_needs_no_reach():
    model = LinearModel(np.diag([1, -1]), [0, 1])
    plan = Planner(model, gamma=0.01, end_weight=np.diag([1e6, 1e6, 1])).solve([1, 1])
    assert plan.x[-1] == pytest.approx([np.e, 0], abs=1e-4)


def test_a_weak_input_is_not_taken_for_none():
    plan = Planner(LinearModel(DOUBLE_INTEGRATOR.A, [0, 1e-14]), gamma=0).solve([1e-14, 0])
    assert plan.cost == pytest.approx(368.74396, abs=1e-5)


def test_modes_too_fast_to_tell_apart_come_to_rest_unaided():
    plan = Planner(STIFF).solve(np.ones(5))
    assert plan.status == "optimal"
    assert np.abs(plan.x[-1]).max() < 1e-8


def test_a_force_on_such_modes_is_refused_but_a_trim_that_balances_it_is_not():
    planner = Planner(STIFF)
    with pytest.raises(ValueError, match="force drives modes so fast"):
        planner.solve(np.ones(5), force=[0, 1, -1, 1, -1])
    assert planner.solve(np.ones(5), force=-np.ones(5), u_end=[1]).status == "optimal"


def test_an_end_weight_on_a_steep_mode_alone_is_met_as_rest_would_be():
    model = LinearModel([[30]], [[1]])
    weighted = Planner(model, gamma=0, end_weight=np.diag([1.0, 1e12])).solve([1])
    assert weighted.u == pytest.approx(Planner(model, gamma=0).solve([1]).u, abs=1e-6)
