"""One measurement in a process of its own, so that its peak memory is its own."""

import json
import logging
import os
import pkgutil
import re
import statistics
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build"
QUICK_SECONDS = 1.5  # anything this quick runs three times, and the median counts
SETUP_SECONDS = 300  # on top of the caps; a process that takes longer has hung


def measure(job, cap, python=sys.executable):
    """The clone comes last on the path, so an interpreter's own grav4ti2 is the one that runs."""
    code = f"import sys; sys.path.append({str(ROOT)!r}); from {__name__} import main; main()"
    line = [python, "-P", "-c", code, json.dumps([cap, *job])]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    try:
        done = subprocess.run(
            line,
            capture_output=True,
            text=True,
            timeout=3 * cap + SETUP_SECONDS,
            env=environment | {"GRAV4TI2_CACHE": "off"},
        )
    except subprocess.TimeoutExpired:
        return {"failure": "hung"}
    found = re.search(r"^measured (.*)$", done.stdout, re.MULTILINE)
    return (
        json.loads(found[1]) if found else {"failure": (done.stderr or "crashed").splitlines()[-1]}
    )


def python_of(commit):
    """The interpreter of an environment in which that commit is installed."""
    name = subprocess.check_output(
        ["git", "rev-parse", "--short", commit], cwd=ROOT, text=True
    ).strip()
    folder = BUILD / f"baseline-{name}"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run(
            ["git", "archive", "-o", folder / "source.tar.gz", name], cwd=ROOT, check=True
        )
        install = [folder / "bin" / "pip", "install", "--quiet", folder / "source.tar.gz", "scipy"]
        subprocess.run(install, check=True, capture_output=True)
        (folder / "ready").touch()
    return str(folder / "bin" / "python")


def main():
    import grav4ti2 as g

    logging.disable()
    cap, name, *arguments = json.loads(sys.argv[1])
    for package in ("graver", "oracles", "search", "applications", "io"):  # no import is timed
        for module in pkgutil.walk_packages(
            import_module(f"grav4ti2.{package}").__path__, f"grav4ti2.{package}."
        ):
            import_module(module.name)
    module, function = name.split(".")
    work = getattr(import_module(f"tests.benchmarks.{module}"), function)(cap, *arguments)

    def timed():
        start = time.perf_counter()
        try:
            found = work()
        except g.LimitError:
            found = {"capped": True}
        return {"seconds": time.perf_counter() - start, **found}

    runs = [timed()]
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    if runs[0]["seconds"] < QUICK_SECONDS:
        runs += [timed(), timed()]
    seconds = statistics.median(run["seconds"] for run in runs)
    print(
        "\nmeasured",
        json.dumps({**runs[0], "seconds": seconds, "megabytes": int(peak) / 1024}, default=float),
    )
