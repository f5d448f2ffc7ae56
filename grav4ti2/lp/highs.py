"""The one module that talks to HiGHS: its statuses, threads, deadlines and Ctrl-C.

A model stays loaded, so each run starts from the last basis. Nothing that HiGHS returns is trusted
here: callers check its points, and turn its duals into certificates.
"""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import highspy
import numpy as np

from grav4ti2.core import clock
from grav4ti2.core.box import Box
from grav4ti2.core.integers import (
    FloatArray,
    IntArray,
    Mask,
    Rational,
    magnitude,
    to_float,
    to_floats,
)
from grav4ti2.core.model import GREATER, LESS, Model, Rows
from grav4ti2.core.sparse import SparseMatrix

Verdict = Literal["optimal", "infeasible", "unbounded", "stopped", "unknown"]

_VERDICTS: dict[Any, Verdict] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kSolutionLimit: "stopped",
}
FRACTIONAL = 1e-6  # HiGHS's own tolerance; a value that is nearer to a whole one counts as that
_INLINE_ENTRIES = 5000  # an LP this small returns before anyone could want to interrupt it
_SLICE_SECONDS = 0.25  # one run of a long LP; less stops it sooner, and refactors more often
_LARGE_ENTRY = 2**20  # a row with a larger one is scaled, or HiGHS's tolerances lose meaning
_SMALLEST_BITS, _LARGEST_BITS = 8, 44  # scaled entries stay above 2^-8 while the largest fits 2^44
_LP_BITS, _MILP_BITS = 20, 40  # of a cost; an LP is steadier with few, a MILP must see every unit
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4  # HiGHS's numbers for them
_USUAL_EFFORT = 0.05  # HiGHS's own share of time for heuristics
STRICT_TOLERANCE = 1e-9  # less makes HiGHS fail on ordinary models
_POLL_SECONDS = 0.05  # less notices a deadline sooner, and wakes more often
_GRACE_SECONDS = 0.15  # for HiGHS to stop; more leaves fewer threads behind, and overruns more
_BRANCHING_OPTIONS = {  # HiGHS's own value, and the one that makes it branch early
    "mip_pscost_minreliable": (8, 1),
    "mip_allow_cut_separation_at_nodes": (True, False),
    "mip_pool_soft_limit": (10_000, 1),
    "mip_lp_age_limit": (10, 1),
}
_THREAD_NAME = "grav4ti2-highs"


@dataclass(frozen=True)
class FloatSolution:
    verdict: Verdict
    x: FloatArray
    duals: FloatArray  # for an infeasible LP, a ray of them


def is_running() -> bool:
    """Whether a HiGHS run ignored its interruption, and was left to end by itself."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


def is_nearly_whole(values: FloatArray) -> bool:
    """Whether every value is within HiGHS's tolerance of an integer."""
    return bool((np.abs(values - np.rint(values)) <= FRACTIONAL).all())


def scaled_cost(cost: IntArray, bits: int = _LP_BITS) -> tuple[FloatArray, int]:
    """The cost divided by a power of two, and that power. HiGHS fails on large costs."""
    unit = 1 << max(0, magnitude(cost).bit_length() - bits)
    return np.asarray(cost / unit, dtype=float), unit


def milp_goal(
    model: Model, cost: IntArray, cutoff: Rational | None, slack: Rational
) -> tuple[FloatArray, float, float]:
    """The cost, the value that a point must reach, and the absolute gap, in a solver's floats."""
    is_whole = model.has_whole_values(cost)
    floats, unit = scaled_cost(cost, _MILP_BITS if is_whole else _LP_BITS)
    level = -math.inf if cutoff is None else to_float(Fraction(2 * cutoff + is_whole, 2 * unit))
    return floats, level, to_float(Fraction(slack, unit))


