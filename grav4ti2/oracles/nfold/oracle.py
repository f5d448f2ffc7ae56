"""Choosing among the routes for an n-fold program by their estimated cost."""

from functools import cached_property

from grav4ti2.core import clock
from grav4ti2.core.forms import Forms
from grav4ti2.core.integers import IntArray, magnitude
from grav4ti2.core.model import NFoldModel
from grav4ti2.graver.backends import Backend
from grav4ti2.graver.templates import Templates
from grav4ti2.oracles.gap.core import MOST_ROWS
from grav4ti2.oracles.general import general_oracle
from grav4ti2.oracles.nfold.augmentation import TemplateOracle
from grav4ti2.oracles.nfold.lagrangian import PatternSearch
from grav4ti2.oracles.nfold.patterns import Patterns, list_patterns
from grav4ti2.oracles.nfold.reduction import binding_rows, is_consistent
from grav4ti2.oracles.protocol import FLOAT_FAILURES, Answer, Oracle, Question

_MOST_PATTERNS = 8_000_000
_MOST_PATTERNS_PER_BRICK = 3000
_WIDEST_BRICK = 64
_SMALL_COEFFICIENT = 2**20
# Templates get about as long as the general oracle would need for a whole search.
_TEMPLATE_SECONDS_PER_VARIABLE = 2e-4
_TEMPLATE_SECONDS = (0.05, 20.0)
_FEW_VARIABLES = 300
_MOST_TEMPLATES = 50_000


class NFoldOracle(Oracle):
    """Patterns where bricks have few, else templates. Unless `insist`, HiGHS is the last resort."""

    def __init__(
        self, model: NFoldModel, forms: Forms, backend: Backend, *, insist: bool, exact: bool
    ) -> None:
        super().__init__(model, forms)
        self._nfold, self._backend, self._insist, self._exact = model, backend, insist, exact
        self._used: dict[str, None] = {}
        self.name = "nfold"

    @cached_property
    def _rows(self) -> list[int]:
        return binding_rows(self._nfold)

    @cached_property
    def _patterns(self) -> Patterns | None:
        model = self._nfold
        if model.width > _WIDEST_BRICK or len(self._rows) > MOST_ROWS:
            return None
        if magnitude(model.a1) > _SMALL_COEFFICIENT or magnitude(model.linking_rhs) > 2**50:
            return None
        return list_patterns(model, _MOST_PATTERNS, _MOST_PATTERNS_PER_BRICK)

    @cached_property
    def _is_consistent(self) -> bool:
        return is_consistent(self._nfold)

    @cached_property
    def _pattern_search(self) -> PatternSearch | None:
        return self._search_over(self.forms)

    def _search_over(self, forms: Forms) -> PatternSearch | None:
        patterns = self._patterns
        return PatternSearch(self._nfold, forms, patterns, self._rows) if patterns else None

    @cached_property
    def _fallback(self) -> Oracle:
        model = self._nfold

        def compute() -> Templates:
            return Templates.compute(model.a1, model.a2, self._backend).within_limit()

        least, most = _TEMPLATE_SECONDS
        budget = min(max(least, model.size * _TEMPLATE_SECONDS_PER_VARIABLE), most)
        templates = None
        if self._insist:
            templates = clock.attempt(compute, max(budget, 2.0)) if self._patterns else compute()
        elif model.size > _FEW_VARIABLES and model.width <= _WIDEST_BRICK:
            templates = clock.attempt(compute, budget)
            if templates and len(templates.counts) > _MOST_TEMPLATES:
                templates = None
        if templates:
            return TemplateOracle(model, self.forms, templates, self._backend.name)
        return general_oracle(model, self.forms, exact=self._exact or self._insist)

    def ask(self, question: Question) -> Answer:
        return self._first_of(self._pattern_search, question, None)

    def solve(self, cost: IntArray) -> Answer:
        return self._first_of(self._search_over(Forms(cost[None], (1,))), Question((1,)), cost)

    def _first_of(
        self, search: PatternSearch | None, question: Question, cost: IntArray | None
    ) -> Answer:
        found = None
        if search:
            self._note("nfold")
            try:
                answer, is_settled = (
                    search.ask(question) if self._is_consistent else (Answer(), True)
                )
            except FLOAT_FAILURES:
                answer, is_settled = Answer(), False
            if is_settled:
                return answer
            found = self._incumbent = answer.x
        fallback = self._fallback
        self._note(fallback.name)
        self.backend = fallback.backend
        try:
            if found is not None and isinstance(fallback, TemplateOracle):
                fallback.start_from(found)
                return fallback.solve(self.forms.cost(question.direction) if cost is None else cost)
            return fallback.ask(question) if cost is None else fallback.solve(cost)
        finally:
            if (point := fallback.incumbent()) is not None:
                self._incumbent = point

    def _note(self, route: str) -> None:
        self._used[route] = None
        self.name = "+".join(self._used)
