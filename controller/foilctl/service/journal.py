"""The control thread's end of recording and telemetry: a pipe to the scribe, which real time never waits for.

The scribe is a process, not a thread, so that it cannot hold the interpreter's lock while a state waits, and
so that it can finish the file after this process has been killed.
"""

import contextlib
import fcntl
import logging
import os
import select
import subprocess
import sys
import threading
import time
from importlib.util import find_spec
from pathlib import Path

import msgpack

from foilctl.service.ledger import Note
from foillink.extras import require
from foillink.handshake import Description

READY = "ready"

_PIPE_BYTES, _UNSENT_BYTES = 2**20, 2**21  # together about ten seconds of flight at 500 Hz
_LOCKSTEP_PATIENCE, _CLOSING_TIME = 0.1, 0.25  # seconds; a stop must come within one


def recording_path(given: Path) -> Path:
    """Where to record: a new file at `given` or, if that is a folder, one in it that is named by the time."""
    if find_spec("mcap") is None:
        require("mcap", "record", "--record")
    path = given
    if given.is_dir():
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        names = (given / f"{stamp}{f'-{count}' if count else ''}.mcap" for count in range(10**6))
        path = next(name for name in names if not name.exists())
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists; record to a new file, or to a folder")
    if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise OSError(f"cannot record to {path}: {path.parent} is not a folder that can be written to")
    return path


class Journal:
    """Starts the scribe, and raises OSError if that cannot bind to `telemetry`."""

    def __init__(
        self, craft_text: str, craft: Description, record: Path | None, telemetry: str | None
    ) -> None:
        self._patience = _LOCKSTEP_PATIENCE if craft.lockstep else 0.0  # lockstep has no clock to keep
        self._problems: list[str] = []
        self._lost = self._lost_in_all = 0
        self._closing = False
        self._pack = msgpack.Packer().pack
        command = [sys.executable, "-P", "-m", "foilctl.service.scribe"]
        self._scribe = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert self._scribe.stdin is not None
        assert self._scribe.stdout is not None
        self._pipe, self._reports = self._scribe.stdin, self._scribe.stdout
        if not craft.lockstep:
            with contextlib.suppress(AttributeError, OSError):  # only Linux has it, and may refuse
                fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        os.set_blocking(self._pipe.fileno(), False)
        path = record and os.fsencode(record)
        self._unsent = bytearray(self._pack([craft_text, craft.fields(), path, telemetry]))
        self._send(patience=60.0)
        if (report := self._reports.readline().decode().strip()) != READY:
            self.close()
            raise OSError(report or "the process that records and publishes did not start")
        threading.Thread(target=self._hear_reports, name="scribe", daemon=True).start()

    def write(self, notes: list[Note]) -> None:
        """Pass `notes` on. If the scribe is far behind they are lost, and the recording says so."""
        if len(self._unsent) > _UNSENT_BYTES:
            self._lost += len(notes)
            self._lost_in_all += len(notes)
        elif notes or self._lost:
            self._unsent += self._pack((self._lost, notes))
            self._lost = 0
        self._send(self._patience)

    def problems(self) -> list[str]:
        behind = [f"{self._lost_in_all} ticks were neither recorded nor published, as the disk fell behind"]
        return self._problems + (behind if self._lost_in_all else [])

    def close(self) -> None:
        """The scribe finishes by itself once the pipe is closed, also if that takes longer than we wait."""
        self._closing = True
        if self._lost:
            self._unsent += self._pack((self._lost, []))
        self._send(_CLOSING_TIME)
        if self._unsent:
            self._report("the last ticks were neither recorded nor published, as the disk fell behind")
        self._pipe.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._scribe.wait(_CLOSING_TIME)

    def _send(self, patience: float) -> None:
        end = time.monotonic() + patience
        while self._unsent:
            try:
                del self._unsent[: os.write(self._pipe.fileno(), self._unsent)]
            except BlockingIOError:
                if (left := end - time.monotonic()) <= 0:
                    return
                select.select([], [self._pipe], [], left)
            except BrokenPipeError:
                self._unsent.clear()

    def _hear_reports(self) -> None:
        with self._reports:
            for line in self._reports:
                self._report(line.decode(errors="replace").strip())
        if not self._closing:
            self._report("recording and telemetry stopped, as their process ended")

    def _report(self, problem: str) -> None:
        self._problems.append(problem)
        logging.getLogger("foilctl").error(problem)
