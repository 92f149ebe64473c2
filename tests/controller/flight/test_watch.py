"""When the ride policy stops answering the sea, and when it starts again."""

from functools import cache

import numpy as np
import pytest
from support.loop import Loop

import foilctl
from foilctl.flight.pilot import Pilot

QUICK, SLOW = 11.0, 2.0  # radians per second


@cache
def built(relaxation):
    craft = foilctl.load("solar-boat-sensors", {"ride.relaxation": relaxation})
    return craft, Pilot(craft)


def fly(load, seconds, relaxation=5):
    """Per tick: the ride error, the flaps' travel, and whether the pilot was relaxed."""
    craft, pilot = built(relaxation)
    pilot.reset()
    loop, relaxed = Loop(craft, pilot, noise=1), []
    for _ in range(100 * seconds):
        loop.load = load(loop.t)
        loop.fly(1)
        relaxed.append(pilot._cockpit.helm.watch.relaxed)
    error = np.linalg.norm(np.array(loop.states)[:, :4] @ craft.steady.T, axis=1)
    return error, np.abs(np.diff(loop.commands, axis=0)).sum(axis=1), np.array(relaxed)


def sea(frequency):
    return lambda t: 0.002 * frequency * np.sin(frequency * t + np.array([0, 1.5]))


def test_in_a_sea_too_quick_to_answer_relaxing_saves_most_of_the_travel_at_no_cost_to_the_ride():
    (error, travel, relaxed), (alert_error, alert_travel, never) = (fly(sea(QUICK), 12, r) for r in (5, 1))
    assert relaxed[400:].all()
    assert not never.any()
    assert travel[400:].sum() < alert_travel[400:].sum() / 3
    assert error[400:].mean() < alert_error[400:].mean()


@pytest.mark.parametrize(
    "load",
    [sea(0), sea(SLOW), lambda t: np.array([0.0, 0.06]) * (t % 3 < 0.1)],
    ids=["calm", "a slow sea", "blows"],
)
def test_it_stays_alert_in(load):
    assert not fly(load, 12)[2].any()


def test_a_sudden_load_makes_it_alert_within_half_a_second():
    relaxed = fly(lambda t: sea(QUICK)(t) + 0.03 * (t > 6), 8)[2]
    assert relaxed[599]
    assert not relaxed[650:].any()


def test_it_is_alert_again_once_the_sea_has_gone():
    relaxed = fly(lambda t: sea(QUICK)(t) * (t < 5), 20)[2]
    assert relaxed[499]
    assert not relaxed[-1]


def test_an_unstable_craft_never_relaxes():
    assert not Pilot(foilctl.load("aircraft", {"loop.policy": "ride"}))._cockpit.helm.may_relax
