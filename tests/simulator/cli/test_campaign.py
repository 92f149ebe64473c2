import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from scipy.stats import binomtest
from support.running import process, until
from support.simulated import AT_ONE_SPEED

from foilsim.cli import main

STORM = """
name = "<b>storm</b>"
duration = 4
plant = {model = "nonlinear", mass = 1.1}
sensors = {dropouts = "2%", surface = true}
link = {loss = "5%"}
sea = [{height = 0.5, period = 2}]
"""


@pytest.fixture
def storm(tmp_path, monkeypatch):
    """The words of a campaign in which some flights fall."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's a storm.toml").write_text(STORM)
    scenarios = ["--scenario", "it's a storm.toml", "--scenario", "gusts", "--vary", "duration=4 s"]
    return [
        "campaign",
        "solar-boat-sensors",
        "--set=loop.ease=1.2",
        *AT_ONE_SPEED,
        *scenarios,
        "--flights",
        "16",
    ]


def result(capsys, *words):
    code = main([*words, "--json"])
    return code, json.loads(capsys.readouterr().out)


def test_the_share_that_stays_up_and_the_worst_flights_are_reported(storm, capsys, tmp_path):
    code, campaign = result(capsys, *storm, "--jobs", "1")
    flights, stayed = campaign["flights"], campaign["stayed_up"]
    assert (code, len(flights), campaign["share"]) == (1, 16, stayed / 16)
    assert 0 < stayed < 16
    assert [flight["stayed_up"] for flight in flights] == [False] * (16 - stayed) + [True] * stayed
    peaks = [flight["peak"] for flight in flights[-stayed:]]
    assert peaks == sorted(peaks, reverse=True)
    least = binomtest(stayed, 16, alternative="greater").proportion_ci(0.95).low
    assert campaign["least_share"] == pytest.approx(least)

    main([*storm, "--jobs", "1"])
    said = capsys.readouterr().out
    assert said.startswith(f"{stayed} of 16 flights stayed up")
    commands = [line.strip() for line in said.splitlines() if "foilsim run" in line]
    assert commands == [flight["command"] for flight in flights[:5]]
    page = (tmp_path / "out" / "campaign.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;storm" in page
    assert "<b>storm" not in page


@pytest.mark.slow
def test_the_command_of_a_flight_repeats_it_exactly(storm, capsys):
    flights = result(capsys, *storm, "--seed", "5", "--jobs", "1")[1]["flights"]
    for flight in flights[::5]:
        program, *words = shlex.split(flight["command"])
        code, again = result(capsys, *words)
        del again["missed"]
        assert (program, code) == ("foilsim", 0 if flight["stayed_up"] else 1)
        assert again == {name: flight[name] for name in again}


@pytest.mark.slow
def test_after_ctrl_c_a_campaign_on_two_cores_goes_on_to_the_metrics_of_an_unbroken_one(
    storm, capsys, tmp_path
):
    def kept():
        return sum(path.read_bytes().count(b"\n") for path in tmp_path.glob("out/flown/*"))

    words = [sys.executable, "-m", "foilsim", *storm, "--flights", 5000, "--jobs", 2]
    with process(*words, start_new_session=True, stdout=subprocess.DEVNULL) as campaign:
        until(lambda: kept() >= 3 or campaign.poll() is not None)
        os.killpg(campaign.pid, signal.SIGINT)
        said = campaign.communicate(timeout=300)[1]  # it returns once the workers, too, have closed the pipe
    assert campaign.returncode == 130
    assert "the same command goes on" in said
    assert "Traceback" not in said

    before = kept()
    flights = ["--flights", str(before + 4), "--jobs", "1"]
    resumed = result(capsys, *storm, *flights)
    assert kept() - before <= 5  # one more if a worker had run ahead
    assert resumed == result(capsys, *storm, *flights, "--out", "unbroken")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--flights", "2"], "--flights must be from 3 to 100,000"),
        (["--flights", "100001"], "--flights must be from 3 to 100,000"),
        (["--scenario", "waves"], "a sea needs a boat"),
        (["--spread", "plant.lag=5%"], "needs an actuators.lag"),
        (["--jobs", "0", "--vary", "duration=5"], "the number of jobs"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(tmp_path, capsys, words, message):
    assert main(["campaign", "two-masses", "--out", str(tmp_path), *words]) == 2
    assert message in capsys.readouterr().err
