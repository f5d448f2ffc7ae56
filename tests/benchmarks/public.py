"""Other people's instances, from the folder `shared/public` beside the clone.

Its script `run.py` reads their formats, and each `answers.json` has the answers and the credits.
"""

import json
import runpy
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parents[3] / "shared" / "public"


@cache
def readers():
    return runpy.run_path(str(FOLDER / "run.py"))


def entries(group):
    path = FOLDER / group / "answers.json"
    return {entry["name"]: entry for entry in json.loads(path.read_text())} if path.exists() else {}


def program_of(group, name):
    """The arguments of `Program`, W and the objective."""
    return readers()["model"](FOLDER / group, entries(group)[name])


def path_of(group, name):
    return FOLDER / group / entries(group)[name]["file"]
