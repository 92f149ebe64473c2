"""General solvers, each given the problem in the form and with the settings in which it ran fastest.

Each is set up once. For a state, `pose` works out the new right-hand side and `read` turns the answer into
angles; only `solve`, the update in place and the solver's own work, is meant to be timed.
"""

from typing import Any, ClassVar, Protocol

import numpy as np
import scipy.sparse as sp

from foilctl.arrays import Array
from foillink.extras import require
from foilsim.bench.problem import Problem, Query
from foilsim.bench.program import Program, Sparse

LONGEST_SOLVE = 1.0  # seconds, for the solvers whose iterations could run into the millions
_DENSE_MOVES = 500  # DAQP's set-up takes the cube of this


class Solver(Protocol):
    name: ClassVar[str]
    package: ClassVar[str]
    starts_warm: ClassVar[bool]

    def __init__(self, program: Program) -> None:
        """Raises `Unsuited` for a problem that this solver cannot take."""

    def pose(self, query: Query) -> Any: ...
    def solve(self, posed: Any) -> Any: ...
    def read(self, answer: Any) -> Array: ...
    def reset(self) -> None: ...


class Unsuited(ValueError):
    """The solver cannot state this problem."""


class _Peer:
    name: ClassVar[str]
    package: ClassVar[str]
    starts_warm: ClassVar[bool] = False

    def __init__(self, program: Program) -> None:
        self._program = program
        self._library = require(self.package, "bench", f"comparing with {self.name}")

    def read(self, answer: Any) -> Array:
        return self._program.plan(np.asarray(answer))

    def reset(self) -> None:
        pass


class _SplitMoves:
    """The quadratic program in the nodes and each move's rise and fall: ``w = rise - fall``, both >= 0.

    Total variation is then linear, and angle and rate limits are bounds on single variables.
    """

    def __init__(self, program: Program) -> None:
        problem, moves = program.problem, program.moves
        if problem.norm == "euclidean" and problem.inputs > 1:
            raise Unsuited("the Euclidean norm is not a quadratic program")
        if problem.soft:
            raise Unsuited("only Clarabel is given soft ends")
        one, gain = sp.eye(moves), 20.0  # the larger cost saves these solvers a few iterations
        self.quadratic: Sparse = gain * sp.block_diag(
            [program.mass, program.spring * sp.eye(2 * moves)], "csc"
        )
        self.linear = gain * np.r_[np.zeros(program.nodes), np.full(2 * moves, program.price)]
        self.equalities: Sparse = sp.bmat(
            [[program.equalities, None, None], [program.differences, -one, one]]
        )
        self.lowest = np.r_[program.lowest, np.zeros(2 * moves)]
        self.highest = np.r_[program.highest, program.largest_move, program.largest_move]


class Piqp(_Peer):
    """A sparse proximal interior point. It has no warm start."""

    name, package = "PIQP", "piqp"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        form, self._solver = _SplitMoves(program), self._library.SparseSolver()
        settings = self._solver.settings
        settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = 1e-7
        settings.eps_duality_gap_rel = 1e-6
        A, b = form.equalities.tocsc(), np.zeros(form.equalities.shape[0])
        self._solver.setup(form.quadratic, form.linear, A, b, x_l=form.lowest, x_u=form.highest)

    def pose(self, query: Query) -> Array:
        return np.pad(self._program.right_side(query), (0, self._program.moves))

    def solve(self, posed: Array) -> Any:
        self._solver.update(b=posed)
        self._solver.solve()
        return self._solver.result.x


class Osqp(_Peer):
    """Operator splitting, started from its last answer. Polishing makes up for a loose tolerance."""

    name, package, starts_warm = "OSQP", "osqp", True

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        form, self._solver = _SplitMoves(program), self._library.OSQP()
        bounded = np.isfinite(form.lowest) | np.isfinite(form.highest)
        self._lowest, self._highest = form.lowest[bounded], form.highest[bounded]
        A = sp.vstack([form.equalities, sp.eye(len(bounded)).tocsr()[bounded]]).tocsc()
        self._shape, b = A.shape, np.zeros(form.equalities.shape[0])
        self._solver.setup(
            sp.triu(form.quadratic, format="csc"),
            form.linear,
            A,
            np.r_[b, self._lowest],
            np.r_[b, self._highest],
            eps_abs=1e-6,
            eps_rel=1e-6,
            rho=1.5,
            adaptive_rho=False,  # its own choice is up to ten times slower
            check_dualgap=False,
            polishing=True,
            max_iter=10**6,
            time_limit=LONGEST_SOLVE,
            verbose=False,
        )

    def pose(self, query: Query) -> tuple[Array, Array]:
        b = np.pad(self._program.right_side(query), (0, self._program.moves))
        return np.r_[b, self._lowest], np.r_[b, self._highest]

    def solve(self, posed: tuple[Array, Array]) -> Any:
        self._solver.update(l=posed[0], u=posed[1])
        return self._solver.solve(raise_error=False).x

    def reset(self) -> None:
        self._solver.warm_start(x=np.zeros(self._shape[1]), y=np.zeros(self._shape[0]))


