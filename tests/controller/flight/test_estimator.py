import numpy as np
import pytest
import scipy.linalg
from support.loop import Loop

import foilctl
from foilctl.flight.estimator import Estimator
from foilctl.flight.kernels.motion import PERIOD_LEVEL

BOAT = foilctl.load("solar-boat-sensors")


def weave(t):
    return 0.01 * np.array([np.sin(9 * t), np.sin(13 * t)])


@pytest.mark.parametrize("delay", [0, 0.02, 0.0125])
def test_it_predicts_the_state_across_the_delay_from_uneven_and_missing_readings(delay):
    craft = foilctl.load("solar-boat-sensors", [f"loop.delay={delay}"])
    estimator, loop, rng = Estimator(craft), Loop(craft, None), np.random.default_rng(1)
    u, worst = np.zeros(2), 0.0
    for tick in range(200):
        if tick == 0 or rng.random() < 0.6:
            x, _ = estimator.update(loop.t, np.where(rng.random(3) < 0.2, np.nan, loop.y))
            truth = loop.x
            for before, after in zip(loop.queue[:-1], loop.queue[1:], strict=True):
                truth = loop.step @ np.concatenate([truth, before, after - before, loop.load])
            worst = max(worst, np.abs(x - truth).max())
            estimator.commit(u := weave(loop.t))
        loop.advance(u)
    assert np.abs(loop.states).max() > 0.01
    assert worst < 1e-9


def test_the_settled_covariance_is_scipys():
    estimator = Estimator(foilctl.load("solar-boat-sensors", ["sensors.bias=[0, 0, 0]"]))
    beliefs, live = estimator.beliefs, np.ix_(*[np.flatnonzero(estimator.beliefs.live)] * 2)
    step, Q = beliefs.steps(BOAT.model)[PERIOD_LEVEL]
    C, R = beliefs.C[:, live[1][0]], np.diag(BOAT.sensors.noise**2)
    wanted = scipy.linalg.solve_discrete_are(step[live].T, C.T, Q[live], R)
    assert estimator.settled[live] == pytest.approx(wanted, rel=1e-5, abs=1e-14)


def test_a_steady_load_is_found():
    estimator, loop = Estimator(BOAT), Loop(BOAT, None)
    loop.load = np.array([0.004, -0.002])
    for _ in range(3000):
        _, load = estimator.update(loop.t, loop.y)
        estimator.commit(-loop.load)
        loop.advance(-loop.load)
    assert load == pytest.approx(loop.load, abs=1e-4)


def test_only_the_bias_that_can_be_observed_is_estimated():
    """A level boat's gyro must read zero. A wrong height or pitch looks just like a true one."""
    assert Estimator(BOAT).beliefs.C[:, 8:].tolist() == [[0], [0], [1]]


def heights(readings):
    estimator, found = Estimator(BOAT), []
    for tick, height in enumerate([0.0] * 20 + readings):
        found.append(estimator.update(tick / 100, [height, 0, 0])[0][0])
        estimator.commit([0, 0])
    return found[20:]


def test_up_to_three_wild_readings_in_a_row_are_ignored():
    assert heights([0.3, 0, -0.3, 0.3, 1e30, 0]) == [0] * 6


def test_a_jump_that_lasts_is_believed_at_the_fourth_reading():
    assert heights([0.3] * 4) == pytest.approx([0, 0, 0, 0.3], abs=0.01)


def test_a_first_reading_far_from_zero_is_believed_at_once():
    assert Estimator(BOAT).update(0.0, [0.3, 0, 0])[0][0] == pytest.approx(0.3, abs=0.01)


def test_a_mode_that_no_sensor_sees_is_refused_by_name():
    blind = foilctl.load("solar-boat-sensors", ['sensors.C=["pitch"]', "sensors.noise=[0.003]"])
    with pytest.raises(ValueError, match=r"no sensor sees the mode at 0 per second \(mostly heave\)"):
        Estimator(blind)