class HighsLP:
    """Maximizes a cost over some rows and bounds."""

    _is_integer = False

    def __init__(self, rows: Rows, box: Box, whole: Mask | None = None) -> None:
        self._instance: Any = highspy.Highs()
        self._thread: threading.Thread | None = None  # of a run that has not been seen to end
        self._stop = threading.Event()
        self._columns = np.arange(len(box.lower), dtype=np.int32)
        self._is_quick = not self._is_integer and len(rows.matrix.value) < _INLINE_ENTRIES
        self._has_entries = bool(len(rows.matrix.value))
        self._set("output_flag", False)
        self._set("presolve", "off")
        entries = to_floats(rows.matrix.value)
        self._row_scale = row_scales(rows, np.abs(entries))
        rhs, size = to_floats(rows.rhs) * self._row_scale, len(self._columns)
        self._highs.passModel(
            size,
            len(rhs),
            len(entries),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            np.zeros(size),
            *box.in_floats(),
            np.where(rows.sense == LESS, -np.inf, rhs),
            np.where(rows.sense == GREATER, np.inf, rhs),
            rows.matrix.row_starts[:-1].astype(np.int32),
            rows.matrix.column.astype(np.int32),
            entries * self._row_scale[rows.matrix.row],
            np.full(size, self._is_integer if whole is None else whole, dtype=np.int32),
        )

    @property
    def _highs(self) -> Any:
        """A run that ignored its interruption has to end before HiGHS may be touched again."""
        while self._thread and self._thread.is_alive():
            clock.check()
            self._thread.join(_POLL_SECONDS)
        self._thread = None
        return self._instance

    def _set(self, option: str, value: object) -> None:
        self._highs.setOptionValue(option, value)

    def set_cost(self, cost: FloatArray, of: IntArray | None = None) -> None:
        """Change the costs of all columns, or of some."""
        columns = self._columns if of is None else of.astype(np.int32)
        self._highs.changeColsCost(len(cost), columns, cost)

    def set_bounds(self, lower: FloatArray, upper: FloatArray, of: IntArray | None = None) -> None:
        """Change the bounds of all columns, or of some."""
        columns = self._columns if of is None else of.astype(np.int32)
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_ranges(self, lower: FloatArray, upper: FloatArray) -> None:
        rows, scale = np.arange(len(lower), dtype=np.int32), self._row_scale
        self._highs.changeRowsBounds(len(rows), rows, lower * scale, upper * scale)

    def add_columns(self, matrix: SparseMatrix, upper: FloatArray, cost: FloatArray) -> None:
        """Add variables whose lower bounds are 0."""
        order, count = np.argsort(matrix.column, kind="stable"), matrix.shape[1]
        starts = np.searchsorted(matrix.column[order], np.arange(count)).astype(np.int32)
        entries = (to_floats(matrix.value) * self._row_scale[matrix.row])[order]
        rows = matrix.row[order].astype(np.int32)
        self._highs.addCols(count, cost, np.zeros(count), upper, len(rows), starts, rows, entries)
        self._columns = np.arange(len(self._columns) + count, dtype=np.int32)

    def add_rows(
        self, row: IntArray, column: IntArray, value: FloatArray, upper: FloatArray
    ) -> None:
        """Add rows with upper sides. Their entries are in order of rows, and are not scaled."""
        starts, lower = np.searchsorted(row, np.arange(len(upper))), np.full(len(upper), -np.inf)
        places = starts.astype(np.int32), column.astype(np.int32)
        self._highs.addRows(len(upper), lower, upper, len(value), *places, value)
        self._row_scale = np.append(self._row_scale, np.ones(len(upper)))

    def delete_rows(self, gone: Mask) -> None:
        self._highs.deleteRows(int(gone.sum()), np.flatnonzero(gone).astype(np.int32))
        self._row_scale = self._row_scale[~gone]

    def change_row(self, row: int, column: int, value: float, upper: float) -> None:
        """For a row that was added."""
        self._highs.changeCoeff(row, column, value)
        self._highs.changeRowBounds(row, -np.inf, upper)

    def use_primal_simplex(self, is_primal: bool) -> None:
        """It suits a basis that stayed feasible, as the dual method suits changed bounds."""
        self._set("simplex_strategy", _PRIMAL_SIMPLEX if is_primal else _DUAL_SIMPLEX)

    def run(self) -> FloatSolution:
        clock.check()
        highs, began, is_done = self._highs, time.monotonic(), False
        if self._is_quick:
            # HiGHS leaves a task scheduler in this thread, under which the caller's own runs with
            # another number of threads would fail. Renewing it takes a millisecond, so it is
            # removed only once, when the whole computation is over.
            is_done = self._run_a_slice()
            clock.afterwards(_remove_scheduler)
        if not is_done:
            self._run_in_thread()
        self._is_quick = not self._is_integer and time.monotonic() - began < _SLICE_SECONDS
        verdict, solution = _VERDICTS.get(highs.getModelStatus(), "unknown"), highs.getSolution()
        has_ray = verdict == "infeasible" and not self._is_integer
        duals = highs.getDualRay()[2] if has_ray else solution.row_dual
        x, scale = np.array(solution.col_value, dtype=float), self._row_scale
        duals = scale * duals if len(duals) == len(scale) else scale * 0
        if len(x) != len(self._columns):  # HiGHS has refused the model's numbers
            return FloatSolution("unknown", np.zeros(len(self._columns)), duals)
        is_finite = np.isfinite(x).all() and np.isfinite(duals).all()
        return FloatSolution(verdict if is_finite else "unknown", x, duals)

    def basis(self) -> Mask | None:
        """Of the last run: which columns, and then which rows' slacks, are basic."""
        highs, size = self._highs, len(self._columns)
        if not self._has_entries or highs.getModelStatus() not in _VERDICTS:
            return None
        status, members = highs.getBasicVariables()
        is_basic = np.zeros(size + len(self._row_scale), dtype=bool)
        if status != highspy.HighsStatus.kOk or len(members) != len(self._row_scale):
            return None
        is_basic[np.where(members >= 0, members, size - 1 - members)] = True
        return is_basic

    def _run_a_slice(self) -> bool:
        """Whether the run has ended. An LP resumes from its basis, so it needs no callbacks."""
        highs = self._instance
        # An LP's time limit counts all runs on this model.
        highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE_SECONDS)
        highs.run()
        return bool(highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit)

    def _run_in_thread(self) -> None:
        """Keep the calling thread free for Ctrl-C and the deadline."""
        done = threading.Event()

        def work() -> None:
            try:
                while not (self._stop.is_set() or self._run_a_slice()):
                    pass
            finally:
                done.set()

        self._stop.clear()
        thread = self._thread = threading.Thread(target=work, name=_THREAD_NAME)
        thread.start()
        try:
            while not done.wait(_POLL_SECONDS):
                clock.check()
        finally:
            self._stop.set()
            thread.join(_GRACE_SECONDS)
        clock.check()


