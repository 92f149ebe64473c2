import os
from contextlib import suppress
from pathlib import Path

import pytest

from foilsim.service import serve


def test_a_service_and_its_socket_are_gone_after_an_error_in_the_flight():
    with suppress(ZeroDivisionError), serve("two-masses") as service:
        socket = Path(service.endpoint.removeprefix("ipc://"))
        assert socket.is_socket()
        raise ZeroDivisionError
    assert not socket.parent.exists()
    with pytest.raises(ProcessLookupError):
        os.kill(service.pid, 0)


def test_a_service_that_cannot_start_passes_on_its_own_words():
    with pytest.raises(ChildProcessError, match="did you mean 'solar-boat'"), serve("solar-bot"):
        pass
