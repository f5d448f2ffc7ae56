"""What the commands on data files share."""

from typing import Any

import click

from grav4ti2.cli import terminal
from grav4ti2.core.errors import InputError


def data_options(command: Any) -> Any:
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


def names_in(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def require_csv(output: str | None, source: str) -> None:
    if output is not None and output.lower().endswith((".xlsx", ".xls")):
        raise InputError(f"cannot write {output}: the output is CSV")
    terminal.require_writable(output, source)


class ManyValues(click.Command):
    """Lets an option that may be repeated take several values at once, which Click's cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = [name for option in self.params if option.multiple for name in option.opts]
        spread, taking = [], None
        for previous, argument in zip(["", *args], args, strict=False):
            if argument.startswith("-"):
                taking = next(
                    (name for name in repeatable if name == argument.partition("=")[0]), None
                )
            elif taking and previous != taking:
                spread.append(taking)
            spread.append(argument)
        return super().parse_args(ctx, spread)
