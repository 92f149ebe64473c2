"""The service's bookkeeping. A tick only notes what happened; the notes are settled later, many at a time."""

from collections import Counter
from time import monotonic_ns
from typing import Any, Protocol

from foilctl.service.log import Log
from foillink.handshake import Description
from foillink.health import Histogram, Status

# A note is (kind, time, flight, state's frame, frame sent, detail). The detail of an answer is its status and
# the times at which it was decoded, solved, encoded and sent. That of a streamed command is its number.
ANSWERED, SKIPPED, STREAMED, REFUSED = "answered", "skipped", "streamed", "refused"
Note = tuple[str, int, int, bytes | None, bytes | None, Any]

_COUNTERS = ("flights", ANSWERED, SKIPPED, "dropped", REFUSED, STREAMED, "missed_deadlines", "faults")


class Listener(Protocol):
    """Takes settled notes off the control thread."""

    def write(self, notes: list[Note]) -> None: ...
    def problems(self) -> list[str]: ...


class Ledger:
    def __init__(self, craft: Description, listener: Listener | None = None) -> None:
        self.notes: list[Note] = []
        self.log = Log()
        self.counters = dict.fromkeys(_COUNTERS, 0)
        self.options: dict[str, str] = {}
        self.problems: dict[str, str] = {}
        self._craft, self._listener = craft, listener
        self._deadline = float("inf") if craft.lockstep else craft.period * 1e9
        self._started = monotonic_ns()
        self._statuses: Counter[str] = Counter()
        self._timings = {name: Histogram() for name in ("decode", "solve", "encode", "tick")}

    def settle(self) -> None:
        decode, solve, encode, tick = (histogram.add for histogram in self._timings.values())
        for kind, arrived, _, _, _, detail in self.notes:
            self.counters[kind] += 1
            if kind == ANSWERED:
                status, decoded, solved, encoded, sent = detail
                self._statuses[status] += 1
                decode(decoded - arrived)
                solve(solved - decoded)
                encode(encoded - solved)
                tick(sent - arrived)
                if sent - arrived > self._deadline:
                    self.counters["missed_deadlines"] += 1
                    self.log.say(
                        "deadline", f"missed a deadline: a tick took {(sent - arrived) / 1e6:.2f} ms"
                    )
                if status == "fallback":
                    self.log.say("fallback", "a solve failed, so an earlier plan had to serve")
        if self._listener:
            self._listener.write(self.notes)
        self.notes.clear()

    def status(self, heard: int | None) -> Status:
        """The status now, given the time of the last state that was used."""
        self.settle()
        now, craft = monotonic_ns(), self._craft
        return Status(
            craft=craft.name,
            lockstep=craft.lockstep,
            period=craft.period,
            uptime=(now - self._started) / 1e9,
            silence=None if heard is None else (now - heard) / 1e9,
            counters=self.counters,
            statuses=self._statuses,
            timings=self._timings,
            options=self.options,
            problems=(*self.problems.values(), *(self._listener.problems() if self._listener else ())),
        )
