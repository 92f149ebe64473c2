"""From a craft to what the service flies with."""

from foilctl.craft.craft import Craft
from foilctl.flight.pilot import Pilot
from foilctl.service.serve import Crew
from foillink.handshake import Description


def prepare(craft: Craft, *, lockstep: bool) -> Crew:
    return Crew(Pilot(craft, lockstep=lockstep), describe(craft, lockstep=lockstep), craft.text)


def describe(craft: Craft, *, lockstep: bool) -> Description:
    """What the handshake says about `craft`."""
    return Description(
        name=craft.name,
        lockstep=lockstep,
        period=craft.loop.period,
        delay=craft.loop.delay,
        sensors=craft.sensors is not None,
        measurements=tuple(craft.measurements),
        measurement_units=tuple(craft.measurement_units),
        inputs=tuple(craft.model.inputs),
        input_units=tuple(craft.input_units),
        states=tuple(craft.model.states),
        state_units=tuple(craft.state_units),
        u_min=tuple(craft.limits.u_min.tolist()),
        u_max=tuple(craft.limits.u_max.tolist()),
        rate_max=tuple(craft.limits.rate_max.tolist()),
    )
