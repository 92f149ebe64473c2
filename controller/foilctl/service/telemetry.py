"""A stream of msgpack maps with named signals, which PlotJuggler's ZMQ subscriber reads as it is."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import zmq

from foilctl.service.binding import bound
from foillink.handshake import Description
from foillink.messages import pack
from foillink.recording.entries import Entry, Tick


class Publisher:
    def __init__(self, socket: zmq.Socket[bytes], craft: Description) -> None:
        self._socket, self._craft = socket, craft

    def publish(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if isinstance(entry, Tick):
                self._socket.send(pack(self.sample(entry)))

    def sample(self, tick: Tick) -> dict[str, Any]:
        sample: dict[str, Any] = {"timestamp": tick.clock / 1e9, "flight": tick.flight}
        if state := tick.state:
            sample |= {"t": state.t, "seq": state.seq, "y": _named(self._craft.measurements, state.y)}
            if state.speed is not None:
                sample["speed"] = state.speed
            if state.ref is not None:
                sample["ref"] = _named(self._craft.states, state.ref)
        if command := tick.command:
            sample |= {"t": command.t, "seq": command.seq, "u": _named(self._craft.inputs, command.u)}
            sample |= {"status": command.status, "optimal": int(command.status == "optimal")}
            if state:
                sample["solve_us"] = tick.solve * 1e6
        return sample


@contextlib.contextmanager
def publishing(endpoint: str, craft: Description) -> Iterator[Publisher]:
    """A PUB socket never waits: a subscriber that falls behind loses samples."""
    with zmq.Context() as context, context.socket(zmq.PUB) as socket:
        socket.set(zmq.LINGER, 0)
        socket.set(zmq.MAXMSGSIZE, 1024)  # subscribers send only their subscriptions
        with bound(socket, endpoint):
            yield Publisher(socket, craft)


def _named(names: Sequence[str], values: Sequence[float | None]) -> dict[str, float]:
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
