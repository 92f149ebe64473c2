import json
import subprocess

import pytest
from support.running import tool

from foilctl.cli import main
from foilctl.export import ExportedController, folder


def export(out, *flags):
    return main(["export", "two-masses", "--out", str(out), "--ticks", "20", *flags])


@pytest.mark.slow
def test_an_export_builds_with_cmake_and_a_wrong_table_fails_its_self_test(tmp_path, capsys, monkeypatch):
    cmake, out = tool("cmake"), tmp_path / "my controller"
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        assert export(out, "--max-iterations", "500") == 0
    assert "at most 500 iterations" in capsys.readouterr().out
    quick = (out / "CMakeLists.txt").read_text().replace("-O2", "-O0")
    (out / "CMakeLists.txt").write_text(quick)

    def self_test():
        for arguments in (["-B", "build"], ["--build", "build"]):
            subprocess.run([cmake, *arguments], cwd=out, check=True, capture_output=True)
        return subprocess.run(
            [out / "build" / "foilctl_selftest"], capture_output=True, check=False
        ).returncode

    assert self_test() == 0
    test = out / "foilctl_selftest.c"
    test.write_text(test.read_text().replace("readings[tick],", "readings[tick / 2],"))
    assert self_test() == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--prefix", "my boat"], "must be a C name"),
        (["--prefix", "../up"], "must be a C name"),
        pytest.param(["--prefix", "interface"], "would mean two things", marks=pytest.mark.slow),
        (["--ticks", "0"], "from 1 to"),
        (["--max-iterations", "0"], "max_iterations"),
        (["--float"], "--float is for the ride policy"),
        (["--fmu"], "needs a C compiler"),
        (["--emulate"], "sudo apt install gcc-arm-none-eabi"),
    ],
)
def test_a_refused_export_says_why_and_writes_nothing(tmp_path, capsys, monkeypatch, flags, words):
    monkeypatch.setenv("PATH", "")
    assert export(tmp_path / "out", *flags) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_users_files_are_never_replaced(tmp_path, capsys):
    (tmp_path / "craft.toml").write_text("mine")
    assert export(tmp_path) == 2
    assert "craft.toml is not from an export" in capsys.readouterr().err
    assert (tmp_path / "craft.toml").read_text() == "mine"


def test_a_new_export_replaces_an_old_one_but_not_its_edited_files(tmp_path):
    folder.write(tmp_path, "a", {"a.c": "1", "a.fmu": b"1", "kept.c": "1", "fly.ino": "1"})
    (tmp_path / "kept.c").write_text("edited")
    folder.write(tmp_path, "a", {"a.c": "2", "fly.ino": "2"})
    assert {path.name for path in tmp_path.iterdir()} == {"a.c", "fly.ino", "kept.c", "export.json"}
    (tmp_path / "fly.ino").write_text("edited")
    with pytest.raises(FileExistsError, match=r"fly\.ino has been changed"):
        folder.write(tmp_path, "a", {"a.c": "3", "fly.ino": "3"})
    assert (tmp_path / "a.c").read_text() == "2"
    folder.write(tmp_path, "a", {"fly.ino": "3"}, force=True)
    assert (tmp_path / "fly.ino").read_text() == "3"


@pytest.mark.parametrize("manifest", [None, "", "[]", json.dumps({"prefix": "../a"})])
def test_only_an_exported_folder_can_be_flown(tmp_path, manifest):
    if manifest is not None:
        (tmp_path / "export.json").write_text(manifest)
    with pytest.raises(ValueError, match="is not a folder that foilctl export wrote"):
        ExportedController(tmp_path)
