"""The commands on problem files: solve, vertices and lift."""

from typing import Any

import click

from grav4ti2.cli import status, terminal
from grav4ti2.cli.workers import executor_for
from grav4ti2.core.display import show, to_json
from grav4ti2.core.errors import InputError
from grav4ti2.io.problem_file import load, read_problem, write_problem
from grav4ti2.oracles.setting import ORACLES
from grav4ti2.search.options import METHODS

_MOST_JOBS = 256


def _oracle_options(command: Any) -> Any:
    options = [
        click.argument("file"),
        click.option(
            "--oracle",
            type=click.Choice(ORACLES, case_sensitive=False),
            default="auto",
            help="What maximizes linear costs.",
        ),
        terminal.backend_option,
        click.option("--exact", is_flag=True, help="Never trust a floating-point answer."),
        terminal.time_limit_option,
        click.option(
            "--jobs", type=click.IntRange(1, _MOST_JOBS), default=1, help="Worker processes."
        ),
        click.option("--scheduler", metavar="ADDR", help="Work on this Dask cluster."),
        terminal.json_option,
        terminal.verbose_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="auto",
    help="The search that chooses directions.",
)
@_oracle_options
@terminal.plot_option
def solve(
    file: str, jobs: int, scheduler: str | None, plot: str | None, as_json: bool, **options: Any
) -> int:
    """Solve a problem file to proven optimality. FILE may be - for standard input."""
    terminal.require_picture(plot)
    problem = load(file)
    with executor_for(jobs, scheduler) as executor, terminal.progress():
        result = problem.solve(executor=executor, **options)
    return terminal.finish(result, as_json=as_json, plot=plot)


@click.command()
@click.option(
    "--method",
    type=click.Choice(["auto", "hull", "zonotope"], case_sensitive=False),
    default="auto",
    help="The search that lists them.",
)
@_oracle_options
def vertices(file: str, jobs: int, scheduler: str | None, as_json: bool, **options: Any) -> int:
    """List the vertices of Q, the hull of all feasible z."""
    problem = load(file)
    with executor_for(jobs, scheduler) as executor, terminal.progress():
        found = problem.vertices(executor=executor, **options)
    if as_json:
        listed = [{"z": vertex.z, "x": vertex.x} for vertex in found]
        click.echo(to_json({"vertices": listed, "rays": found.rays, "proof": found.proof}))
        return status.ANSWERED
    lines = [f"{len(found)} vertices, proof {found.proof}"]
    lines += [f"z = {show(vertex.z)}  x = {to_json(vertex.x)}" for vertex in found]
    lines += [f"Q is unbounded along x = {to_json(ray)}" for ray in found.rays]
    click.echo("\n".join(lines))
    return status.ANSWERED


@click.command()
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="OUT.json", help="The file to write.")
@terminal.time_limit_option
def lift(file: str, output: str, time_limit: float | None) -> int:
    """Write a problem as an equivalent table with one side 3."""
    from grav4ti2.applications.tables.universality import lift_to_table

    terminal.require_writable(output, file)
    record, problem = read_problem(file)
    if record["kind"] not in ("general", "nfold"):
        raise InputError(f"{file}: lift takes the kinds general and nfold, not {record['kind']}")
    lifted = lift_to_table(problem.program, time_limit=time_limit)
    forms = lifted.lift_forms(record["W"])
    table = {"kind": "table", "shape": lifted.shape, "margins": lifted.margins, "W": forms}
    write_problem(output, {**table, "objective": record["objective"]})
    click.echo(f"wrote a {' x '.join(map(str, lifted.shape))} table to {output}", err=True)
    return status.ANSWERED
