"""The shortest useful horizon: the one from which on the exact policy's loop has enough tolerance."""

from dataclasses import replace

import numpy as np

from foilctl.check.report import Finding, Section, duration, note, warning
from foilctl.check.tolerance import Tolerance, delay_range, gain_range, tolerance_of
from foilctl.craft.craft import Craft
from foilctl.craft.first_guess import round_times

_STEPS = 200  # a finer grid hardly changes the loop
_LONGEST = 100  # times the craft's own horizon, or 100 periods if that is more


def exact_twin(craft: Craft, horizon: float) -> Craft:
    """`craft` under the exact policy, with its whole state known."""
    plan = replace(craft.plan, horizon=horizon, steps=min(craft.plan.steps, _STEPS))
    return replace(craft, plan=plan, loop=replace(craft.loop, policy="exact"), sensors=None)


def _tolerance_at(craft: Craft, horizon: float) -> Tolerance | None:
    try:
        return tolerance_of(exact_twin(craft, horizon))
    except ValueError:  # the planner refuses that horizon
        return None


def shortest_useful(craft: Craft) -> float | None:
    """The least round horizon that leaves the loop enough tolerance, as the next one does too."""
    period, previous = craft.loop.period, None
    for horizon in round_times(2 * period, _LONGEST * max(craft.plan.horizon, 100 * period)):
        found = _tolerance_at(craft, horizon)
        if found is None or not found.suffices(period):
            previous = None
        elif previous is None:
            previous = horizon
        else:
            return previous
    return None


def horizon_section(craft: Craft) -> Section:
    own, shortest = craft.plan.horizon, shortest_useful(craft)
    table = [["horizon", "stable at gains of", "and extra delay of"]]
    for horizon in np.unique([shortest or own, own / 2, own, own * 2]):
        found = _tolerance_at(craft, float(horizon))
        cells = [gain_range(found), delay_range(found)] if found else ["none", "none"]
        table.append([duration(horizon) + " (yours)" * bool(horizon == own), *cells])
    findings = [_verdict(craft, shortest)]
    if craft.loop.policy != "exact":
        findings.append(note("That is for foilctl plan and the exact policy. The ride policy sets its own."))
        table = []
    return Section("Horizon", findings, table, {"shortest_horizon": shortest})


def _verdict(craft: Craft, shortest: float | None) -> Finding:
    doubt = warning if craft.loop.policy == "exact" else note
    if shortest is None:
        return doubt("No horizon leaves the loop room for a wrong model. Try a shorter loop.period or delay.")
    text = f"The shortest useful horizon is {duration(shortest)}; yours is {duration(craft.plan.horizon)}."
    if craft.plan.horizon < shortest:
        return doubt(f"{text} Make plan.horizon longer.")
    return note(f"{text} A longer one moves the inputs less, and takes longer to reach rest.")
