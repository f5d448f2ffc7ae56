"""AMPL's calling convention, which Pyomo and JuMP use too: grav4ti2 STUB -AMPL [key=value ...]."""

import os
import re
import shlex
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from grav4ti2.cli import terminal
from grav4ti2.cli.solving import solve
from grav4ti2.cli.status import ANSWERED
from grav4ti2.cli.workers import executor_for
from grav4ti2.core import notices
from grav4ti2.core.display import show
from grav4ti2.core.errors import Grav4ti2Error, InputError, excerpt
from grav4ti2.core.files import read_bytes
from grav4ti2.core.result import Result, Status, describe_run
from grav4ti2.io.loading import load_unlabelled
from grav4ti2.io.models import sol

_KEYS = ("time_limit", "gap", "exact", "method", "oracle", "backend", "milp", "jobs", "verbose")


def answer(arguments: list[str]) -> int:
    """Once the `.sol` file is written the exit status is 0, or the tools would not read it."""
    stub, *words = [word for word in arguments if word != "-AMPL"] or [""]
    if not stub:
        raise InputError("give the model first, as in: grav4ti2 STUB -AMPL [key=value ...]")
    if stub.lower().endswith(".nl") and not Path(f"{stub}.nl").exists():
        model, stub = stub, stub[:-3]
    else:
        model = f"{stub}.nl"
    options = _read_options(words)
    terminal.require_writable(f"{stub}.sol")
    if (head := sol.preamble(read_bytes(model))) is None:
        raise InputError(f"{model} does not begin as an .nl file does")
    found: list[notices.Notice] = []
    try:
        with notices.held() as found:
            problem = load_unlabelled(model)
        with (
            notices.explaining(sys.stderr) if options.pop("verbose", False) else nullcontext(),
            executor_for(options.pop("jobs", 1), None) as executor,
            terminal.progress(),
        ):
            result = problem.solve(executor=executor, **options)
        message, code = _message(result), sol.code_of(result)
        x = [] if result.x is None else result.x.tolist()
    except Grav4ti2Error as error:
        code = sol.REFUSED if isinstance(error, InputError) else sol.BROKE_DOWN
        message, x = [f"grav4ti2: {'refused' if code == sol.REFUSED else 'failed'}: {error}"], []
    click.echo("\n".join(message))
    message += [f"note: {notice.text}" for notice in found]
    sol.write_sol(f"{stub}.sol", message, head, x, code)
    return ANSWERED


def _read_options(words: list[str]) -> dict[str, Any]:
    """Those of the environment come first, so that the command line overrides them."""
    try:
        spaced = os.environ.get("grav4ti2_options", "")  # noqa: SIM112 (AMPL's spelling)
        words = shlex.split(re.sub(r"\s*=\s*", "=", spaced)) + words
    except ValueError as error:
        raise InputError(f"grav4ti2_options: {error}") from None
    kinds = {parameter.name: parameter.type for parameter in solve.params}
    options, rest = {}, iter(words)
    for word in rest:
        name, equals, value = word.partition("=")
        if (key := name.lower().replace("-", "_")) not in _KEYS:
            raise InputError(f"unknown option {excerpt(name)}; there are {', '.join(_KEYS)}")
        try:
            options[key] = kinds[key].convert(value if equals else next(rest, "?"), None, None)
        except click.BadParameter as error:
            raise InputError(f"option {key}: {error.message}") from None
    return options


def _message(result: Result) -> list[str]:
    bound = None if result.status == Status.OPTIMAL else result._written_bound()
    facts = {"value": result.value, "bound": bound, "proof": result.proof}
    said = [f"{name} {show(fact)}" for name, fact in facts.items() if fact is not None]
    headline = ", ".join([f"grav4ti2: {result.status}", *said])
    return [headline, *filter(None, [result.message]), describe_run(result.stats)]
