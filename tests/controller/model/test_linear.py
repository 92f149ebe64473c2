import control
import numpy as np
import pytest
import scipy.signal

from foilctl import LinearModel

INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]]


def response(model, s):
    return np.linalg.solve(s * np.eye(len(model.A)) - model.A, model.B)


def random_model(seed):
    random = np.random.default_rng(seed)
    return LinearModel(random.normal(size=(4, 4)) * 3, random.normal(size=(4, 2)) * 100)


@pytest.mark.parametrize("B", [[0, 1], [[0, 1]], [[0], [1]], np.array([0, 1], np.uint8)])
def test_one_input_may_be_given_flat_or_as_a_row(B):
    model = LinearModel(INTEGRATOR[0], B)
    assert model.B.tolist() == [[0], [1]]
    assert model.A.dtype == model.B.dtype == np.float64


def test_a_model_keeps_its_own_read_only_copies():
    A = np.eye(2)
    model = LinearModel(A, [0, 1])
    A[0, 0] = 5
    assert model.A[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        model.B[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1]], [1]), "A must be a square"),
        (([], []), "A must be a square"),
        (([[0, 1], [0]], [0, 1]), "A must be numbers in rows"),
        (([[0, np.nan], [0, 0]], [0, 1]), r"A must be finite.*\[0, 1\]"),
        ((np.eye(2), [0, 1, 2, 3]), "B must have 2 rows"),
        ((np.eye(3), np.ones((2, 3))), "transposed"),
        ((np.eye(2), [0, 1j]), "B must hold real"),
        ((*INTEGRATOR, ["x"]), "states must have 2 names"),
        ((*INTEGRATOR, ["x", "x"]), "'x' twice"),
        ((*INTEGRATOR, None, ["a\nb"]), "inputs must be text"),
    ],
)
def test_a_bad_model_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        LinearModel(*arguments)


def test_a_second_order_model_has_the_response_of_its_matrices():
    M, C, K, B = np.random.default_rng(0).normal(size=(4, 3, 3))
    model, s = LinearModel.second_order(M, C, K, B, states=["a", "b", "c"]), 0.3 + 2j
    positions = np.linalg.solve(M * s**2 + C * s + K, B)
    assert response(model, s) == pytest.approx(np.vstack([positions, s * positions]))
    assert model.states == ("a", "b", "c", "a_rate", "b_rate", "c_rate")
    assert np.array_equal(model.mass, M)


def test_a_singular_mass_is_refused_but_a_badly_scaled_one_is_not():
    rest = np.eye(2), np.eye(2), [0, 1]
    assert LinearModel.second_order(np.diag([1e12, 1e-9]), *rest).B[3] == pytest.approx(1e9)
    with pytest.raises(ValueError, match="M is singular"):
        LinearModel.second_order([[1, 2], [2, 4]], *rest)


def test_a_lag_filters_each_input_by_its_own_time_constant():
    model, lags, s = random_model(1), np.array([0.1, 0.4]), 3j
    assert response(model.with_lag(lags), s)[:4] == pytest.approx(response(model, s) / (1 + lags * s))
    assert len(model.with_lag(0.1).with_lag(0.2).states) == 8
    with pytest.raises(ValueError, match="lag must be above zero"):
        model.with_lag([0.1, 0])


@pytest.mark.parametrize("convert", [LinearModel.to_control, LinearModel.to_scipy])
def test_a_model_survives_a_trip_through_another_library(convert):
    model = random_model(2)
    back = LinearModel.from_system(convert(model))
    assert np.array_equal(back.A, model.A)
    assert np.array_equal(back.B, model.B)


def test_python_control_keeps_the_names():
    back = LinearModel.from_system(LinearModel(*INTEGRATOR, ["z", "w"], ["flap"]).to_control())
    assert (back.states, back.inputs) == (("z", "w"), ("flap",))


@pytest.mark.parametrize("system", [control.tf([1], [1, 3, 2]), scipy.signal.lti([1], [1, 3, 2])])
def test_a_transfer_function_keeps_its_poles(system):
    assert np.sort(np.linalg.eigvals(LinearModel.from_system(system).A)) == pytest.approx([-2, -1])


@pytest.mark.parametrize("seed", range(3))
def test_a_discrete_system_is_converted_to_the_one_that_was_sampled(seed):
    model = random_model(seed)
    for sampled in (model.to_control().sample(0.02), model.to_scipy().to_discrete(0.02)):
        back = LinearModel.from_system(sampled)
        np.testing.assert_allclose(np.hstack([back.A, back.B]), np.hstack([model.A, model.B]), atol=1e-9)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (control.ss(0.5, 1, 1, 0, True), "discrete, but has no sample time"),
        (scipy.signal.dlti([1], [1, -0.5]), "discrete, but has no sample time"),
        (control.ss(-0.5, 1, 1, 0, 0.1), "discrete model.*no continuous equivalent.*-0.5"),
        (control.ss(0, 1, 1, 0, 0.1), "no continuous equivalent.*loop.delay"),
        (np.eye(2), "python-control or scipy.signal"),
    ],
)
def test_a_system_that_cannot_be_converted_is_refused(system, message):
    with pytest.raises(ValueError, match=message):
        LinearModel.from_system(system)
