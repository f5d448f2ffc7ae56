"""The entry point: it loads only the command that runs, and turns errors into one line."""

import gc
import io
import os
import signal
import sys
from importlib import import_module

import click

from grav4ti2.cli.status import ANSWERED, AT_LIMIT, BAD_INPUT, FAILED, STOPPED
from grav4ti2.core.errors import Grav4ti2Error, InputError, LimitError, MissingExtraError

_MODULES = {
    "solve": "solving",
    "vertices": "solving",
    "graver": "stand_in",
    "nfold": "bases",
    "crosscheck": "bases",
    "cut": "cutting",
    "cluster": "clustering",
    "bounds": "tables",
    "audit": "tables",
    "lift": "solving",
    "info": "info",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(
            import_module(f"grav4ti2.cli.{_MODULES[cmd_name]}"), cmd_name
        )
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(None, "-v", "--version", package_name="grav4ti2")
def _commands() -> None:
    """Maximize a convex function of a few linear forms over a mixed-integer program, with proof.

    AMPL, Pyomo and JuMP call it as: grav4ti2 STUB -AMPL [key=value ...]
    """


def run(arguments: list[str]) -> int:
    """Run one command line and give its exit status."""
    try:
        if "-AMPL" in arguments:
            return int(import_module("grav4ti2.cli.ampl").answer(arguments))
        return int(_commands.main(arguments, "grav4ti2", standalone_mode=False) or ANSWERED)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.ClickException as error:
        message, status = error.format_message(), BAD_INPUT
    except (InputError, MissingExtraError) as error:
        message, status = str(error), BAD_INPUT
    except LimitError as error:
        message, status = str(error), AT_LIMIT
    except MemoryError:
        message, status = "out of memory", AT_LIMIT
    except (Grav4ti2Error, OSError) as error:
        message, status = str(error), FAILED
    except (click.Abort, KeyboardInterrupt):
        message, status = "interrupted", STOPPED
    click.echo("grav4ti2: " + " ".join(message.split("\n")), err=True)
    return status


def main() -> None:
    for name in ("SIGTERM", "SIGHUP"):  # clean up as after Ctrl-C
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    solver = sys.modules.get("grav4ti2.lp.highs")
    if solver and solver.is_running():  # Python cannot shut down under a running HiGHS
        sys.stdout.flush()
        os._exit(status)
    # Freezing skips the garbage collection that Python runs at exit, which takes up to 0.15 s.
    gc.freeze()
    sys.exit(status)
