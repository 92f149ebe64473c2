import numpy as np
import pytest
from support.craft_files import A, B, craft_text, is_the_model, write

import foilctl
from foilctl.craft.editing import save_changed

TEXT = "# Our boat\n" + craft_text().replace("gamma = 3", "Gamma = 3  # from the tank")


def test_only_the_changed_keys_change(tmp_path):
    path = write(tmp_path / "boat.toml", TEXT)
    save_changed(path, path, ["plan.gamma=5"], {"plan.gamma": np.float64(7.5)}, overwrite=True)
    assert path.read_text() == TEXT.replace("Gamma = 3", "Gamma = 7.5")


def test_a_shipped_craft_gains_a_table_and_keeps_its_sources(tmp_path):
    craft = save_changed(
        "solar-boat", tmp_path / "mine.toml", {"estimator.shock": 2, "model.hydrofoil.mass": 230}
    )
    assert foilctl.load(tmp_path / "mine.toml").text == craft.text
    assert (craft.estimator.shock, craft.hydrofoil.mass) == (2, 230)
    assert "github.com/jskoun" in (tmp_path / "mine.toml").read_text()


def test_files_are_still_found_from_another_folder(tmp_path):
    source = write(tmp_path / "old" / "boat.toml", craft_text('File = "m.npz"', '[ride]\nsteady = "s.csv"'))
    np.savez(tmp_path / "old" / "m.npz", A=A, B=B)
    write(tmp_path / "old" / "s.csv", "1,0,2\n")
    target = tmp_path / "new" / "deeper" / "tuned.toml"
    save_changed(source, target, {"loop.ease": 2})
    assert '"../../old/m.npz"' in target.read_text()
    assert is_the_model(foilctl.load(target).model)
    assert foilctl.load(target).steady.tolist() == [[1, 0, 2]]


def test_nothing_is_lost_to_a_bad_change_or_a_taken_name(tmp_path):
    path = write(tmp_path / "boat.toml", TEXT)
    with pytest.raises(ValueError, match=r"plan\.gamma"):
        save_changed(path, path, {"plan.gamma": -1}, overwrite=True)
    with pytest.raises(FileExistsError, match=r"boat\.toml"):
        save_changed("solar-boat", path)
    assert path.read_text() == TEXT
    assert list(tmp_path.iterdir()) == [path]
