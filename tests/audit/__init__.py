"""Every bound, dominance rule and reduction, alone against brute force.

A trial takes a random generator, draws an awkward problem, and asserts what an engine claims of it.
tests/test_audit.py runs the first seeds of each, and benchmarks/long_audit.py many more.
"""

import random

from audit import (
    backends,
    batch,
    certificates,
    delays,
    everyday,
    global_constraints,
    interpreter,
    machines,
    otif,
    pharmacy,
    recognised,
    rules,
    together,
    vials,
    working,
)

MODULES = (
    vials,
    batch,
    pharmacy,
    working,
    delays,
    everyday,
    otif,
    rules,
    recognised,
    interpreter,
    together,
    machines,
    global_constraints,
    backends,
    certificates,
)
TRIALS = {
    f"{module.__name__.removeprefix('audit.')}: {trial.__name__}": (trial, count)
    for module in MODULES
    for trial, count in module.TRIALS.items()
}


def run(name, seed):
    try:
        TRIALS[name][0](random.Random(f"{name} {seed}"))
    except AssertionError as error:
        error.add_note(f"audit.run({name!r}, {seed})")
        raise
