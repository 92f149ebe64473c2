"""The paper's iteration behind the compiled solver's interface, for ``method="uzawa"``."""

import numpy as np

from foilctl.arrays import Array
from foilctl.model.linear import LinearModel
from foilctl.planner.assembly import Assembly
from foilctl.planner.kernels.solve import COST, ITERATIONS, STATUS, TRAVEL
from foilctl.planner.kernels.verdict import CAPPED, OPTIMAL
from foilctl.planner.settings import Settings
from foilctl.planner.uzawa import Uzawa


class Reference:
    """Reads x0 and u0 from an assembly's slate, and writes the plan and its figures back."""

    def __init__(self, model: LinearModel, settings: Settings, assembly: Assembly) -> None:
        if settings.bounded or settings.end_weight is not None:
            raise ValueError("method 'uzawa' is the paper's, which has no limits and no end_weight")
        self._settings, self._assembly = settings, assembly
        self._uzawa = Uzawa(
            model.A,
            model.B,
            horizon=settings.horizon,
            steps=settings.steps,
            alpha=settings.alpha,
            beta=settings.beta,
            gamma=settings.gamma,
            norm=settings.norm,
            epsilon=settings.epsilon,
            max_iterations=settings.max_iterations,
        )

    def reset(self) -> None:
        self._uzawa.reset()

    def solve(self, force: Array | float) -> None:
        given, settings = self._assembly, self._settings
        forces = np.broadcast_to(force, (settings.steps + 1, len(given.x0)))
        u, iterations, converged = self._uzawa.solve(given.x0.copy(), given.u0.copy(), forces)
        d, h = np.diff(u, axis=0), settings.step
        travel = np.abs(d).sum() if settings.norm == "per-input" else np.linalg.norm(d, axis=1).sum()
        size = h / 6 * (u[:-1] ** 2 + u[:-1] * u[1:] + u[1:] ** 2).sum()
        cost = settings.alpha * size + settings.beta / (2 * h) * (d**2).sum() + settings.gamma * travel
        given.plan[:] = u
        given.slate[[COST, TRAVEL, ITERATIONS, STATUS]] = (
            cost,
            travel,
            iterations,
            OPTIMAL if converged else CAPPED,
        )
