"""Services are slow to start, so tests that leave one as they found it share these two."""

import os
import time

import pytest
from support.running import free_port, serving, short_folder

TAKEOVER = 0.05


@pytest.fixture
def folder():
    with short_folder() as path:
        yield path


@pytest.fixture
def endpoint(folder):
    return f"ipc://{folder}/link"


@pytest.fixture(scope="session")
def lockstep():
    with (
        short_folder() as path,
        serving(f"ipc://{path}/link", "--lockstep", "--telemetry", f"ipc://{path}/link-out") as service,
    ):
        yield service


@pytest.fixture(scope="session")
def _real_time():
    pinned = ["--cpu", max(os.sched_getaffinity(0))] if hasattr(os, "sched_getaffinity") else []
    with serving(f"tcp://127.0.0.1:{free_port()}", "--takeover", TAKEOVER, *pinned) as service:
        yield service


@pytest.fixture
def real_time(_real_time):
    time.sleep(TAKEOVER)  # for the last test's plant to lose its command
    return _real_time
