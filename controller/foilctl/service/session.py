"""From frames to calls of the pilot, and back. It holds the protocol's rules, but no socket."""

import logging
import traceback
from collections.abc import Callable, Sequence
from time import monotonic_ns
from typing import TYPE_CHECKING

from foilctl.service.encoder import Encoder
from foilctl.service.ledger import ANSWERED, REFUSED, SKIPPED, STREAMED, Ledger
from foilctl.service.order import NEW_FLIGHT, STALE, TAKEOVER, Order
from foillink.handshake import Description
from foillink.messages import (
    BadMessage,
    Command,
    Fields,
    Refusal,
    State,
    check_version,
    pack,
    readable_seq,
    unpack,
    unpack_any_version,
)

if TYPE_CHECKING:
    from foilctl.flight.pilot import Pilot

Send = Callable[[bytes, bytes], None]  # to a peer, a frame


class Session:
    """One craft's conversation with whoever connects.

    Attributes
    ----------
    answered_at : int
        When the last answered state arrived, in monotonic nanoseconds.
    sparse : bool
        Whether that state came more than a period after the one before, on the plant's clock.
    """

    def __init__(
        self, pilot: "Pilot", craft: Description, send: Send, ledger: Ledger, takeover: float = TAKEOVER
    ) -> None:
        self._pilot, self._craft, self._send, self._ledger = pilot, craft, send, ledger
        self._order = Order(0.0 if craft.lockstep else takeover)
        self._encoder = Encoder(craft, pilot.outlook_step)
        self._measurements, self._inputs = len(craft.measurements), len(craft.inputs)
        self._flight = 0
        self._answer = b""
        self._unanswered: tuple[bytes, bytes, State] | None = None
        self.answered_at = 0
        self.sparse = True

    def hear(self, peer: bytes, frame: bytes, *, skip: bool = False) -> bool:
        """Deal with one frame, whatever it holds, and say whether it was a state that got a new plan.

        A state to `skip` is heard by the estimator, but gets no answer.
        """
        arrived = monotonic_ns()
        fields: Fields = {}
        try:
            fields = unpack_any_version(frame)
            check_version(fields)
            if fields.get("type") != "state":
                self._send(peer, self._reply_to(fields.get("type")))
                return False
            state = self._fitting(State.read(fields))
            verdict = self._order.judge(peer, state, arrived)
            if verdict == STALE:
                self._drop(peer, state)
                return False
            if verdict == NEW_FLIGHT:
                self._begin_flight(state)
            if skip:
                self._skip(peer, frame, state, arrived)
            else:
                self._fly(peer, frame, state, arrived)
            self._order.accept(peer, state, arrived, verdict)
            return not skip
        except ValueError as error:
            self.refuse(peer, str(error), readable_seq(fields))
        except Exception as error:
            self._own_fault(peer, error, readable_seq(fields))
        return False

    def hear_backlog(self, frames: Sequence[tuple[bytes, bytes]]) -> bool:
        """Deal with (peer, frame) pairs that were all waiting. Only the newest state is answered."""
        newest = self._order.newest(((peer, self._state_in(frame)) for peer, frame in frames), monotonic_ns())
        answered = False
        for index, (peer, frame) in enumerate(frames):
            answered |= self.hear(peer, frame, skip=index < newest)
        if self._unanswered:  # the pilot refused the newest, so the last one skipped is owed its answer
            peer, frame, state = self._unanswered
            try:
                self._fly(peer, frame, state, monotonic_ns())
            except Exception as error:
                self._unanswered = None
                self._own_fault(peer, error, state.seq)
                return answered
            return True
        return answered

    def stream(self, k: int) -> bool:
        """Send the k-th command after the last answer. False once the plan has ended."""
        if self._order.peer is None:
            return False
        try:
            if (u := self._pilot.follow(k)) is None:
                return False
            frame = self._encoder.streamed(Command.own(self._answer), k, u)
        except Exception as error:
            self._own_fault(self._order.peer, error, None)
            return False
        self._send(self._order.peer, frame)
        self._ledger.notes.append((STREAMED, monotonic_ns(), self._flight, None, frame, k))
        return True

    def refuse(self, peer: bytes, reason: str, seq: int | None = None) -> None:
        frame = pack(Refusal(seq, reason).fields())
        self._send(peer, frame)
        self._ledger.notes.append((REFUSED, monotonic_ns(), self._flight, None, frame, None))
        self._ledger.log.say("refusal", f"refused a frame: {reason}")

    def _fly(self, peer: bytes, frame: bytes, state: State, arrived: int) -> None:
        seq, t, y, u, _, speed, ref = state
        decoded = monotonic_ns()
        command = self._pilot.step(t, y, u, speed, ref)
        solved = monotonic_ns()
        self._answer = self._encoder.answer(seq, t, command.status, command.outlook)
        encoded = monotonic_ns()
        self._send(peer, self._answer)
        detail = (command.status, decoded, solved, encoded, monotonic_ns())
        self._ledger.notes.append((ANSWERED, arrived, self._flight, frame, self._answer, detail))
        self.sparse = not 0 < t - self._order.t < 1.5 * self._craft.period
        self.answered_at, self._unanswered = arrived, None

    def _skip(self, peer: bytes, frame: bytes, state: State, arrived: int) -> None:
        self._pilot.observe(state.t, state.y, state.u, state.speed, state.ref)
        self._ledger.notes.append((SKIPPED, arrived, self._flight, frame, None, None))
        self._unanswered = peer, frame, state

    def _drop(self, peer: bytes, state: State) -> None:
        self._ledger.counters["dropped"] += 1
        self._ledger.log.say("drop", f"dropped state {state.seq}, as this flight has had {self._order.seq}")
        if self._craft.lockstep:
            self._send(peer, self._answer)

    def _begin_flight(self, state: State) -> None:
        self._pilot.reset_for(state.y, state.u, state.speed, state.ref)
        self._flight = self._ledger.counters["flights"] = self._flight + 1
        self._ledger.log.say("flight", f"flight {self._flight} began at t = {state.t:g} s", logging.INFO)

    def _fitting(self, state: State) -> State:
        if len(state.y) != self._measurements:
            raise BadMessage(f"y has {len(state.y)} values; this craft has {self._measurements}")
        if not self._craft.sensors and None in state.y:
            raise BadMessage(f"y[{state.y.index(None)}] is missing, which only a craft with [sensors] allows")
        if state.u is not None and len(state.u) != self._inputs:
            raise BadMessage(f"u has {len(state.u)} values; this craft has {self._inputs}")
        if state.ref is not None and len(state.ref) != len(self._craft.states):
            raise BadMessage(f"ref has {len(state.ref)} values; this craft has {len(self._craft.states)}")
        return state

    def _state_in(self, frame: bytes) -> State | None:
        try:
            fields = unpack(frame)
            return self._fitting(State.read(fields)) if fields.get("type") == "state" else None
        except BadMessage:
            return None

    def _reply_to(self, kind: object) -> bytes:
        if kind == "hello":
            return pack(self._craft.fields())
        if kind == "status":
            return pack(self._ledger.status(self._order.heard if self._order.peer else None).fields())
        got = f", got {kind!r:.40}" if isinstance(kind, str) else ""
        raise BadMessage(f'type must be "state", "hello" or "status"{got}')

    def _own_fault(self, peer: bytes, error: Exception, seq: int | None) -> None:
        """A fault of ours costs one answer, which the plant rides out on the last plan, not the flight."""
        reason = f"the controller failed: {error!r:.200}"
        self._ledger.counters["faults"] += 1
        self._ledger.problems["fault"] = reason
        self._ledger.log.say("fault", "".join(traceback.format_exception(error)), logging.ERROR)
        self.refuse(peer, reason, seq)
