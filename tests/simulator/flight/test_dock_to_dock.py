import numpy as np
import pytest

import foilctl
from foilsim.flight.remote import fly_remote
from foilsim.flight.service import serve
from foilsim.world.boat.records import HEADING
from foilsim.world.plant.plant import Plant
from foilsim.world.scenario.loader import load

BOAT = "three-flap-boat-sensors"


@pytest.mark.slow
def test_the_three_flap_boat_goes_from_dock_to_dock_through_the_service():
    plant = Plant(foilctl.load(BOAT), load("dock-to-dock"))
    with serve(BOAT, "--lockstep") as service:
        flight, traffic = fly_remote(plant, service.endpoint, lockstep=True)
    trace, alarms = flight.trace, flight.log.alarms
    heave, roll = trace.x[:, 0], np.degrees(trace.x[:, 1])
    assert flight.metrics.stayed_up
    assert not traffic.refused
    assert np.abs(trace.speed[[0, -1]]).max() < 0.05
    assert heave[[0, -1]].max() < -0.17
    assert np.abs(heave[1600:3800]).max() < 0.06
    assert 6 < roll[1900:2300].mean() < 10
    assert np.degrees(plant.record.boat[0].motions[-1, HEADING]) > 120

    assert set(alarms) == {"speed", "sensor:0"}
    assert 3300 < alarms["sensor:0"][0] < 3400
    for ramp in (slice(890, 1600), slice(3800, 4400)):
        flaps = np.degrees(trace.u[ramp])
        assert np.abs(flaps).max() < 10  # The stops are at 30,
        assert np.abs(flaps[10:] - flaps[:-10]).max() < 6  # and in that time the servos could move 12.
