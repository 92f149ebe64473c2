import pytest

from foillink import endpoints


@pytest.mark.parametrize("endpoint", ["tcp://127.0.0.1:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc://a"])
def test_loopback_and_ipc_are_local(endpoint):
    assert endpoints.is_local(endpoint)


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "192.0.2.1", "127.0.0.1.example.org"])
def test_every_other_address_is_not(host):
    assert not endpoints.is_local(f"tcp://{host}:5555")


@pytest.mark.parametrize(
    "text", ["", "5555", "boat:5555", "tcp://boat", "tcp://a:0", "tcp://a:70000", "ipc://"]
)
def test_what_is_no_endpoint_is_refused_with_the_two_forms(text):
    with pytest.raises(ValueError, match="write tcp://HOST:PORT or ipc://PATH"):
        endpoints.checked(text)


def test_an_ipc_path_that_is_too_long_is_refused_with_the_limit():
    with pytest.raises(ValueError, match="has 104 bytes; the limit is 103"):
        endpoints.checked("ipc://" + "é" * 52)
