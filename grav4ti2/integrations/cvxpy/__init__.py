"""Importing this registers `problem.solve(method="grav4ti2")`. It needs the `cvxpy` extra."""

from grav4ti2.core import extras

_cvxpy = extras.require("cvxpy", "cvxpy")

from grav4ti2.integrations.cvxpy.solve import solve as _solve  # noqa: E402

__all__: list[str] = []

_cvxpy.Problem.register_solve("grav4ti2", _solve)
