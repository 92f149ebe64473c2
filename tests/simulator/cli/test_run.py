import json
import re
import shlex
from html import unescape

import pytest

import foilctl.cli
from foilsim.cli import main

MARKUP = "</script><img src=x> $(ls)"


def test_a_flight_needs_no_service_and_ends_with_its_outcome(capsys):
    assert main(["run", "two-masses"]) == 0
    assert capsys.readouterr().out.endswith("stayed in control and came to rest.\n")


def test_a_boat_that_falls_exits_with_1_and_still_gets_its_report(tmp_path, capsys):
    path = tmp_path / "fall.html"
    assert main(["run", "solar-boat-sensors", "--vary", "load.force=-90000,0", "--report", str(path)]) == 1
    assert "went out of control" in capsys.readouterr().out
    assert "went out of control" in path.read_text(encoding="utf-8")


def test_the_report_keeps_names_as_text_and_its_command_flies_the_same_flight(tmp_path, capsys):
    path, name = tmp_path / "run.html", f'name="{MARKUP}"'
    words = ["run", "solar-boat-sensors", "--set", name, "--scenario", "waves", "--vary", name]
    words += ["--vary", "duration=2", "--seed", "0"]
    assert main([*words, "--report", str(path)]) == 0
    page = path.read_text(encoding="utf-8")
    assert "<img" not in page
    assert MARKUP in capsys.readouterr().out
    assert shlex.split(unescape(page.partition("<pre>")[2].partition("</pre>")[0])) == ["foilsim", *words]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--scenario", "wave"], "did you mean 'waves'"),
        (["--vary", "plant.mas=2"], "did you mean 'mass'"),
        (["--seed", "-1"], "seed must be a whole number"),
        (["--exported", "no-such-folder"], "no-such-folder"),
        (["--wait", "0"], "--wait"),
        (["--keys", "folder"], "--keys needs --connect"),
        (["--report", __file__], "is not an earlier result"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(capsys, words, message):
    assert main(["run", "solar-boat", *words]) == 2
    assert message in capsys.readouterr().err


def test_the_report_shows_who_steered_and_the_alarms_also_over_a_bad_link(tmp_path, capsys):
    (scenario := tmp_path / "fault.toml").write_text(
        'duration = 4\nlink.loss = "5%"\nmode = [{to = "manual"}, {to = "auto", at = 0.5}]\n'
        'fault = {sensor = "pitch_rate", kind = "full-scale", at = 2}'
    )
    main(["run", "solar-boat-sensors", "--scenario", str(scenario), "--report", str(tmp_path / "a.html")])
    assert re.search(r"sensor:2 came at 2\.\d+ s.* pitch_rate is not believed", capsys.readouterr().out)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert re.findall(r'band"></i>([^<]+)', page) == ["auto", "manual", "alarm sensor:2"]


@pytest.mark.slow
def test_exported_code_flies_as_its_own_craft_does_and_only_on_a_plant_that_it_fits(
    tmp_path, capsys, monkeypatch
):
    def travel(*words):
        assert main(["run", "two-masses", "--vary", "duration=2", "--json", *words]) == 0
        return json.loads(capsys.readouterr().out)["travel"]

    monkeypatch.setenv("CFLAGS", "-O0")
    retuned, exported = ["--set", "plan.steps=10"], ["--exported", str(tmp_path)]
    assert foilctl.cli.main(["export", "two-masses", *retuned, "--out", str(tmp_path)]) == 0
    capsys.readouterr()
    assert travel(*exported) == pytest.approx(travel(*retuned), rel=1e-6) != travel()
    assert main(["run", "solar-boat", *exported]) == 2
    assert "but Solar boat needs heave" in capsys.readouterr().err
