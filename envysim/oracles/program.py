"""The one wrapper round HiGHS: a linear or mixed-integer program, built from arrays."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csc_array

from envysim import clock
from envysim.errors import SolverError
from envysim.market.money import Ints

__all__ = ["Floats", "Program", "Solution", "confirmed_bound"]

Floats = NDArray[np.float64]

_FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.1  # how long HiGHS gets to stop by itself, before it is left behind
# Making nothing is always feasible, so the search for a first solution only costs time.
_DEFAULTS = {"output_flag": False, "mip_heuristic_run_feasibility_jump": False}
_STOPPED_EARLY = (
    "kTimeLimit",
    "kIterationLimit",
    "kSolutionLimit",
    "kInterrupt",
    "kHighsInterrupt",
)
_SETTINGS: tuple[Mapping[str, float | str], ...] = (
    {},
    {"mip_feasibility_tolerance": 1e-9, "presolve": "off"},
    {"mip_feasibility_tolerance": 1e-9},
)


@dataclass(frozen=True)
class Solution:
    """What HiGHS found, in floats. Check `values` exactly, and round `bound` outward.

    Attributes:
        values: Each column's value in the best solution, or None if there is none.
        objective: That solution's objective, or −inf.
        bound: No solution exceeds this; inf if nothing is known, −inf if there is no solution.
        finished: Whether the gap was closed as far as asked.
        duals: For a finished linear program, what one more unit of each row's bound would add.
    """

    values: Floats | None = None
    objective: float = -math.inf
    bound: float = math.inf
    finished: bool = False
    duals: Floats | None = None


class Program:
    """Maximise `gain @ x` within bounds on the columns x and on rows of x.

    >>> program = Program()
    >>> x = program.add_columns([3, 2], upper=2, integer=True)
    >>> _ = program.add_matrix([[2, 1]], x, upper=3)
    >>> program.solve().values.round().tolist()
    [1.0, 1.0]
    """

    def __init__(self) -> None:
        self.n_columns = 0
        self.n_rows = 0
        self._columns = [np.zeros((4, 0))]  # gain, lower, upper, integer
        self._rows = [np.zeros((2, 0))]  # lower, upper
        self._entries: list[tuple[NDArray[Any], ...]] = [(np.zeros(0, dtype=np.int64),) * 3]

    def add_columns(
        self,
        gain: ArrayLike,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Ints:
        """Add a column for each entry of `gain`, and return their numbers."""
        self._columns.append(np.array(np.broadcast_arrays(gain, lower, upper, integer), float))
        first, self.n_columns = self.n_columns, self.n_columns + self._columns[-1].shape[1]
        return np.arange(first, self.n_columns, dtype=np.int64)

    def add_rows(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add `count` rows, and return their numbers.

        Each term is (row, column, coefficient), three arrays or scalars that broadcast. Rows
        are counted from 0 among the new ones. Entries in the same place add up.
        """
        for term in terms:
            row, column, coefficient = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append((row.astype(np.int64) + self.n_rows, column, coefficient))
        sides = [np.broadcast_to(side, count) for side in (lower, upper)]
        self._rows.append(np.array(sides, dtype=float))
        first, self.n_rows = self.n_rows, self.n_rows + count
        return np.arange(first, self.n_rows, dtype=np.int64)

    def add_matrix(
        self,
        matrix: Any,
        columns: Ints,
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add the rows `matrix @ x[columns]`, dense or sparse, and return their numbers."""
        cells = coo_array(matrix)
        term = (cells.row, columns[cells.col], cells.data)
        return self.add_rows(cells.shape[0], term, lower=lower, upper=upper)

    def solve(
        self,
        *,
        gap: float = 0.0,
        absolute_gap: float = 0.0,
        nodes: int | None = None,
        start: tuple[Ints, ArrayLike] | None = None,
        relaxed: bool = False,
        options: Mapping[str, bool | int | float | str] | None = None,
    ) -> Solution:
        """Solve within the time limit in force. Several threads may call this at once.

        Args:
            gap, absolute_gap: Stop when the bound is this close to the best solution.
            nodes: Stop after this many branch-and-bound nodes.
            start: Columns and their values in a known solution; HiGHS works out the others.
            relaxed: Drop integrality.
            options: Further HiGHS options.

        Raises:
            SolverError: HiGHS refused the program or broke down.
        """
        if clock.expired():
            return Solution()
        if not self.n_columns:  # HiGHS would call this solved, whatever the rows ask
            lower, upper = np.concatenate(self._rows, axis=1)
            if np.any(lower > 0) or np.any(upper < 0):
                return Solution(bound=-math.inf, finished=True)
            return Solution(np.zeros(0), 0.0, 0.0, True, np.zeros(self.n_rows))
        import highspy  # many jobs solve no program, and need not load it

        highs = highspy.Highs()
        settings = _DEFAULTS | {"mip_rel_gap": gap, "mip_abs_gap": absolute_gap}
        if nodes is not None:
            settings["mip_max_nodes"] = min(nodes, highspy.kHighsIInf)
        # HiGHS fails without a word if the number of threads changes within a process.
        for name, value in (settings | dict(options or {}) | {"threads": 1}).items():
            _check(highs.setOptionValue(name, value), f"the option {name}")
        is_integer = self._pass_to(highs, relaxed)
        if start is not None and is_integer:
            columns, values = start[0].astype(np.int32), np.asarray(start[1], dtype=float)
            _check(highs.setSolution(len(columns), columns, values), "the starting solution")
        if clock.is_limited():
            _check(highs.setOptionValue("time_limit", clock.seconds_left()), "the time limit")
        return _Run(highs, is_integer).wait()

    def _pass_to(self, highs: Any, relaxed: bool) -> bool:
        import highspy

        gain, lower, upper, integer = np.concatenate(self._columns, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        row, column, coefficient = map(np.concatenate, zip(*self._entries, strict=True))
        cells = (coefficient.astype(float), (row, column.astype(np.int64)))
        matrix = csc_array(cells, shape=(self.n_rows, self.n_columns))
        matrix.eliminate_zeros()
        kinds = (integer * (not relaxed)).astype(np.int32)
        sizes = (self.n_columns, self.n_rows, matrix.nnz)
        form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0)
        vectors = (gain, lower, upper, row_lower, row_upper)
        entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
        _check(highs.passModel(*sizes, *form, *vectors, *entries, kinds), "the program")
        return bool(kinds.any())


def confirmed_bound(
    solve: Callable[[Mapping[str, float | str]], tuple[float, bool]],
    best: Callable[[], float],
    is_delicate: bool,
    notes: list[str],
) -> float:
    """An upper bound from HiGHS, as far as it can be trusted; −inf if there is no solution.

    Its tolerance can let a solution seem to earn more than it does, and on a delicate program it
    can cut off the best one. Other settings go wrong elsewhere, so two must then agree; and always
    before it is said that there is no solution.

    Args:
        solve: Solves with some options, and returns the bound and whether it finished.
        best: The exact value of the best solution that is known, or −inf.
        notes: Gets a sentence if HiGHS breaks down.
    """
    needed, claims = 2 if is_delicate else 1, []
    for settings in _SETTINGS:
        try:
            claim, finished = solve(settings)
        except SolverError as error:
            notes.append(f"{error} The plan is valid, but may not be the best.")
            break
        claims.append(claim)
        if not finished and len(claims) == 1 and claim > best():
            needed = 1  # it was stopped with a gap, and so claims no optimum
        if not finished or claims.count(best()) >= (2 if best() == -math.inf else needed):
            break
    # A bound below a known value shows that the solver went wrong.
    credible = sorted(claim for claim in claims if claim >= best())
    return min(credible[1 if best() == -math.inf else needed - 1 :], default=math.inf)


class _Run:
    """A solve on a thread of its own, so that the caller sees Ctrl-C and its deadline at once."""

    def __init__(self, highs: Any, is_integer: bool) -> None:
        self._highs = highs
        self._is_integer = is_integer
        self._cancelled = False
        self._ended = threading.Event()
        self._best: tuple[Floats | None, float] = (None, -math.inf)
        self._outcome: Solution | Exception | None = None
        if is_integer:
            highs.cbMipInterrupt.subscribe(self._poll)
            highs.cbMipImprovingSolution.subscribe(self._keep)
        else:
            highs.cbSimplexInterrupt.subscribe(self._poll)
            highs.cbIpmInterrupt.subscribe(self._poll)

    def wait(self) -> Solution:
        try:
            threading.Thread(target=self._solve, name="envysim-highs").start()
            while not self._ended.wait(min(_POLL_SECONDS, clock.seconds_left())):
                if clock.expired():
                    self._cancelled = True
                    self._ended.wait(_GRACE_SECONDS)
                    break
        finally:
            self._cancelled = True
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome or Solution(*self._best)

    def _poll(self, event: Any) -> None:
        if self._cancelled:
            event.interrupt()

    def _keep(self, event: Any) -> None:
        found = event.data_out
        self._best = (np.array(found.mip_solution), found.objective_function_value)

    def _solve(self) -> None:
        try:
            _check(self._highs.run(), "to solve the program")
            self._outcome = self._read()
        except Exception as error:
            self._outcome = error
        finally:
            self._highs.clearCallbacks()
            self._highs.clear()  # its memory would otherwise wait for the cycle collector
            self._ended.set()

    def _read(self) -> Solution:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status.name == "kInfeasible":
            return Solution(bound=-math.inf, finished=True)
        finished, found = status.name == "kOptimal", self._highs.getSolution()
        if not finished and status.name not in _STOPPED_EARLY:
            raise SolverError(f"HiGHS ended with {self._highs.modelStatusToString(status)!r}.")
        values, objective = None, -math.inf
        if info.primal_solution_status == _FEASIBLE:
            values, objective = np.array(found.col_value), info.objective_function_value
        if self._is_integer:
            known = info.valid and math.isfinite(info.mip_dual_bound)
            bound = max(info.mip_dual_bound, objective) if known else math.inf
            return Solution(values, objective, bound, finished)
        if not finished or values is None:
            return Solution(values, objective)
        duals = np.array(found.row_dual) if found.dual_valid else None
        return Solution(values, objective, objective, True, duals)


def _check(status: Any, what: str) -> None:
    if status.name == "kError":
        raise SolverError(f"HiGHS refused {what}.")
