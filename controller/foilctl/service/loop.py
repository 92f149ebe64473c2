"""The control loop: wait for a frame, hand it to the session, and do the chores in between."""

import os
import threading
from collections.abc import Callable
from functools import partial
from time import monotonic_ns

import zmq
from zmq.backend import Socket as BareSocket
from zmq.backend import zmq_poll

from foilctl.service.ledger import Ledger
from foilctl.service.session import Send, Session
from foilctl.service.stream import LONGEST_WAIT, Stream
from foillink.handshake import Description

# Plain integers and pyzmq's compiled backend: its flags, options and wrappers all run Python code.
_MORE, _READABLE = int(zmq.SNDMORE), int(zmq.POLLIN)
_CHORES_EVERY, _NOTES_AT_ONCE = 50_000_000, 64  # nanoseconds, or notes if those come sooner
_BACKLOG_FRAMES, _BACKLOG_BYTES = 4096, 2**23  # past these the newest so far is answered, so a flood ends


def sender(socket: zmq.Socket[bytes]) -> Send:
    """Sends on a ROUTER, which never blocks: a peer that is gone or full loses the frame."""
    send = partial(BareSocket.send, socket)

    def send_to(peer: bytes, frame: bytes) -> None:
        send(peer, _MORE)
        send(frame)

    return send_to


class Loop:
    """Runs a session on a ROUTER. `alive` is called with the chores, to feed a watchdog."""

    def __init__(
        self,
        socket: zmq.Socket[bytes],
        session: Session,
        craft: Description,
        ledger: Ledger,
        alive: Callable[[], None] = lambda: None,
    ) -> None:
        self._socket, self._session, self._ledger, self._alive = socket, session, ledger, alive
        self._stream = None if craft.lockstep else Stream(session, craft.period)
        self._readable = partial(zmq_poll, [(socket, _READABLE)], 0)

    def run(self, stop: threading.Event, *, busy: bool = False) -> None:
        """Answer until `stop` is set. A `busy` loop never sleeps, which saves the time of waking up."""
        socket, session, stream, notes = self._socket, self._session, self._stream, self._ledger.notes
        receive, hear, readable = socket.recv, session.hear, self._readable
        wait, waiting_for, chores_at = LONGEST_WAIT, -1, 0
        while not stop.is_set():
            if wait != waiting_for:
                socket.set(zmq.RCVTIMEO, 0 if busy else wait)
                waiting_for = wait
            try:
                if busy:
                    self._spin(wait)
                peer = receive()
            except zmq.Again:
                answered = False
            else:
                frame = receive()
                answered = self._hear_crowd(peer, frame) if readable() else hear(peer, frame)
            now = monotonic_ns()
            if stream:
                wait = stream.first_wait[session.sparse] if answered else stream.send_due(now)
            if now > chores_at or len(notes) >= _NOTES_AT_ONCE:
                chores_at = now + _CHORES_EVERY
                os.sched_yield()  # first the answer must leave, through ZeroMQ's own thread
                self._ledger.settle()
                self._alive()
        self._ledger.settle()

    def _hear_crowd(self, peer: bytes, frame: bytes) -> bool:
        """More waits behind `frame`: further parts of its message, or a backlog."""
        frames, size = [], 0
        for _ in range(_BACKLOG_FRAMES if self._stream else 1):
            if size:
                if size > _BACKLOG_BYTES or not self._readable():
                    break
                peer, frame = self._socket.recv(), self._socket.recv()
            size += len(peer) + len(frame)
            if self._socket.get(zmq.RCVMORE):
                self._refuse_parts(peer)
            else:
                frames.append((peer, frame))
        return self._session.hear_backlog(frames)

    def _refuse_parts(self, peer: bytes) -> None:
        while self._socket.get(zmq.RCVMORE):
            self._socket.recv()
        self._session.refuse(peer, "a message must be one frame; connect a DEALER, not a REQ")

    def _spin(self, milliseconds: int) -> None:
        end = monotonic_ns() + milliseconds * 1_000_000
        while not self._readable() and monotonic_ns() < end:
            os.sched_yield()  # ZeroMQ's own thread may share this core
