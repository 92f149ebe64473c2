"""The records of a pilot."""

from foilctl.compiled.jit import inlined
from foilctl.compiled.record import Record, finder
from foilctl.compiled.views import Indices, Matrix, Vector
from foilctl.flight.kernels.course import Course
from foilctl.flight.kernels.kalman import Filter
from foilctl.flight.kernels.motion import Motion
from foilctl.flight.kernels.orders import Orders
from foilctl.flight.kernels.watch import Watch
from foilctl.planner.kernels.solve import Solver

TIME, SPEED, HAS_SPEED, HAS_U, HAS_REF, READINGS = range(6)  # the places in `Helm.state`; u and ref follow y


class Tactic(Record):
    """One way to plan, at one speed."""

    solver: Solver
    step: float  # of its plans, in seconds
    loop: Matrix  # a period of its linear loop
    forecast: int  # an address, or zero


class Gear(Record):
    """What is precomputed for one speed."""

    motion: Motion
    alert: Tactic
    relaxed: Tactic


class Helm(Record):
    filter: Filter
    orders: Orders
    course: Course
    watch: Watch
    gears: Indices  # addresses, from the lowest speed up
    gear: int
    lockstep: bool
    sensors: bool
    may_relax: bool
    units: Vector  # of the planner's inputs
    outlook_step: float
    state: Vector
    outlook: Matrix
    nodes: Vector  # the solver's plan, flat
    u: Vector
    # The flight so far, in quanta:
    planned: bool
    began: int  # the course
    solved: int  # when the last solve's plan began
    watched: int  # until when the watch has flown its copies
    asked: int  # the periods after the last command, for `follow_at`


_gear_at = finder(Gear)


@inlined
def gear_of(helm: Helm) -> Gear:
    return _gear_at(helm.gears[helm.gear])


@inlined
def tactic_of(helm: Helm) -> Tactic:
    return gear_of(helm).relaxed if helm.watch.relaxed else gear_of(helm).alert
