import json

import pytest

from foilsim.cli import main

QUICK = ["--budget", "12", "--jobs", "1", "--vary", "duration=5"]


@pytest.mark.slow
def test_compare_gives_a_curve_for_foilctl_and_for_each_baseline(tmp_path, capsys):
    path = tmp_path / "compare.html"
    assert main(["compare", "solar-boat-sensors", *QUICK, "--json", "--report", str(path)]) == 0
    curves = json.loads(capsys.readouterr().out)["curves"]
    assert list(curves) == ["foilctl", "LQG", "deadband LQG", "PID"]
    assert all(curves.values())
    stiffest, *_, easiest = curves["foilctl"]
    assert stiffest["error"] < easiest["error"]
    assert stiffest["travel"] > easiest["travel"]
    assert "Ride error against flap travel" in path.read_text(encoding="utf-8")


def test_a_craft_that_is_no_boat_is_compared_along_gamma(tmp_path, capsys):
    words = ["two-masses", "--scenario", "impacts", "--baseline", "lqg", "--report", str(tmp_path / "a.html")]
    assert main(["compare", *words, *QUICK]) == 0
    said = capsys.readouterr().out
    assert said.startswith("plan.gamma")
    assert "LQR" in said
    assert "PID" not in said


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--budget", "3"], "--budget must be from"), (["--scenario", "waves"], "a sea needs a boat")],
)
def test_bad_input_exits_with_2_and_its_cause(tmp_path, capsys, words, message):
    assert main(["compare", "two-masses", "--jobs", "1", "--report", str(tmp_path / "a.html"), *words]) == 2
    assert message in capsys.readouterr().err
