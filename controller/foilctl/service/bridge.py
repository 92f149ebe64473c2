"""A UDP rig's way to the service. It leads through a `foillink.Client`, which rides out silences."""

import contextlib
import logging
import re
import select
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import monotonic_ns
from typing import Any, NoReturn

from foilctl.service import datagrams
from foilctl.service.datagrams import BadLayout, Fault
from foilctl.service.log import Log
from foilctl.service.order import NEW_FLIGHT, STALE, TAKEOVER, InCommand, Order
from foilctl.service.systemd import Notifier
from foillink import Client, Description, Mode, Refused, State, describe, endpoints
from foillink.messages import BadMessage

Address = Any  # as the socket gives it

_log = logging.getLogger("foilctl")
_LARGEST_DATAGRAM, _BACKLOG = 65535, 1024
_LONGEST_WAIT = 0.05  # seconds; the watchdog must be fed also while the rig is silent
_HELLO = datagrams.pack(datagrams.HELLO)
_FAULTS: dict[type, Fault] = {BadLayout: Fault.LAYOUT, BadMessage: Fault.VALUE, InCommand: Fault.IN_COMMAND}
_MODE_NEWS = {
    Mode.LIVE: "the controller is in command",
    Mode.PLAN: "no command came; following the last plan",
    Mode.SAFE: "no plan is left; going to the safe position",
}


class Bridge:
    """Answers datagrams by the service's own rules of order. It has no socket of its own."""

    def __init__(self, link: Client) -> None:
        self._link, self._craft = link, link.craft
        self._order = Order(0.0 if link.lockstep else TAKEOVER)
        self._log = Log()
        self._answer = b""
        self._unsent: dict[str, Any] = {}  # the speed and ref of states that did not go to the service

    def answer_all(self, waiting: Sequence[tuple[bytes, Address]]) -> Iterator[tuple[bytes, Address]]:
        """The replies to datagrams that were all waiting. In real time only the newest state gets one."""
        newest = 0 if self._link.lockstep or len(waiting) < 2 else self._newest(waiting)
        for index, (datagram, address) in enumerate(waiting):
            if reply := self.answer(datagram, address, skip=index < newest):
                yield reply, address

    def answer(self, datagram: bytes, address: Address, *, skip: bool = False) -> bytes | None:
        if datagram == _HELLO:
            return datagrams.description(self._craft)
        state = None
        try:
            state = datagrams.read_state(datagram, self._craft)
            peer, now = repr(address).encode(), monotonic_ns()
            verdict = self._order.judge(peer, state, now)
            if verdict == STALE:
                self._log.say("drop", f"dropped state {state.seq}, as this flight has had {self._order.seq}")
                return self._answer if self._link.lockstep else None
            if verdict == NEW_FLIGHT and self._order.peer is not None:
                self._link.new_flight()
                self._unsent = {}
            orders = {"speed": state.speed, "ref": state.ref}
            self._unsent |= {name: value for name, value in orders.items() if value is not None}
            if not skip:
                self._answer = self._fly(state)
            self._order.accept(peer, state, now, verdict)
            return None if skip else self._answer
        except (BadMessage, InCommand, Refused, TimeoutError) as error:
            self._log.say("refusal", f"refused a datagram from {address[0]}: {error}")
            return datagrams.error(_fault_of(error), state.seq if state else None)

    def _fly(self, state: State) -> bytes:
        link, before = self._link, self._link.mode
        if self._craft.sensors or link.lockstep or any(value is not None for value in state.y):
            orders, self._unsent = self._unsent, {}
            u = link.step(state.t, state.y, u=state.u, **orders)
        else:  # between sparse states, the rig asks only for the next angles
            u = link.angles(state.t)
        if link.error:
            self._log.say("error", f"the service refused a state: {link.error}")
        if link.mode is not before:
            self._log.say(link.mode, _MODE_NEWS[link.mode])
        status = "refused" if link.error else link.command.status if link.command else None
        return datagrams.command(state, link.mode, status, u)

    def _newest(self, waiting: Sequence[tuple[bytes, Address]]) -> int:
        return self._order.newest(
            ((repr(address).encode(), self._state_in(datagram)) for datagram, address in waiting),
            monotonic_ns(),
        )

    def _state_in(self, datagram: bytes) -> State | None:
        try:
            return datagrams.read_state(datagram, self._craft)
        except BadMessage:
            return None


def run_bridge(
    listen: str, endpoint: str, *, keys: Path | None, safe: Sequence[float] | None, is_open: bool
) -> NoReturn:
    with _listening(listen, is_open) as udp, contextlib.closing(Notifier()) as notifier:
        craft = _await_service(endpoint, keys)
        with Client(endpoint, lockstep=craft.lockstep, safe=safe, keys=keys) as link:
            bridge = Bridge(link)
            _log.info(ready := f"bridging udp://{listen} to {craft.name} on {endpoint}")
            notifier.ready(ready)
            while True:
                notifier.alive()
                for reply, address in bridge.answer_all(_waiting(udp)):
                    with contextlib.suppress(OSError):  # a cable that is out loses a datagram, and no more
                        udp.sendto(reply, address)


def _listening(listen: str, is_open: bool) -> socket.socket:
    given = re.fullmatch(r"(?:udp://)?(?:\[?(.+?)\]?:)?([0-9]{1,5})", listen)
    if not given or not 0 < int(given[2]) < 65536:
        raise ValueError(f"{listen!r} is no address to listen on; write HOST:PORT")
    host = "127.0.0.1" if given[1] in (None, "localhost") else given[1]
    if not is_open and not endpoints.is_loopback(host):
        raise ValueError(
            f"anyone who can reach {listen} could move the flaps: give --open if you trust that network"
        )
    udp = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((host, int(given[2])))
    except OSError as error:
        udp.close()
        raise OSError(f"cannot listen on {listen}: {error.strerror}") from None
    return udp


def _await_service(endpoint: str, keys: Path | None) -> Description:
    while True:
        try:
            return describe(endpoint, timeout=10.0, keys=keys)
        except TimeoutError as error:
            _log.warning("%s Still waiting.", error)


def _waiting(udp: socket.socket) -> list[tuple[bytes, Address]]:
    """Wait a while for a datagram, and return it with all that are behind it."""
    select.select([udp], [], [], _LONGEST_WAIT)
    waiting: list[tuple[bytes, Address]] = []
    with contextlib.suppress(BlockingIOError):
        while len(waiting) < _BACKLOG:
            waiting.append(udp.recvfrom(_LARGEST_DATAGRAM, socket.MSG_DONTWAIT))
    return waiting


def _fault_of(error: Exception) -> Fault:
    return _FAULTS.get(type(error), Fault.REFUSED)
