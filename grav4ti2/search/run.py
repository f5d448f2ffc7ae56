"""One solve: from the options to a search, and from what it found to a result."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from grav4ti2.core import clock
from grav4ti2.core.arrays import integer_matrix
from grav4ti2.core.errors import InputError, LimitError, excerpt
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray
from grav4ti2.core.model import Model
from grav4ti2.core.objectives.objective import Objective
from grav4ti2.core.result import INTERRUPTED, Proof, Result, Status, Trace, Vertex, Vertices
from grav4ti2.graver.backends import Backend
from grav4ti2.graver.basis import GraverBasis
from grav4ti2.oracles.choice import OracleRecipe
from grav4ti2.oracles.protocol import LinearOracle
from grav4ti2.search.bound import proven_bound
from grav4ti2.search.convexity import audit
from grav4ti2.search.dispatch import Dispatcher
from grav4ti2.search.hull import search_hull
from grav4ti2.search.outer import Halfspace
from grav4ti2.search.probe import Decided, EndlessRegion, Probe
from grav4ti2.search.prune import search_pruned
from grav4ti2.search.symmetry import Block, symmetry_cuts
from grav4ti2.search.zonotope import graver_directions, require_in_kernel, search_zonotope

METHODS = ("auto", "zonotope", "hull", "prune")


@dataclass(frozen=True)
class Options:
    """The keywords of `maximize`."""

    method: str = "auto"
    oracle: str | LinearOracle = "auto"
    backend: str = "auto"
    exact: bool = False
    time_limit: float | None = None
    executor: Executor | None = None
    edge_directions: Any = None
    started: float = field(default_factory=time.monotonic)  # the clock runs from the call

    def __post_init__(self) -> None:
        clock.require_seconds(self.time_limit)
        if self.method not in METHODS:
            raise InputError(
                f"method must be one of {', '.join(METHODS)}, not {excerpt(self.method)}"
            )
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {excerpt(self.executor)}"
            )
        if self.edge_directions is not None and self.method not in ("auto", "zonotope"):
            raise InputError('edge_directions can only be honoured by method "zonotope"')

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def deadline(self) -> AbstractContextManager[None]:
        limit = self.time_limit
        return clock.time_limit(None if limit is None else max(0.0, limit - self.elapsed))


@dataclass(frozen=True)
class Hints:
    """What a reduction knows about its program."""

    domain: Sequence[Halfspace] = ()  # in scaled z; some optimum lies within
    blocks: Sequence[Sequence[Block]] = ()  # groups of blocks that Q lets trade places
    start: IntArray | None = None
    sizes: tuple[list[int], list[int]] | None = None  # the program assigns items to players
    infeasible_because: str | None = None


class Run:
    def __init__(self, model: Model, forms: Forms, options: Options, hints: Hints) -> None:
        self._options, self._hints = options, hints
        self._backend = Backend.named(options.backend)
        self._recipe = OracleRecipe(
            model, forms, options.oracle, self._backend, options.exact, hints.sizes
        )
        default = "prune" if options.edge_directions is None else "zonotope"
        self._method = default if options.method == "auto" else options.method
        self._used_basis = False
        self._message: str | None = None

    @contextmanager
    def _probing(self, objective: Objective | None) -> Iterator[Probe]:
        recipe, executor = self._recipe, self._options.executor
        dispatcher = Dispatcher(recipe)
        if executor:
            from grav4ti2.search.parallel import ParallelDispatcher

            dispatcher = ParallelDispatcher(recipe, executor)
        with closing(dispatcher):
            yield Probe(recipe.model, recipe.forms, objective, dispatcher)

    def maximize(self, objective: Objective) -> Result:
        with self._probing(objective) as probe:
            status, ray = Status.OPTIMAL, None
            try:
                with self._options.deadline():
                    self._search(probe, objective)
            except Decided as verdict:
                status, ray = verdict.status, verdict.ray
            except (LimitError, KeyboardInterrupt) as stop:
                status = Status.LIMIT
                self._message = str(stop) if isinstance(stop, LimitError) else INTERRUPTED
                if (x := probe.dispatcher.incumbent()) is not None:
                    probe.offer(x)
            return self._result(probe, objective, status, ray)

    def vertices(self, present: Callable[[IntArray], Any]) -> Vertices:
        with self._probing(None) as probe, self._options.deadline():
            try:
                corners = [] if self._hints.infeasible_because else search_hull(probe)
            except Decided:
                corners = []
            return Vertices(
                (Vertex(probe.forms.unscale(z), present(probe.solutions[z])) for z in corners),
                [present(ray) for ray in probe.rays.values()],
                Proof.EXACT if probe.is_exact else Proof.NUMERICAL,
            )

    def _search(self, probe: Probe, objective: Objective) -> None:
        if self._hints.infeasible_because:
            self._message = self._hints.infeasible_because
            raise Decided(Status.INFEASIBLE)
        if self._hints.start is not None:
            probe.offer(self._hints.start)
        try:
            if self._method == "prune":
                search_pruned(probe, objective, self._domain(objective))
            elif self._method == "hull":
                search_hull(probe)
            elif self._options.edge_directions is None:
                self._used_basis = True
                search_zonotope(probe, graver_directions(probe.model, self._recipe.basis))
            else:
                self._search_given_directions(probe, objective)
        except EndlessRegion:
            self._method = "hull"
            self._message = "Q is unbounded but c does not grow on it, so the hull search took over"
            search_hull(probe)
        audit(probe, objective, anywhere=self._method == "prune")

    def _domain(self, objective: Objective) -> list[Halfspace]:
        forms = self._recipe.forms
        return [*self._hints.domain, *symmetry_cuts(objective, len(forms), self._hints.blocks)]

    def _search_given_directions(self, probe: Probe, objective: Objective) -> None:
        given = self._options.edge_directions
        given = given.to_numpy() if isinstance(given, GraverBasis) else given
        directions = integer_matrix(given, "edge_directions", probe.model.size)
        require_in_kernel(probe.model, directions)
        search_zonotope(probe, directions)
        # That the directions cover all edges is the user's claim, so the proof is made apart.
        found = probe.best
        if objective.is_explicit:
            search_pruned(probe, objective, self._domain(objective))
        else:
            search_hull(probe)
        if probe.best is not found:
            self._message = "edge_directions miss an edge of P; the final check found the optimum"

    def _result(
        self, probe: Probe, objective: Objective, status: Status, ray: IntArray | None
    ) -> Result:
        best, forms = probe.best, probe.forms
        value = objective.number(best.value) if best and ray is None else None
        proven = best.value if best and status == Status.OPTIMAL else None
        if status == Status.LIMIT:
            proven = proven_bound(probe, objective)
        bound = None if proven is None else objective.number(proven, round_up=True)
        oracle, backend = probe.dispatcher.describe()
        is_exact = probe.is_exact and not (objective.is_numerical and ray is None)
        return Result(
            status=status,
            x=best.x if best else None,
            z=forms.unscale(best.z) if best else None,
            value=value,
            bound=bound,
            ray=ray,
            proof=Proof.EXACT if is_exact else Proof.NUMERICAL,
            stats={
                "method": self._method,
                "oracle": oracle,
                "backend": self._backend.name if self._used_basis else backend,
                "oracle_calls": probe.calls,
                "seconds": self._options.elapsed,
            },
            message=self._message,
            _trace=Trace(
                scales=forms.scales,
                points=probe.points,
                cuts=probe.cuts,
                history=[*probe.history, _final_entry(probe, status)],
                zonotope=probe.zonotope,
                objective=objective,
                outline=self._outline,
            ),
        )

    def _outline(self) -> list[Vertex]:
        """All of Q, for a plot. The executor of the solve may be gone by now."""
        options = replace(self._options, executor=None, time_limit=None)
        run = Run(self._recipe.model, self._recipe.forms, options, self._hints)
        found = run.vertices(lambda x: None)
        return [] if found.rays else found


def _final_entry(probe: Probe, status: Status) -> tuple[int, float, float]:
    calls, best, bound = probe.progress()
    return calls, best, best if status == Status.OPTIMAL else bound
