import os
import subprocess
import sys

import pytest

from foilctl.cli import COMMANDS, main

LOADED = """
import sys
from foilctl.cli import main
for words in sys.argv[1:]:
    try:
        main(words.split())
    except SystemExit:
        pass
print(*{name.partition(".")[0] for name in sys.modules})
"""


def python(*words, **options):
    return subprocess.run([sys.executable, *words], capture_output=True, check=True, **options).stdout


def test_help_loads_no_numerical_library():
    commands = [f"{name} --help" for name in ("", "serve", "status", "replay", "bridge", "keys")]
    said = python("-c", LOADED, *commands, text=True)
    assert all(name in said for name in COMMANDS)
    assert not {"numpy", "scipy", "numba"} & set(said.splitlines()[-1].split())


def test_a_users_error_exits_with_two_and_one_line(tmp_path, capsys):
    (tmp_path / "empty.mcap").touch()
    assert main(["replay", str(tmp_path / "empty.mcap")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"foilctl: {tmp_path}/empty.mcap is no recording of foilctl")


def test_an_unknown_command_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fly"])
    assert "serve" in capsys.readouterr().err


def test_a_name_that_the_terminal_cannot_spell_is_escaped(tmp_path):
    said = python("-m", "foilctl", "keys", tmp_path / "Zoë", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"Zo\xeb" in said
