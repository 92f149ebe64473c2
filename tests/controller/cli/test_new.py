import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support.craft_files import A, B, is_the_model

import foilctl
from foilctl.cli import main
from foilctl.craft.loader import loads


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_example_loads_as_written_and_with_every_key_switched_on(capsys):
    assert main(["new", "my boat"]) == 0
    assert "foilctl check 'my boat.toml'" in capsys.readouterr().out
    assert foilctl.load("my boat.toml").name == "my boat"
    full = loads(re.sub(r"(?m)^# (?=\w+ = )", "", Path("my boat.toml").read_text()))
    assert (full.loop.policy, full.loop.delay, full.lag.tolist()) == ("ride", 0.02, [0.1, 0.1])


def test_a_model_file_is_found_from_the_folder_of_the_new_file(monkeypatch):
    scipy.io.savemat("boat $1.mat", {"slow": {"A": 2 * A, "B": B}, "fast": {"A": A, "B": B}})
    assert main(["new", "crafts/boat.toml", "--model", "boat $1.mat", "--variable", "fast"]) == 0
    monkeypatch.chdir("crafts")
    assert is_the_model(foilctl.load("boat.toml").model)


def test_csv_files_named_for_their_matrices_may_come_in_any_order():
    np.savetxt("a.csv", A, delimiter=",")
    np.savetxt("b.csv", B, delimiter=",")
    assert main(["new", "boat.toml", "--model", "b.csv", "a.csv"]) == 0
    assert is_the_model(foilctl.load("boat.toml").model)


def test_a_discrete_model_keeps_its_sample_time():
    np.savez("m.npz", A=[[1, 0.01], [0, 1]], B=[0.00005, 0.01])
    assert main(["new", "cart.toml", "--model", "m.npz", "--ts", "10ms"]) == 0
    np.testing.assert_allclose(foilctl.load("cart.toml").model.A, [[0, 1], [0, 0]], atol=1e-12)


def test_the_first_horizon_follows_the_pace_of_the_model():
    model = foilctl.load("two-masses").model
    for pace in (1, 100):
        np.savez(f"{pace}.npz", A=model.A * pace, B=model.B)
        main(["new", f"{pace}.toml", "--model", f"{pace}.npz"])
    assert foilctl.load("1.toml").plan.horizon == pytest.approx(100 * foilctl.load("100.toml").plan.horizon)


def test_an_existing_file_is_replaced_only_by_force(capsys):
    Path("boat.toml").write_text("mine")
    assert main(["new", "boat.toml", "--like", "cup-boat"]) == 2
    assert "--force" in capsys.readouterr().err
    assert Path("boat.toml").read_text() == "mine"
    assert main(["new", "boat.toml", "--like", "cup-boat", "--force"]) == 0
    assert foilctl.load("boat.toml").text == foilctl.load("cup-boat").text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("boat.mat", "a model goes after --model"),
        ("boat.toml --model gone.mat", "no file 'gone.mat'"),
        ("boat.toml --like raft", "solar-boat"),
        ("boat.toml --ts 0.01", "--model is missing"),
    ],
)
def test_a_bad_request_writes_nothing(capsys, arguments, message):
    assert main(["new", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(Path().iterdir()) == []
