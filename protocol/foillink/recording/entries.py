"""What a recording holds, and how each entry looks as JSON messages on MCAP topics."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from foillink.messages import Command, Fields, Outlook, State

FORMAT = "1"
CRAFT_FILE, METADATA = "craft.toml", "foilctl"


@dataclass(frozen=True)
class Tick:
    """One turn of the controller: a state and its answer, a skipped state alone, or a streamed command alone.

    `clock` is the controller's time of day in nanoseconds since 1970. `flight` counts the flights from 1, and
    the plant's clock may start again with each. `solve` is the seconds that the estimate and the plan took.
    A streamed command is number `streamed` after the last answer.
    """

    clock: int
    flight: int
    state: State | None
    command: Command | None
    solve: float = 0.0
    streamed: int = 0


@dataclass(frozen=True)
class Rejection:
    """A frame that got an error."""

    clock: int
    seq: int | None
    reason: str


@dataclass(frozen=True)
class Gap:
    """`lost` entries are missing here, as the disk did not keep up."""

    clock: int
    lost: int


Entry = Tick | Rejection | Gap


def _object(**properties: Any) -> dict[str, Any]:
    types = {name: {"type": kind} if isinstance(kind, str) else kind for name, kind in properties.items()}
    return {"type": "object", "properties": types}


# Foxglove takes neither a list of lists nor a choice of types: so a plan's rows are joined, and the null of a
# missing reading is not declared.
_NUMBERS = {"type": "array", "items": {"type": "number"}}
_STAMP = {"flight": "integer", "seq": "integer", "t": "number"}
_PLAN = _object(t0="number", dt="number", u=_NUMBERS)
SCHEMAS = {
    "/state": _object(
        **_STAMP, y=_NUMBERS, u=_NUMBERS, speed="number", ref=_NUMBERS, flight_id="string", skipped="boolean"
    ),
    "/command": _object(
        **_STAMP, u=_NUMBERS, status="string", plan=_PLAN, solve="number", streamed="integer"
    ),
    "/error": _object(seq="integer", reason="string"),
    "/gap": _object(lost="integer"),
}


def to_messages(entry: Entry) -> Iterator[tuple[str, dict[str, Any]]]:
    """The (topic, JSON object) pairs that hold `entry`."""
    if isinstance(entry, Gap):
        yield "/gap", {"lost": entry.lost}
    elif isinstance(entry, Rejection):
        yield "/error", _given(seq=entry.seq, reason=entry.reason)
    else:
        if state := entry.state:
            flight_id = None if state.flight is None else str(state.flight)
            ours = {"flight": entry.flight, "flight_id": flight_id, "skipped": entry.command is None}
            yield "/state", _given(**state._asdict() | ours)
        if command := entry.command:
            plan = command.plan._asdict() | {"u": [angle for row in command.plan.u for angle in row]}
            timing = {"solve": entry.solve, "streamed": entry.streamed}
            yield "/command", {"flight": entry.flight, **command._asdict(), "plan": plan, **timing}


def to_entries(messages: Iterable[tuple[str, int, Fields]]) -> Iterator[Entry]:
    """The entries in a run of (topic, clock, JSON object)."""
    state = None
    for topic, clock, fields in messages:
        if topic == "/state":
            state = State.read({**fields, "flight": fields.get("flight_id")})
            if fields["skipped"]:
                yield Tick(clock, fields["flight"], state, None)
        elif topic == "/command":
            answered = None if fields["streamed"] else state
            yield Tick(
                clock, fields["flight"], answered, _command(fields), fields["solve"], fields["streamed"]
            )
        elif topic == "/error":
            yield Rejection(clock, fields.get("seq"), fields["reason"])
        elif topic == "/gap":
            yield Gap(clock, fields["lost"])


def _command(fields: Fields) -> Command:
    plan, inputs = fields["plan"], len(fields["u"])
    rows = [plan["u"][start : start + inputs] for start in range(0, len(plan["u"]), inputs)]
    return Command(
        fields["seq"], fields["t"], fields["u"], fields["status"], Outlook(plan["t0"], plan["dt"], rows)
    )


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
