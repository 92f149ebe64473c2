"""Put the service together, fly until a signal comes, and take it apart again."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from foilctl.service import machine
from foilctl.service.access import listening
from foilctl.service.journal import Journal, recording_path
from foilctl.service.ledger import Ledger
from foilctl.service.loop import Loop, sender
from foilctl.service.order import TAKEOVER
from foilctl.service.session import Session
from foilctl.service.signals import unless_stopped
from foilctl.service.systemd import Notifier
from foillink import endpoints
from foillink.handshake import Description

if TYPE_CHECKING:
    from foilctl.flight.pilot import Pilot

_log = logging.getLogger("foilctl")
_SLOW_START = 4.0  # seconds after which the start is explained


@dataclass(frozen=True)
class Settings:
    endpoint: str = endpoints.DEFAULT_ENDPOINT
    keys: Path | None = None
    is_open: bool = False
    takeover: float = TAKEOVER
    record: Path | None = None
    telemetry: str | None = None
    tuning: machine.Tuning = field(default_factory=machine.Tuning)


class Crew(NamedTuple):
    """A pilot that is compiled and warm, and the craft that it flies: described, and as a file."""

    pilot: "Pilot"
    craft: Description
    craft_text: str


def serve(prepare: Callable[[], Crew], settings: Settings, stop: threading.Event) -> None:
    """Fly until `stop` is set; raises Abandoned if that is before `prepare` has returned.

    All that can be refused quickly is checked first, as `prepare` may compile for a minute.
    """
    if settings.telemetry and not endpoints.is_local(settings.telemetry) and not settings.is_open:
        raise ValueError(f"telemetry is not encrypted, so publishing it on {settings.telemetry} needs --open")
    record = settings.record and recording_path(settings.record)
    with contextlib.ExitStack() as stack:
        socket = stack.enter_context(listening(settings.endpoint, settings.keys, is_open=settings.is_open))
        pilot, craft, craft_text = unless_stopped(stop, prepare, _slow_start_notice())
        journal = None
        if record or settings.telemetry:
            journal = Journal(craft_text, craft, record, settings.telemetry)
            stack.callback(journal.close)
        notifier = stack.enter_context(contextlib.closing(Notifier()))
        ledger = Ledger(craft, journal)
        session = Session(pilot, craft, sender(socket), ledger, settings.takeover)
        _apply_options(settings, record, ledger)
        mode = "in lockstep" if craft.lockstep else f"in real time, every {craft.period:g} s,"
        _log.info(ready := f"flying {craft.name} {mode} on {settings.endpoint}")
        notifier.ready(ready)
        machine.silence_collector()
        Loop(socket, session, craft, ledger, notifier.alive).run(stop, busy=settings.tuning.busy_poll)
        _log.info("stopped after %d answers", ledger.counters["answered"])


def _apply_options(settings: Settings, record: Path | None, ledger: Ledger) -> None:
    """Tune the machine, and put what is in force in the log and the status."""
    if settings.keys:
        ledger.options["access"] = "only clients with allowed keys"
    elif not endpoints.is_local(settings.endpoint):
        ledger.options["access"] = "open to anyone on the network"
    if record:
        ledger.options["record"] = str(record)
    if settings.telemetry:
        ledger.options["telemetry"] = settings.telemetry
    for outcome in machine.tune(settings.tuning):
        (ledger.options if outcome.granted else ledger.problems)[outcome.option] = outcome.text
    for option, text in ledger.options.items():
        _log.info("%s: %s", option, text)
    for problem in ledger.problems.values():
        _log.warning("%s; flying without", problem)


def _slow_start_notice() -> Callable[[], None]:
    due = time.monotonic() + _SLOW_START

    def notice() -> None:
        nonlocal due
        if time.monotonic() > due:
            due = float("inf")
            _log.info("still preparing; a first start compiles the planner, and later ones find it on disk")

    return notice
