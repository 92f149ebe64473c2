import numpy as np
import pytest
from support.logged import fly_log, response_error

import foilctl
from foilctl.analysis.fit.identify import identify
from foilctl.analysis.fit.logs import Flight, Signal
from foilctl.analysis.fit.samples import to_samples
from foilctl.craft import loads

BOAT = foilctl.load("solar-boat-sensors")
HEAVIER = {
    "model.hydrofoil": {"front_lift_slope": 4.4, "inertia": 650},
    "actuators.lag": 0.07,
    "loop.delay": 0.034,
}
CART = """model.A = "[0 0 1 0; 0 0 0 1; 0 -4.9 0 0; 0 9.8 0 0]"
model.B = "[0; 0; 0.05; -0.033]"
plan.horizon = 2
loop.period = 0.02
sensors = { C = ["x1", "x2"], noise = [0.003, 0.001] }"""


def fit(craft, rows, **options):
    signals = [Signal(rows[:, 0], column) for column in rows.T[1:]]
    count = len(craft.measurements)
    found = identify(craft, to_samples(craft, [Flight(signals[:count], signals[count:], None)]), **options)
    return found, loads(craft.text, found.structure.changes(found.values))


@pytest.mark.slow
def test_an_unstable_plant_in_closed_loop_is_found_within_the_stated_uncertainty():
    truth = {"A[3,2]": -4.2, "A[4,2]": 11, "B[3,1]": 0.056, "B[4,1]": -0.038, "lag[u1]": 0.04, "delay": 0.012}
    truth |= {"noise[x1]": 0.001, "noise[x2]": 0.002}
    keys = {"A": "[0 0 1 0; 0 0 0 1; 0 -4.2 0 0; 0 11 0 0]", "B": [0, 0, 0.056, -0.038]}
    true = loads(
        CART, {"model": keys, "actuators.lag": 0.04, "loop.delay": 0.012, "sensors.noise": [0.001, 0.002]}
    )
    found, fitted = fit(loads(CART), fly_log(loads(CART), true, 60, signal=5, gusts=1))
    assert {row.parameter.name for row in found.rows} == set(truth)
    assert all(abs(row.value - truth[row.parameter.name]) < 3.5 * row.deviation for row in found.rows)
    assert response_error(fitted, true) < 0.04
    assert (found.held_out.errors[2] < found.held_out.errors[1]).all()


def test_a_geometry_is_fitted_through_a_slow_sensor_with_spikes_a_bias_and_a_gap():
    true = foilctl.load("solar-boat-sensors", HEAVIER)
    rows = fly_log(BOAT, true, 40, signal=0.02, gusts=0.002)
    rows[np.arange(len(rows)) % 5 > 0, 1] = np.nan
    rows[::97, 2] = 0.3
    rows[:, 3] += 0.02
    _, fitted = fit(BOAT, np.delete(rows, np.s_[1000:1100], axis=0), fixed=["rear_arm", "front_arm"])
    assert (fitted.hydrofoil.mass, fitted.hydrofoil.rear_arm) == (215, 2.45)
    assert response_error(fitted, true) < 0.08 < 0.15 < response_error(BOAT, true)
    assert fitted.sensors.noise == pytest.approx(true.sensors.noise, rel=0.1)


@pytest.mark.slow
def test_a_sea_that_no_disturbance_model_fits_does_not_bias_the_fit():
    """A travelling wave reaches the sensor and the foil with a phase that depends on its frequency."""
    sensors = {"C": ["x1", "x1_rate"], "reads": ["surface", "rate"], "noise": [0.002, 0.02]}
    text = "model = { M = 2, C = 14, K = 20, B = 100 }\nplan.horizon = 1\nloop.period = 0.02"
    craft = loads(text, {"sensors": sensors, "actuators.lag": 0.1})
    true = loads(craft.text, {"model": {"C": 10, "K": 30, "B": 80}, "loop.delay": 0.02})
    found, fitted = fit(
        craft, fly_log(craft, true, 60, signal=0.02, gusts=0.002, waves=0.004, travel=3), fixed=["lag"]
    )
    assert (found.waves > 0, found.warnings) == (True, [])
    assert np.ravel(fitted.model.mechanics) == pytest.approx([2, 10, 30, 80], rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows, "only answered the disturbances"),
        (lambda rows: rows * [1, 1, 1, 0], "the command u1 never moves"),
        (lambda rows: rows * [1, 0, 1, 1], "the reading x1 is missing or constant"),
        (lambda rows: rows[:500], "this craft needs at least"),
        (lambda rows: rows * [1000, 1, 1, 1], "--map time=COLUMN:ms"),
    ],
)
def test_a_log_that_cannot_tell_is_refused_with_the_reason(change, message):
    with pytest.raises(ValueError, match=message):
        fit(loads(CART), change(fly_log(loads(CART), loads(CART), 35, signal=0, gusts=1)))
