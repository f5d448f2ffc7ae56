"""A long, seeded campaign against enumeration: python -m tests.campaigns.soak [COUNT [FIRST]]."""

import os
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random

from tests.support import differential, linear

CHECKS = (
    [differential.check_general] * 6
    + [differential.check_hard_numbers] * 3
    + [differential.check_nfold] * 4
    + [differential.check_table, differential.check_packing, differential.check_cutting_stock]
    + [differential.check_partition, differential.check_cluster]
    + [linear.check_templates] * 2
    # Enumeration cannot settle these, so they are checked by certificates or by a peer.
    + [differential.check_unbounded] * 2
    + [linear.check_many_bricks, linear.check_unimodular_bricks, linear.check_many_variables]
)


def run(seed):
    check, start = CHECKS[seed % len(CHECKS)], time.monotonic()
    name = check.__name__.removeprefix("check_")
    try:
        outcome = str(check(Random(seed)))
    except Exception:
        print(f"seed {seed}, {name}:\n{traceback.format_exc(limit=-3)}", flush=True)
        outcome = "FAILED"
    if (seconds := time.monotonic() - start) > 5:
        print(f"seed {seed}, {name}: took {seconds:.0f} s", flush=True)
    return name, outcome


def main(count=25_000, first=0):
    os.environ["GRAV4TI2_CACHE"] = "off"
    with ProcessPoolExecutor() as pool:
        tally = Counter(pool.map(run, range(first, first + count), chunksize=10))
    for (name, outcome), times in sorted(tally.items()):
        print(f"{name:15} {outcome:11} {times}")
    failed = sum(times for (_, outcome), times in tally.items() if outcome == "FAILED")
    print(f"{count - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
