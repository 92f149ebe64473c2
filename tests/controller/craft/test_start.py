import numpy as np
import pytest

import foilctl
from foilctl.craft.start import read_start

BOAT = foilctl.load("solar-boat-sensors")


@pytest.mark.parametrize(
    "state",
    ["-0.02,0,0.5,0", "[-2 cm; 0; .5; 0]", "-0.02 0 0.5 0 0 0", "Heave=-20mm, heave-rate = 0.5 m/s"],
)
def test_a_state_may_be_short_long_or_named(state):
    assert read_start(BOAT, state)[0] == pytest.approx([-0.02, 0, 0.5, 0, 0, 0])


@pytest.mark.parametrize("state", ["0,0,0,0", "heave=0"])
def test_servos_that_are_left_out_start_at_the_inputs(state):
    x0, u0 = read_start(BOAT, state, "front_flap=2deg")
    assert u0 == pytest.approx([0, np.radians(2)])
    assert x0[4:].tolist() == u0.tolist()


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("0,0,0", "got 3 values.*heave, pitch"),
        ("2deg,0,0,0", "heave must be in m"),
        ("0,,0,0", "pitch must be a number"),
        ("nan,0,0,0", "heave must be"),
        ("heve=1", "did you mean 'heave'"),
        ("heave=1,2", "all of the values or none"),
        ("heave=1,heave=2", "twice"),
    ],
)
def test_a_bad_state_is_refused_with_its_cause(state, message):
    with pytest.raises(ValueError, match=f"--state: .*{message}"):
        read_start(BOAT, state)
