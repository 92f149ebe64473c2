import json
import re
from dataclasses import asdict

import pytest

import foilctl
from foilctl.craft.loader import SHIPPED
from foilsim.cli import main
from foilsim.flight.local import controller_for
from foilsim.flight.scenario_set import ScenarioSet
from foilsim.studies.runner.draws import draws, spreads_of
from foilsim.world.scenario.loader import load

QUICK = ["--scenario", "gusts", "--vary", "duration=4", "--budget", "12", "--flights", "2", "--jobs", "1"]


@pytest.fixture(autouse=True)
def boat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (SHIPPED / "solar-boat-sensors.toml").read_text(encoding="utf-8")
    text = re.sub(r"(speed_m..) = .*", r"\1 = 7", text)  # one speed builds several times as quickly
    (path := tmp_path / "boat.toml").write_text(f"# Our own note.\n{text}", encoding="utf-8")
    return path


def tuned(capsys, *words):
    assert main(["tune", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_a_badly_set_craft_gets_a_file_that_flies_as_the_search_says(boat, capsys):
    before = boat.read_bytes()
    changes = ["--set", "ride.stillness=0.05", "--keep", "loop.ease"]
    search = tuned(capsys, "boat.toml", *QUICK, *changes, "--budget", "24")
    start, chosen, fresh = search["start"], search["chosen"], search["fresh"]
    assert chosen["error"] <= start["error"]
    assert fresh["tuned"]["travel"] < 0.8 * fresh["as set"]["travel"]
    assert all(search["curves"][name] for name in ("foilctl", "LQG"))

    craft, scenarios = foilctl.load("boat-tuned.toml"), [load("gusts", ["duration=4"])]
    flights = tuple(draw.scenario(scenarios) for draw in draws(scenarios, spreads_of(craft), 2, "search"))
    assert {
        "knobs": chosen["knobs"],
        **asdict(ScenarioSet(craft, flights).metrics(controller_for(craft))),
    } == chosen
    assert craft.loop.ease == 1
    assert boat.with_name("boat-tuned.toml").read_text(encoding="utf-8").startswith("# Our own note.")
    assert boat.read_bytes() == before
    assert "Ride error against flap travel" in (boat.parent / "out/tune.html").read_text(encoding="utf-8")


def test_a_search_that_was_cut_off_goes_on_to_the_same_result(tmp_path, capsys):
    words = ["two-masses", *QUICK, "--vary", "duration=1", "--force"]
    whole = tuned(capsys, *words)
    assert list(whole["chosen"]["knobs"]) == ["plan.horizon", "plan.beta", "plan.gamma"]
    (journal,) = tmp_path.glob("out/flown/*")
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:7]))
    assert main(["tune", *words, "--json"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out) == whole
    assert "Reused 7 " in said.err
    assert len(journal.read_bytes().splitlines()) == len(lines)


@pytest.mark.slow
def test_a_craft_that_falls_as_set_is_tuned_to_stay_up(capsys):
    slack = ["--set", "loop.ease=3", "--set", "model.hydrofoil.immersion=0.05"]
    search = tuned(capsys, "boat.toml", *QUICK, *slack, "--budget", "24")
    assert (search["start"]["stayed_up"], search["chosen"]["stayed_up"]) == (False, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--error", "0.01mm"], "No tuning rode within 0.0100 mm; the steadiest had"),
        (["--vary", "load.relative=[500, 0]"], "No tuning stayed up"),
    ],
)
@pytest.mark.slow
def test_a_ride_that_is_out_of_reach_writes_no_craft(tmp_path, capsys, words, message):
    assert main(["tune", "boat.toml", *QUICK, "--vary", "duration=2", *words]) == 1
    assert message in capsys.readouterr().out
    assert not (tmp_path / "boat-tuned.toml").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--write", "boat.toml"], "exists already"),
        (["--write", "boat.mat", "--force"], "must name a .toml file"),
        (["--error", "3 deg"], "--error must be in m"),
        (["--error", "0"], "--error must be"),
        (["--keep", "loop.easy"], "did you mean 'loop.ease'"),
        (["--budget", "5"], "--budget must be from 12"),
        (["--flights", "0"], "--flights must be from 1"),
    ],
)
def test_bad_input_exits_with_2_before_anything_is_flown(tmp_path, capsys, words, message):
    assert main(["tune", "boat.toml", *words]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["boat.toml"]
