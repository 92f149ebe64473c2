"""Run ``foilctl serve`` as a child process that leaves nothing behind."""

import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from foillink import describe

_LONGEST_FOLDER = 60  # characters: the whole path of an ipc socket may have about 100
_START_LIMIT, _STOP_LIMIT, _POLL = 600.0, 3.0, 0.2  # seconds
_FATAL_SIGNALS = ("SIGTERM", "SIGHUP")


@dataclass(frozen=True)
class Service:
    """A service that is compiled, warm and answering."""

    endpoint: str
    pid: int


@contextmanager
def serve(
    craft: str | Path,
    *options: str,
    endpoint: str | None = None,
    waiting: Callable[[float], None] = lambda seconds: None,
) -> Iterator[Service]:
    """Serve `craft` with further command-line `options`, by default on a private ipc endpoint.

    `waiting` hears the seconds spent so far, again and again, until the service answers. The process and its
    files are gone afterwards, also after Ctrl-C, SIGTERM or a closed terminal.

        with serve("solar-boat", "--lockstep") as service:
            ...  # connect to service.endpoint
    """
    parent = tempfile.gettempdir() if len(tempfile.gettempdir()) <= _LONGEST_FOLDER else "/tmp"
    with _signals_unwind(), tempfile.TemporaryDirectory(prefix="foilsim-", dir=parent) as folder:
        endpoint, log = endpoint or f"ipc://{folder}/link", Path(folder, "log")
        command = [sys.executable, "-m", "foilctl", "serve", "--bind", endpoint, *options, "--", str(craft)]
        with log.open("wb") as output:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            _await_answer(process, endpoint, log, waiting)
            yield Service(endpoint, process.pid)
        finally:
            _stop(process)


def _await_answer(
    process: "subprocess.Popen[bytes]", endpoint: str, log: Path, waiting: Callable[[float], None]
) -> None:
    start = time.monotonic()
    while process.poll() is None:
        with suppress(TimeoutError):
            describe(endpoint, _POLL)
            return
        if time.monotonic() - start > _START_LIMIT:
            raise TimeoutError(f"the controller did not answer within {_START_LIMIT:.0f} s of starting")
        waiting(time.monotonic() - start)
    said = log.read_text(errors="replace").strip()[-2000:]
    raise ChildProcessError(f"the controller stopped with code {process.returncode}: {said}")


def _stop(process: "subprocess.Popen[bytes]") -> None:
    try:
        process.terminate()
        process.wait(_STOP_LIMIT)
    except subprocess.TimeoutExpired:
        pass
    finally:  # also on a second Ctrl-C
        process.kill()
        process.wait()


@contextmanager
def _signals_unwind() -> Iterator[None]:
    """Turn the signals that would end this process on the spot into SystemExit, so that it cleans up."""
    known = [getattr(signal, name) for name in _FATAL_SIGNALS if hasattr(signal, name)]
    allowed = threading.current_thread() is threading.main_thread()
    taken = [number for number in known if allowed and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda caught, _: sys.exit(128 + caught))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
