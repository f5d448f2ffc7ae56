"""The benchmark: python -m tests.benchmarks.run [--seeds N] [SECTION...].

It prints Markdown and writes build/benchmark.json and build/scaling.png. It fails if two sides
disagree on a value. A missed speed target is reported, and is no failure.
"""

import argparse
import compileall
import json
import math
import sys
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from statistics import geometric_mean

from tests.benchmarks import jobs
from tests.benchmarks.instances import LARGE, SUITE

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
SCALING = {"table": [100, 1000, 10000], "packing": [100, 1000, 10000, 100000]}
COLUMNS = ("instance", "seconds", "calls", "MB", "proof", "SCIP seconds", "SCIP MB", "speed-up")
TURNS = 3
records = {}


def measured(job, *arguments, turn=0):
    key = " ".join(map(str, (job.__name__, *arguments))) + (f", turn {turn + 1}" if turn else "")
    if key not in records:
        records[key] = jobs.measure(job, *arguments)
        print(key, records[key], file=sys.stderr, flush=True)
        (ROOT / "build" / "benchmark.json").write_text(json.dumps(records, indent=1))
    return records[key]


def in_turns(*sides):
    """Each side's median run. Taking turns keeps a machine's slow minute from hitting one side."""
    turns = [[measured(*side, turn=turn) for side in sides] for turn in range(TURNS)]
    runs = zip(*turns, strict=True)
    return [sorted(same, key=lambda run: run["seconds"])[TURNS // 2] for same in runs]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{float(f'{value:.2g}'):g}"


def target(what, value, *, least=-math.inf, most=math.inf):
    goal = f"at least {least:g}" if least > -math.inf else f"at most {most:g}"
    row(what, figure(value), goal, "met" if least <= value <= most else "**missed**")


def compare(instance, seeds, scip_seeds, z_type="CONTINUOUS"):
    """One row of the table. Returns the speed-ups, and SCIP's runs."""
    ours = [measured(jobs.ours, instance, seed) for seed in seeds]
    assert not any(run["capped"] for run in ours), instance
    assert ours[0]["value"] == (SUITE | LARGE)[instance], instance
    cells = (
        " ".join(map(str, instance)),
        figure(geometric_mean(run["seconds"] for run in ours)),
        round(geometric_mean(run["calls"] for run in ours)),
        round(max(run["megabytes"] for run in ours)),
        "/".join(sorted({run["proof"] for run in ours})),
    )
    try:
        theirs = [measured(jobs.scip, instance, seed, z_type) for seed in scip_seeds]
    except BrokenProcessPool:
        row(*cells, "crashed or hung", "", "")
        return [], []
    for mine, other in zip(ours, theirs, strict=False):
        assert (other["value"] or 0) <= mine["value"], instance
        assert other["capped"] or math.isclose(other["value"], mine["value"], rel_tol=1e-6), (
            instance
        )
    ratios = [other["seconds"] / mine["seconds"] for mine, other in zip(ours, theirs, strict=False)]
    capped = sum(run["capped"] for run in theirs)
    mark = f" ({capped} of {len(theirs)} capped)" if capped else ""
    row(
        *cells,
        figure(geometric_mean(run["seconds"] for run in theirs)) + mark,
        round(max(run["megabytes"] for run in theirs)),
        ("> " if capped else "") + figure(geometric_mean(ratios)),
    )
    return ratios, theirs


def against_scip(seeds):
    header(*COLUMNS)
    rows = {instance: compare(instance, seeds, seeds) for instance in SUITE}
    for instance in LARGE:
        compare(instance, seeds, seeds[:1])
    every = [ratio for ratios, _ in rows.values() for ratio in ratios]
    slow = [
        ratio
        for instance, (ratios, theirs) in rows.items()
        for ratio, run in zip(ratios, theirs, strict=True)
        if run["seconds"] > 100 and instance[0] != "knapsack"
    ]
    header("against SCIP", "figure", "target", "")
    target("suite, geometric mean of the speed-ups", geometric_mean(every), least=100)
    target("least speed-up where SCIP takes over 100 s", min(slow, default=math.inf), least=100)
    target("least speed-up of any run", min(every), least=1)
    for d in (2, 4):
        ratios = rows["knapsack", 50, d][0]
        target(f"least speed-up on knapsack 50 {d}", min(ratios, default=math.nan), least=8)


def integer_z(seeds):
    """The suite's first seed again, with SCIP told that z is integral, which often helps it."""
    header(*COLUMNS)
    first = seeds[:1]
    every = [ratio for instance in SUITE for ratio in compare(instance, first, first, "INTEGER")[0]]
    header("against SCIP with integer z", "figure", "target", "")
    target("suite, geometric mean of the speed-ups", geometric_mean(every), least=100)
    target("least speed-up of any run", min(every), least=1)


def nfold(seeds):
    header("n-fold programs", "figure", "target", "")
    for family in ("table", "packing", "packing3"):
        pairs = [
            [measured(jobs.ours, (family, 1000, 2), seed, *oracle) for oracle in ([], ["highs"])]
            for seed in seeds
        ]
        assert all(other["capped"] or mine["value"] == other["value"] for mine, other in pairs)
        ratio = geometric_mean(other["seconds"] / mine["seconds"] for mine, other in pairs)
        target(f"{family} 1000 2, speed-up over the HiGHS oracle", ratio, least=20)
    curves = {}
    for family, sizes in SCALING.items():
        runs = [[measured(jobs.ours, (family, n, 2), seed) for seed in seeds] for n in sizes]
        times = curves[family] = [geometric_mean(run["seconds"] for run in same) for same in runs]
        memory = [max(run["megabytes"] - run["idle_megabytes"] for run in same) for same in runs]
        for step in range(2, len(sizes)):
            name = f"{family}, {sizes[step - 1]:,} to {sizes[step]:,} bricks"
            target(f"{name}: growth of time", times[step] / times[step - 1], most=15)
            target(f"{name}: growth of added memory", memory[step] / memory[step - 1], most=12)
    target("packing 100000 2, peak MB", max(run["megabytes"] for run in runs[-1]), most=1024)
    plot_scaling(curves)


def plot_scaling(curves):
    from matplotlib.figure import Figure

    picture = Figure(figsize=(6.4, 4), layout="constrained")
    axes = picture.subplots()
    for color, (family, times) in zip(("C0", "C1"), curves.items(), strict=True):
        axes.loglog(SCALING[family], times, "o-", color=color, label=f"{family}, grav4ti2")
        keys = {n: f"scip {(family, n, 2)} 1 CONTINUOUS" for n in SCALING[family]}
        if peer := {n: records[key]["seconds"] for n, key in keys.items() if key in records}:
            axes.loglog(
                list(peer), list(peer.values()), "x--", color=color, label=f"{family}, SCIP"
            )
    axes.axhline(120, color="grey", lw=0.7, label="SCIP's cap")
    axes.set(xlabel="bricks", ylabel="seconds", title="Time to a proven optimum, d = 2")
    axes.legend(frameon=False, fontsize=9, loc="center")
    picture.savefig(ROOT / "build" / "scaling.png", dpi=100)


def bases(seeds):
    header("Graver bases", "figure", "target", "")
    for label, case in (("(1, ..., 12)", ("row", 12)), ("3 x 3 x 4", ("3 x 3", 4))):
        plain, adapted = in_turns((jobs.plain_4ti2, *case), (jobs.basis, *case, "4ti2"))
        python = measured(jobs.basis, *case, "python")
        for backend, run, most in (("python", python, 20), ("4ti2", adapted, 1.2)):
            assert run["value"] == plain["value"]
            name = (
                f"{label}, {backend} back end: time over plain 4ti2's {figure(plain['seconds'])} s"
            )
            target(name, run["seconds"] / plain["seconds"], most=most)
        target(f"{label}, python back end: peak MB", python["megabytes"], most=2048)
    theirs, ours = (measured(job, "(2, 3, 1)", 8) for job in (jobs.plain_4ti2, jobs.lifted))
    assert theirs["value"] == ours["value"]
    target("(2, 3, 1), n = 8: speed-up of lifting", theirs["seconds"] / ours["seconds"], least=100)
    five, four = measured(jobs.lifted, "3 x 3", 5), measured(jobs.plain_4ti2, "3 x 3", 4)
    target(
        "lifting 3 x 3 x 5: time over 4ti2's for 3 x 3 x 4",
        five["seconds"] / four["seconds"],
        most=1,
    )


def clustering(seeds):
    if not DATA.is_dir():
        print(f"\nThe clustering section needs the data sets in {DATA}.")
        return
    header("k-means", "figure", "target", "")
    for name, sizes, sse, seconds in (
        ("ruspini", None, 51063.4750, 30),
        ("gr666", None, 772707.4586, 300),
        ("iris", [50, 50, 50], 81.2778, 600),
    ):
        run = measured(jobs.kmeans, DATA / f"{name}.csv", 3, sizes)
        assert abs(run["value"] - sse) < 1e-4
        label = f"{name}, k = 3" + (", equal sizes" if sizes else "")
        target(f"{label}: seconds, with gap {run['gap']:.0%}", run["seconds"], most=seconds)
        target(f"{label}: peak MB", run["megabytes"], most=4096)


def processes(seeds):
    header("processes", "figure", "target", "")
    one, two = in_turns(*((jobs.vertices, ("knapsack", 50, 3), count) for count in (1, 2)))
    assert one["value"] == two["value"]
    name = (
        f"vertices of knapsack 50 3: speed-up of two workers over one's {figure(one['seconds'])} s"
    )
    target(name, one["seconds"] / two["seconds"], least=1.5)
    compileall.compile_dir(ROOT / "grav4ti2", quiet=1)  # as pip does for NumPy and for a wheel
    numpy, solve = in_turns(
        (jobs.command, "-c", "import numpy"),
        (jobs.command, "-m", "grav4ti2", "solve", str(ROOT / "fixtures" / "paper.json")),
    )
    target(
        "solve on a tiny file: time over importing NumPy",
        solve["seconds"] / numpy["seconds"],
        most=3,
    )


def main():
    sections = {
        f.__name__: f for f in (processes, bases, clustering, against_scip, nfold, integer_z)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    options = parser.parse_args()
    (ROOT / "build").mkdir(exist_ok=True)
    for name in options.sections or sections:
        sections[name](range(1, options.seeds + 1))


if __name__ == "__main__":
    main()
