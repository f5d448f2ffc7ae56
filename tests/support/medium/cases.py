"""Case i is drawn from its seed alone, so `make soak ARGS="--medium 1 --first i"` repeats it."""

from decimal import localcontext
from random import Random

from tests.support.medium import applications, programs

MIX = (
    [programs.patterns] * 5
    + [programs.general] * 4
    + [programs.unimodular, programs.templates, programs.questions, applications.kmeans] * 2
    + [applications.partition, applications.cutting, applications.cells]
)


def run(seed):
    """What was drawn and what happened. A fault is an AssertionError."""
    family = MIX[seed % len(MIX)]
    record = {"seed": seed, "family": family.__name__}
    try:
        with localcontext(prec=120):
            family(Random(seed), record)
    except Exception as error:
        error.add_note(str(record))
        raise
    return record
