"""The service and the bridge as processes of their own, on endpoints that belong to the test."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq

import foillink

ROOT = Path(__file__).parents[2]
PATIENCE = 300  # seconds; only a first compile or a failing test takes long


@contextmanager
def process(*words, env=None, **options):
    """A process that is killed afterwards. Read its log with ``communicate``."""
    inherited = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    options = {"stderr": subprocess.PIPE, "text": True, "env": inherited | (env or {})} | options
    with subprocess.Popen(list(map(str, words)), **options) as child:
        try:
            yield child
        finally:
            child.kill()


def foilctl(*words, **options):
    return process(sys.executable, "-m", "foilctl", *words, **options)


@contextmanager
def serving(endpoint, *flags, craft="solar-boat", keys=None, **options):
    """A service that answers."""
    with foilctl("serve", craft, "--bind", endpoint, *flags, **options) as service:
        until(lambda: service.poll() is not None or answers(endpoint, keys))
        assert service.poll() is None, service.stderr.read()
        service.endpoint = endpoint
        yield service


@contextmanager
def bridging(endpoint, *flags, port=None):
    """A bridge that answers on its `port`."""
    port = port or free_port(socket.SOCK_DGRAM)
    with foilctl("bridge", "--connect", endpoint, "--listen", port, *flags) as bridge:
        for line in bridge.stderr:
            if "Still waiting" not in line:
                break
        assert "bridging udp://" in line
        bridge.port = port
        yield bridge


@contextmanager
def short_folder():
    """A folder whose path is short enough for a socket, as pytest's own are not everywhere."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        yield Path(name)


def answers(endpoint, keys=None, timeout=0.3):
    with suppress(TimeoutError):
        return bool(foillink.describe(endpoint, timeout, keys))
    return False


def stop(service, number=signal.SIGTERM):
    """The log of a service that has ended well. The log closes once the recording has, too."""
    service.send_signal(number)
    log = service.communicate(timeout=PATIENCE)[1]
    assert service.returncode == 0, log
    return log


@contextmanager
def frozen(child):
    child.send_signal(signal.SIGSTOP)
    os.waitpid(child.pid, os.WUNTRACED)
    try:
        yield
    finally:
        child.send_signal(signal.SIGCONT)


def until(condition):
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.01)
    return result


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def tool(name):
    """The path of a program. A test that lacks it is skipped, except in CI."""
    if (path := shutil.which(name)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


class Dealer:
    """A plant's socket with none of foillink in it."""

    def __init__(self, endpoint, routing_id=None, kind=zmq.DEALER):
        self.socket = zmq.Context.instance().socket(kind)
        self.socket.linger, self.socket.rcvtimeo = 0, 1000 * PATIENCE
        if routing_id:
            self.socket.routing_id = routing_id
        self.socket.connect(endpoint)
        self.send = self.socket.send

    def receive(self):
        return msgpack.unpackb(self.socket.recv())

    def ask(self, frame):
        self.send(frame)
        return self.receive()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()


class UdpRig:
    """A rig of the bridge that knows only rows of doubles."""

    def __init__(self, port):
        self.socket, self.address = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), ("127.0.0.1", port)
        self.socket.settimeout(PATIENCE)

    def send(self, *values):
        self.socket.sendto(np.array(values, "<f8").tobytes(), self.address)

    def receive(self):
        return np.frombuffer(self.socket.recv(9999), "<f8").tolist()

    def ask(self, *values):
        self.send(*values)
        return self.receive()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()
