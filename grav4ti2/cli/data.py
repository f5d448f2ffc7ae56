"""The commands on data files: cluster and bounds."""

from typing import Any

import click

from grav4ti2.applications.kmeans.clustering import cluster as exact_kmeans
from grav4ti2.applications.kmeans.limits import size_limits
from grav4ti2.applications.tables.cell_bounds import cell_bounds
from grav4ti2.cli import status, terminal
from grav4ti2.core import clock
from grav4ti2.core.display import to_json
from grav4ti2.core.errors import InputError
from grav4ti2.io.data_table import DataTable, Dialect, write_csv
from grav4ti2.io.datasets import coordinate_columns, read_counts, read_points, read_weights


def _data_options(command: Any) -> Any:
    options = [
        terminal.time_limit_option,
        click.option("-o", "--output", metavar="OUT.csv", help="Write the result as CSV."),
        terminal.json_option,
        terminal.verbose_option,
        click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _require_csv(output: str | None, source: str) -> None:
    if output is not None and output.lower().endswith((".xlsx", ".xls")):
        raise InputError(f"cannot write {output}: the output is CSV")
    terminal.require_writable(output, source)


@click.command()
@click.argument("data")
@click.option("-k", type=click.IntRange(min=1), required=True, help="The number of clusters.")
@click.option("--columns", metavar="a,b", help="The coordinates. Default: the numeric columns.")
@click.option("--sizes", metavar="equal|n1,n2,...", help="The clusters' sizes. Default: free.")
@click.option("--size-min", type=click.IntRange(min=0), help="The least size of a cluster.")
@click.option("--size-max", type=click.IntRange(min=1), help="The greatest size of a cluster.")
@click.option("--weights", metavar="COL", help="The column of the points' weights.")
@click.option("--weight-min", metavar="NUMBER", help="The least total weight of a cluster.")
@click.option("--weight-max", metavar="NUMBER", help="The greatest total weight of a cluster.")
@click.option("--header/--no-header", default=None, help="Whether the first row holds names.")
@_data_options
@terminal.plot_option
def cluster(
    data: str,
    columns: str | None,
    sizes: str | None,
    weights: str | None,
    weight_min: str | None,
    weight_max: str | None,
    header: bool | None,
    time_limit: float | None,
    output: str | None,
    as_json: bool,
    encoding: str | None,
    decimal: str | None,
    plot: str | None,
    **options: Any,
) -> int:
    """Exact k-means on the rows of a CSV or .xlsx file."""
    _require_csv(output, data)
    terminal.require_picture(plot)
    wanted: Any = sizes and sizes.strip().lower()
    options["sizes"] = wanted if wanted in (None, "equal") else _names(sizes)
    with clock.warnings_held():
        table = DataTable(
            data,
            Dialect(encoding, decimal, header),
            _names(columns) + ([weights] if weights else []),
        )
        weighing = None if weights is None else table.find(weights)
        chosen = coordinate_columns(table, _names(columns), weighing)
        points = read_points(table, chosen)
        masses = None if weighing is None else read_weights(table, weighing)
        size_limits(len(points), **options)
    click.echo(f"clustering {len(points)} rows on columns {', '.join(points.columns)}", err=True)
    with terminal.progress():
        result = exact_kmeans(
            points,
            weights=masses,
            weight_min=weight_min,
            weight_max=weight_max,
            time_limit=time_limit,
            **options,
        )
    if output is not None:
        cells: dict[int, Any] = {column: table.cells(column) for column in table.columns}
        cells.update(zip(chosen, points.to_numpy().T, strict=True))
        if weighing is not None:
            cells[weighing] = masses
        names = [table.names[column] for column in cells]
        label = next(
            n for n in ("cluster" + "_" * i for i in range(len(names) + 1)) if n not in names
        )
        write_csv(
            output, [*names, label], zip(*cells.values(), result.labels.tolist(), strict=True)
        )
    return terminal.finish(result, as_json=as_json, plot=plot)


class _ManyMargins(click.Command):
    """Lets one --margins take several values, which Click's options cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread, taking = [], False
        for previous, argument in zip(["", *args], args, strict=False):
            if taking and previous != "--margins" and not argument.startswith("-"):
                spread.append("--margins")
            elif argument.startswith("-"):
                taking = argument.partition("=")[0] == "--margins"
            spread.append(argument)
        return super().parse_args(ctx, spread)


@click.command(cls=_ManyMargins)
@click.argument("table")
@click.option("--count", required=True, metavar="COL", help="The column of counts.")
@click.option(
    "--margins", multiple=True, required=True, metavar="a,b a,c ...", help="The published margins."
)
@_data_options
def bounds(
    table: str,
    count: str,
    margins: tuple[str, ...],
    time_limit: float | None,
    output: str | None,
    as_json: bool,
    encoding: str | None,
    decimal: str | None,
) -> int:
    """Bound each cell of a table, given its margins."""
    _require_csv(output, table)
    with clock.warnings_held():
        source = DataTable(table, Dialect(encoding, decimal, header=True), [count])
        arguments = read_counts(source, count, [_names(margin) for margin in margins])
    with terminal.progress():
        cells = cell_bounds(*arguments, time_limit=time_limit)
    if output is not None:
        write_csv(output, list(cells.columns), cells.astype(object).to_numpy().tolist())
    click.echo(
        to_json({"cells": cells.to_dict("records")}) if as_json else cells.to_string(index=False)
    )
    return status.ANSWERED
