"""The solve that is given only x0 and u0, in one call from Python.

The call holds the interpreter's lock from reading its arguments to writing its results, so it needs no other.
"""

from foilctl.compiled.jit import entry
from foilctl.compiled.objects import GivenMatrix, GivenVector
from foilctl.compiled.record import Record
from foilctl.compiled.views import Vector
from foilctl.planner.records import Solver, SolverTables
from foilctl.planner.solve import solve
from foilctl.planner.status import REFUSED


class PlainCall(Record):
    tables: SolverTables
    solver: Solver
    figures: Vector  # the solver's, and then its x0 and u0
    blocked: bool = False  # while another thread is in a checked call


@entry
def solve_plainly(call: PlainCall, x0: GivenVector, u0: GivenVector, plan: GivenMatrix) -> Vector:
    """Fill `plan` and return the figures. Without any, nothing was solved and Python must check the call."""
    solver, nothing = call.solver, call.figures[len(call.figures) :]
    fits = len(x0) == len(solver.x0) and len(u0) == len(solver.u0) and len(plan) == len(solver.plan)
    if call.blocked or not fits:
        return nothing
    for a in range(len(x0)):
        solver.x0[a] = x0[a]
    for i in range(len(u0)):
        solver.u0[i] = u0[i]
    own, solver.plan = solver.plan, plan
    status = solve(call.tables, solver)
    solver.plan = own
    return nothing if status == REFUSED else call.figures