class HighsMilp(HighsLP):
    """The same where some variables are whole. It is a `MilpSolver`."""

    _is_integer = True

    def __init__(self, model: Model) -> None:
        super().__init__(model.rows, model.box, model.is_integer)
        self._model = model
        self._set("mip_rel_gap", 0.0)
        self._improving: deque[FloatArray] = deque(maxlen=1)
        stop, points = self._stop, self._improving  # a reference to self would never be freed
        self._highs.cbMipInterrupt += lambda event: event.interrupt(stop.is_set())
        self._highs.cbMipImprovingSolution += lambda event: points.append(
            np.array(event.data_out.mip_solution)
        )

    def search(
        self,
        cost: IntArray,
        box: Box,
        *,
        nodes: int = 2**31 - 1,
        cutoff: Rational | None = None,
        slack: Rational = 0,
        start: IntArray | None = None,
        presolve: bool = True,
    ) -> FloatSolution:
        floats, level, gap = milp_goal(self._model, cost, cutoff, slack)
        self.set_cost(floats)
        self.set_bounds(*box.in_floats())
        self._set("objective_bound", -level)  # HiGHS reads it in the sense of minimization
        self._set("mip_abs_gap", gap)
        self._set("mip_max_nodes", nodes)
        self._set("presolve", "on" if presolve else "off")
        self._set("time_limit", max(clock.remaining(), 0.0))
        if start is not None:
            self._highs.setSolution(len(start), self._columns, to_floats(start))
        self._improving.clear()
        return self.run()

    def branch_early(self, is_early: bool) -> None:
        """Make few cuts and little strong branching, which is twice as quick on a small tree."""
        for option, (usual, early) in _BRANCHING_OPTIONS.items():
            self._set(option, early if is_early else usual)

    def be_strict(self) -> None:
        """From now on, allow the least violations that HiGHS can still work with."""
        self._set("mip_feasibility_tolerance", STRICT_TOLERANCE)

    def expect_a_proof(self, is_expected: bool) -> None:
        """Where a better point is unlikely, heuristics and restarts waste half of a run."""
        self._set("mip_heuristic_effort", 0.0 if is_expected else _USUAL_EFFORT)
        self._set("mip_allow_restart", not is_expected)
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            self._set(f"mip_heuristic_run_{name}", not is_expected)

    def has_searched(self) -> bool:
        """Whether the last run got past presolve."""
        return bool(self._highs.getInfo().simplex_iteration_count > 0)

    def last_point(self) -> FloatArray | None:
        """The best point of the last run. It may be read while HiGHS still runs."""
        return self._improving[-1] if self._improving else None

    def _run_a_slice(self) -> bool:
        """A MILP cannot resume, so it runs to its end or until its callback stops it."""
        self._instance.run()
        return True


def _remove_scheduler() -> None:
    highspy.Highs.resetGlobalScheduler(True)


def row_scales(rows: Rows, sizes: FloatArray) -> FloatArray:
    """Scale down rows with large entries, but not so far that a small one meets the tolerances."""
    largest, smallest = np.ones(len(rows.rhs)), np.full(len(rows.rhs), 2.0**1000)
    np.maximum.at(largest, rows.matrix.row, sizes)
    np.minimum.at(smallest, rows.matrix.row, sizes)
    top, bottom = np.frexp(largest)[1], np.frexp(smallest)[1]
    shift = np.maximum(np.minimum(top - 10, bottom + _SMALLEST_BITS), top - _LARGEST_BITS)
    return np.where(largest > _LARGE_ENTRY, 2.0**-shift, 1.0)
