"""What is wrong with a plan, if anything."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from foilctl import Plan
from foilctl.arrays import Array
from foilsim.studies.bench.peers.conic import Clarabel
from foilsim.studies.bench.problem import Problem, Query
from foilsim.studies.bench.program import Program
from foilsim.studies.bench.terminal import TerminalGap

PROMISE = 1e-6  # what "optimal" stands for, on the cost and on the distance from an exact control
_NEAR = 1e-2  # the share by which a limited plan's |x(horizon)|^2 may exceed another's
_ROUNDING = 1e-9  # of a limit, of the plan's ends, and of a reference plan's distance from an exact control
_SMALLEST = 1e-150  # of a plan that is stated to Clarabel, as its cost must not underflow
_NO_CORRIDOR: dict[str, Any] = dict.fromkeys(["outputs", "z_min", "z_max", "z_weight"])


class Fault(NamedTuple):
    kind: str
    detail: str


class Judge:
    """Holds one planner's plans to what their status promises."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._terminal = problem, TerminalGap(problem)

    def alone(self, query: Query, plan: Plan) -> Iterator[Fault]:
        """The faults that a plan shows by itself."""
        problem, u = self._problem, plan.u
        if not (np.isfinite(u).all() and np.isfinite(plan.cost)):
            yield Fault("not finite", f"cost {plan.cost}")
            return
        if plan.status == "max-iterations":
            yield Fault("max-iterations", f"after {plan.iterations} iterations")
        if plan.status == "limited" and not problem.has_limits:
            yield Fault("limited needlessly", "there are no limits")
        if (excess := problem.excess(u)) > _ROUNDING:
            yield Fault("limits broken", f"by {excess:.1e}")
        rounding = _ROUNDING * np.abs(u).max()
        if np.abs(u[0] - query.u0).max() > rounding:
            yield Fault("wrong ends", "the plan does not start at u0")
        if abs(plan.cost - (cost := problem.cost(u, query))) > PROMISE * cost:
            yield Fault("cost misreported", f"{plan.cost:.9g} for {cost:.9g}")
        if plan.status == "optimal":
            if not max(plan.duality_gap, plan.end_residual) <= PROMISE:
                yield Fault("not certified", f"gap {plan.duality_gap:.1e}, residual {plan.end_residual:.1e}")
            if problem.end_weight is None and np.abs(u[-1] - query.trim).max() > rounding:
                yield Fault("wrong ends", "the plan does not end at the trim")
            if not problem.soft and (miss := self._terminal.miss(u, query)) > PROMISE:
                yield Fault("rest missed", f"by {miss:.1e}")

    def together(self, query: Query, cold: Plan, warm: Plan) -> Iterator[Fault]:
        """The answer must not depend on where the solver started."""
        if {cold.status, warm.status} == {"optimal", "limited"}:
            yield Fault("warm differs from cold", f"{warm.status} and {cold.status}")
        elif cold.status == warm.status == "optimal":
            apart = max(self._costlier(warm.u, cold.u, query), self._costlier(cold.u, warm.u, query))
            if apart > 2 * PROMISE:
                yield Fault("warm differs from cold", f"in cost, by {apart:.1e}")
        elif cold.status == warm.status == "limited":
            apart = max(self._farther(warm.u, cold.u, query), self._farther(cold.u, warm.u, query))
            if apart > _NEAR:
                yield Fault("warm differs from cold", f"in the squared distance from rest, by {apart:.1e}")

    def against_clarabel(self, query: Query, plan: Plan) -> list[Fault] | None:
        """None where Clarabel finds no valid plan to compare with."""
        u = self._clarabels_plan(query, plan.u)
        if plan.status != "limited":
            if u is None:
                return None
            costlier = self._costlier(plan.u, u, query)
            return [Fault("costlier than Clarabel", f"by {costlier:.1e}")] if costlier > 2 * PROMISE else []
        if u is not None:
            return [Fault("limited needlessly", "Clarabel solves it within the limits")]
        if self._problem.soft or (u := self._nearness._clarabels_plan(query, plan.u)) is None:
            return None
        farther = self._farther(plan.u, u, query)
        return [Fault("farther than Clarabel", f"squared, by {farther:.1e}")] if farther > _NEAR else []

    def _clarabels_plan(self, query: Query, typical: Array) -> Array | None:
        """With its ends made exact, or None if it is then invalid. Clarabel's own status is not trusted."""
        problem = self._problem
        if 0 < np.abs(typical).max() < _SMALLEST:
            return None
        program = Program(problem, self._terminal, typical, query)
        for limit in (program.lowest, program.highest, program.largest_move):
            limit *= 1 - 100 * _ROUNDING  # Clarabel oversteps a little
        u = Clarabel(program, careful=True).plan(query)
        u[0], u[-1] = query.u0, query.trim if problem.end_weight is None else u[-1]
        if problem.outputs is not None and not problem.soft:  # a growing mode turns a tiny miss into a gain
            u = self._terminal.at_rest(u, query)
        valid = (
            np.isfinite(u).all()
            and problem.excess(u) <= _ROUNDING
            and (problem.soft or self._terminal.miss(u, query) <= _ROUNDING)
        )
        return u if valid else None

    @cached_property
    def _nearness(self) -> "Judge":
        """The judge of the problem whose only cost is ``|x(horizon)|^2 / 2``."""
        return Judge(replace(self._problem, alpha=0.0, beta=0.0, gamma=0.0, epsilon=1.0, **_NO_CORRIDOR))

    def _farther(self, u: Array, other: Array, query: Query) -> float:
        """The share of its ``|x(horizon)|^2`` by which `u` is surely worse than `other`."""
        if self._problem.soft or self._terminal.miss(u, query) <= PROMISE:
            return 0.0
        return self._nearness._costlier(u, other, query)

    def _costlier(self, u: Array, other: Array, query: Query) -> float:
        """The share of its cost by which `u` is surely worse than `other`."""
        least, most = self._terminal.objective(u, query)[0], self._terminal.objective(other, query)[1]
        return 1 - most / least if least > most else 0.0
