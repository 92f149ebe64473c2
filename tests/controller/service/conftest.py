import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def folder():
    """A folder whose path is short enough for a socket, as pytest's own are not everywhere."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        yield Path(name)


@pytest.fixture
def endpoint(folder):
    return f"ipc://{folder}/link"
