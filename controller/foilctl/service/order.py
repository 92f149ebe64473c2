"""Which connection is in command, where a flight begins, and which states are news."""

import contextlib
import copy
from collections.abc import Iterable

from foillink.messages import FlightId, State

TAKEOVER = 0.5  # seconds of silence after which another connection may take command

NEXT, NEW_FLIGHT, STALE = range(3)


class InCommand(ValueError):
    """Another connection is in command."""


class Order:
    """`judge` changes nothing: a state counts once it is passed to `accept`. `now` is in nanoseconds."""

    def __init__(self, takeover: float) -> None:
        self._takeover = round(takeover * 1e9)
        self._flight: FlightId | None = None
        self.peer: bytes | None = None
        self.seq = 0
        self.t = 0.0
        self.heard = 0

    def judge(self, peer: bytes, state: State, now: int) -> int:
        if peer != self.peer:
            if self.peer is None:
                return NEW_FLIGHT
            if now - self.heard < self._takeover:
                raise InCommand(
                    f"another plant is in command, until it has been silent for {self._takeover / 1e9:g} s"
                )
            if state.flight is None and (state.seq < self.seq or state.t < self.t):
                return NEW_FLIGHT  # a restarted plant, whose seq 0 was refused or lost
        if state.seq == 0 if state.flight is None else state.flight != self._flight:
            return NEW_FLIGHT
        return NEXT if state.seq > self.seq else STALE

    def accept(self, peer: bytes, state: State, now: int, verdict: int) -> None:
        self.peer, self.seq, self.t, self.heard = peer, state.seq, state.t, now
        if verdict == NEW_FLIGHT:
            self._flight = state.flight

    def newest(self, backlog: Iterable[tuple[bytes, State | None]], now: int) -> int:
        """The index of the last state in `backlog` that would be accepted, or 0. It changes nothing."""
        trial, newest = copy.copy(self), 0
        for index, (peer, state) in enumerate(backlog):
            with contextlib.suppress(InCommand):
                if state and (verdict := trial.judge(peer, state, now)) != STALE:
                    trial.accept(peer, state, now, verdict)
                    newest = index
        return newest
