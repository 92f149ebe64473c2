"""Stop promptly on a signal, even in the middle of compiling."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")


class Abandoned(Exception):
    """A stop came first. The work goes on in its thread, so the process must end with ``os._exit``."""


def stop_on_signals() -> threading.Event:
    """An event that SIGTERM, SIGINT and a closed terminal set. Only poll it: a handler cannot wake a wait."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if not stop.is_set():  # a second signal must not wait for the lock that the first one holds
            stop.set()

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
            signal.signal(number, handle)
    return stop


def unless_stopped(stop: threading.Event, work: Callable[[], Result], waiting: Callable[[], None]) -> Result:
    """The result of `work`, which runs in a thread because Python hears no signal while LLVM runs."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="prepare", daemon=True).start()
    while not wait([future], timeout=0.05).done:
        if stop.is_set():
            raise Abandoned
        waiting()
    return future.result()
