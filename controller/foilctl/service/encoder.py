"""Commands as frames."""

import msgpack

from foilctl.arrays import Array
from foillink.handshake import Description
from foillink.messages import VERSION, Command, Outlook, pack


class Encoder:
    """Encodes the commands of one craft, whose plans have rows `step` seconds apart."""

    def __init__(self, craft: Description, step: float) -> None:
        self._period, self._lead, self._step = craft.period, craft.delay + craft.period, step
        self._pack = msgpack.Packer().pack

    def answer(self, seq: int, t: float, status: str, outlook: Array) -> bytes:
        rows = outlook.tolist()
        plan = {"t0": t + self._lead, "dt": self._step, "u": rows}
        frame: bytes = self._pack(
            {
                "v": VERSION,
                "type": "command",
                "seq": seq,
                "t": t,
                "u": rows[0],
                "status": status,
                "plan": plan,
            }
        )
        return frame

    def streamed(self, answer: Command, k: int, u: Array) -> bytes:
        """The k-th command after `answer`, with what is left of its plan."""
        plan = answer.plan
        passed = min(int(k * self._period / plan.dt), len(plan.u) - 1)
        rest = Outlook(plan.t0 + passed * plan.dt, plan.dt, plan.u[passed:])
        return pack(
            Command(answer.seq, answer.t + k * self._period, u.tolist(), answer.status, rest).fields()
        )
