"""What a search is, and the table of searches.

A search is a module with `search(task)`. It returns once the probe's best point is proven optimal,
or raises `Declined`, and then the next one goes on from what the probe has learnt.
"""

from dataclasses import dataclass, field
from importlib import import_module

from grav4ti2.core.objectives.objective import Objective
from grav4ti2.oracles.setting import Setting
from grav4ti2.search.hints import Halfspace, Hints
from grav4ti2.search.options import Options
from grav4ti2.search.probe import Probe


@dataclass
class Task:
    """Without an objective, the search leaves the vertices of Q in the probe."""

    probe: Probe
    setting: Setting
    options: Options
    hints: Hints
    objective: Objective | None
    message: str | None = None
    backend: str | None = None  # of a Graver basis that the search itself used
    domain: list[Halfspace] = field(default_factory=list)  # holds any better point that is needed


@dataclass(frozen=True)
class Search:
    name: str  # in stats["route"], and of its module
    method: str  # the option `method` that allows it, and stats["method"]
    stays_feasible: bool  # it evaluates c at feasible points only

    def run(self, task: Task) -> None:
        import_module(f"grav4ti2.search.methods.{self.name}").search(task)


SEARCHES = (
    Search("prune", "prune", stays_feasible=False),
    Search("edge_directions", "zonotope", stays_feasible=True),
    Search("zonotope", "zonotope", stays_feasible=True),
    Search("hull", "hull", stays_feasible=True),
)
