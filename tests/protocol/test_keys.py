import pytest

from foillink.keys import allowed_clients, make_keys


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_secrets_are_private_and_a_client_gets_only_its_own(tmp_path):
    make_keys(tmp_path, ["rig"])
    assert [path.stat().st_mode & 0o777 for path in tmp_path.rglob("*_secret")] == [0o600, 0o600]
    given = sorted(path.name for path in (tmp_path / "rig").iterdir())
    assert given == ["client.key", "client.key_secret", "service.key"]


def test_adding_a_client_replaces_no_key(tmp_path):
    make_keys(tmp_path, ["rig"])
    before = contents(tmp_path)
    make_keys(tmp_path, ["laptop"])
    assert before.items() <= contents(tmp_path).items()
    assert sorted(allowed_clients(tmp_path).values()) == ["laptop", "rig"]


@pytest.mark.parametrize("name", ["rig", "../rig", "allowed", "", "a b"])
def test_a_taken_or_unfit_name_changes_nothing(tmp_path, name):
    make_keys(tmp_path, ["rig"])
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"already has a client|cannot name a client"):
        make_keys(tmp_path, ["laptop", name])
    assert contents(tmp_path) == before


def test_a_key_that_passed_through_windows_is_the_same_key(tmp_path):
    make_keys(tmp_path, ["rig"])
    before, key = allowed_clients(tmp_path), tmp_path / "allowed" / "rig.key"
    key.write_bytes(b"\xef\xbb\xbf" + key.read_bytes().replace(b"\n", b"\r\n"))
    assert allowed_clients(tmp_path) == before


def test_a_damaged_key_and_an_empty_list_are_named(tmp_path):
    make_keys(tmp_path, ["rig"])
    key = tmp_path / "allowed" / "rig.key"
    key.write_text('public-key = "short"')
    with pytest.raises(ValueError, match=r"rig\.key is damaged"):
        allowed_clients(tmp_path)
    key.unlink()
    with pytest.raises(ValueError, match="holds no client's key"):
        allowed_clients(tmp_path)
