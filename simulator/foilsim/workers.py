"""Processes that share out flights among this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Executor | None]:
    """`count` processes, by default one per core; None if that is one. They end with this process."""
    if count is not None and not 1 <= count <= 1024:
        raise ValueError(f"the number of jobs must be from 1 to 1024, got {count}")
    if (count := count or _cores()) == 1:
        yield None
        return
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _obey_the_parent)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _obey_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