class Daqp(_Peer):
    """A dense dual active set on the rises and falls alone, started from its last working set."""

    name, package, starts_warm = "DAQP", "daqp", True

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        form, nodes, inputs = _SplitMoves(program), program.nodes, program.problem.inputs
        if program.moves > _DENSE_MOVES:
            raise Unsuited("too large for a dense solver")
        # z = held @ z[:inputs] + summed @ (rise, fall)
        summed = np.linalg.inv(sp.vstack([sp.eye(inputs, nodes), program.differences]).toarray())
        self._held, self._summed = summed[:, :inputs], np.hstack([summed[:, inputs:], -summed[:, inputs:]])
        mass, springs = form.quadratic[:nodes, :nodes], form.quadratic[nodes:, nodes:]
        self._pull, self._linear = self._summed.T @ (mass @ self._held), form.linear[nodes:]

        stopped = np.isfinite(program.lowest) | np.isfinite(program.highest)
        stopped[-inputs:] = False
        rows = np.vstack([program.equalities.toarray()[inputs:], np.eye(nodes)[stopped]])
        self._shift = np.vstack([np.zeros((2 * program.moves, inputs)), rows @ self._held])
        self._ends = slice(2 * program.moves, len(self._shift) - stopped.sum())
        room = np.zeros(len(rows) - stopped.sum())
        self._lowest = np.r_[form.lowest[nodes:], room, program.lowest[stopped]].clip(-1e30)
        self._highest = np.r_[form.highest[nodes:], room, program.highest[stopped]].clip(None, 1e30)
        self._kinds = np.zeros(len(self._shift), dtype=np.intc)
        self._kinds[self._ends] = 5  # DAQP's mark for an equality

        self._solver, self._start, self._cold = self._library.Model(), np.zeros(inputs), True
        quadratic = self._summed.T @ (mass @ self._summed) + springs.toarray()
        self._solver.setup(
            quadratic, self._linear, rows @ self._summed, self._highest, self._lowest, self._kinds
        )
        self._solver.settings = {"primal_tol": 1e-7, "iter_limit": 10**5, "time_limit": LONGEST_SOLVE}

    def pose(self, query: Query) -> dict[str, Any]:
        self._start, ends = np.split(self._program.right_side(query), [len(query.u0)])
        shift = self._shift @ self._start
        shift[self._ends] -= ends
        f = self._linear + self._pull @ self._start
        sense, self._cold = self._kinds.copy() if self._cold else None, False
        return {"f": f, "blower": self._lowest - shift, "bupper": self._highest - shift, "sense": sense}

    def solve(self, posed: dict[str, Any]) -> Any:
        self._solver.update(**posed)
        return self._solver.solve()[0]

    def read(self, answer: Any) -> Array:
        return self._program.plan(self._held @ self._start + self._summed @ answer)

    def reset(self) -> None:
        self._cold = True


class Clarabel(_Peer):
    """A conic interior point, with a bound on the length of each move. It has no warm start.

    It is the one peer that can state the Euclidean norm. When `careful`, it is the judge of the others.
    """

    name, package = "Clarabel", "clarabel"

    def __init__(self, program: Program, *, careful: bool = False) -> None:
        super().__init__(program)
        library, problem, slack = self._library, program.problem, program.slack
        width = _cone_width(problem)
        lengths, equalities = program.moves // width, program.equalities.shape[0]
        limits, bounds = _limit_rows(program)
        on_nodes, on_lengths = _length_rows(program, width)
        misses = -sp.eye(equalities, slack, slack - equalities)
        A = sp.bmat([[program.equalities, None, misses], [limits, None, None], [on_nodes, on_lengths, None]])
        self._rest = np.pad(bounds, (0, on_nodes.shape[0]))
        cones = [library.ZeroConeT(equalities), library.NonnegativeConeT(len(bounds))]
        cones += (
            [library.SecondOrderConeT(width + 1)] * lengths
            if width > 1
            else [library.NonnegativeConeT(2 * lengths)]
        )

        smooth = program.mass + program.spring * program.differences.T @ program.differences
        P = sp.triu(sp.block_diag([smooth, sp.csc_matrix((lengths, lengths)), sp.eye(slack)]), format="csc")
        price = max(program.price, 1e-12 / lengths)  # without one, the bounds on the lengths drift off
        q = np.r_[np.zeros(program.nodes), np.full(lengths, price), np.zeros(slack)]

        settings = library.DefaultSettings()
        settings.verbose = settings.presolve_enable = False  # presolving forbids updates
        settings.max_threads, settings.iterative_refinement_enable = 1, careful
        settings.tol_gap_abs = settings.tol_feas = 1e-10 if careful else 1e-7
        settings.tol_gap_rel = 1e-10 if careful else 1e-6
        b = np.pad(self._rest, (equalities, 0))
        self._solver = library.DefaultSolver(P, q, A.tocsc(), b, cones, settings)

    def pose(self, query: Query) -> list[float]:
        return list(np.r_[self._program.right_side(query), self._rest].tolist())

    def solve(self, posed: list[float]) -> Any:
        self._solver.update(b=posed)
        return self._solver.solve()

    def read(self, answer: Any) -> Array:
        return super().read(answer.x)

    def plan(self, query: Query) -> Array:
        return self.read(self.solve(self.pose(query)))


def _cone_width(problem: Problem) -> int:
    return problem.inputs if problem.norm == "euclidean" else 1


def _limit_rows(program: Program) -> tuple[Sparse, Array]:
    """(G, h) with ``G z <= h`` for each limit that there is."""
    one, moves = sp.eye(program.nodes), program.differences
    bounds = np.r_[program.highest, -program.lowest, program.largest_move, program.largest_move]
    present = np.isfinite(bounds)
    return sp.vstack([one, -one, moves, -moves]).tocsr()[present], bounds[present]


def _length_rows(program: Program, width: int) -> tuple[Sparse, Sparse]:
    """The rows, on the nodes and on the bounds t, that say ``||w|| <= t`` for each `width` moves."""
    each = sp.eye(program.moves // width)
    on_move: Array = np.eye(width + 1, width, -1) if width > 1 else np.array([[1.0], [-1.0]])
    on_bound: Array = np.eye(width + 1, 1) if width > 1 else np.ones((2, 1))
    return -sp.kron(each, on_move, "csr") @ program.differences, -sp.kron(each, on_bound, "csr")
