"""The special local searches for plain problems beside the shared one, each alone on one thread."""

import time
from collections.abc import Iterator
from typing import Any

from common import arguments, table, warm_up

import cpsched as cs
from cpsched.search.batch.anneal import anneal
from cpsched.search.batch.toolkit import BatchToolkit
from cpsched.search.vials.local import descend
from cpsched.search.vials.toolkit import VialToolkit


def reached(problem: Any, shared: bool) -> int:
    oven = isinstance(problem, cs.BatchProblem)
    toolkit: Any = (
        BatchToolkit.for_trial(cs.BatchModel(problem))
        if oven
        else VialToolkit.for_trial(cs.VialModel(problem))
    )
    toolkit.begin(None)
    toolkit.prepare()
    steps: Iterator[object] = toolkit.rule_steps(toolkit.rng, 0)
    if not shared:
        steps = anneal(toolkit.incumbent, 0) if oven else descend(toolkit.incumbent, toolkit.rng)
    end = time.monotonic() + options.seconds
    any(time.monotonic() > end for _ in steps)
    return int(toolkit.record.objective)


if __name__ == "__main__":
    options = arguments(__doc__, seconds=1).parse_args()
    warm_up()
    sets: dict[str, list[Any]] = {
        "vials, 200 dated jobs": [cs.generate_vials(200, kind=k, beta=1) for k in (1, 6, 7)],
        "vials, 10,000": [cs.generate_vials(10_000, kind=k) for k in (1, 6)],
        "oven, 100": [cs.generate_batch(100, seed=seed) for seed in range(3)],
        "oven, 1,000": [cs.generate_batch(1_000, seed=seed) for seed in range(2)],
    }
    rows = (
        [name, len(own), *(sum(reached(p, shared) for p in own) for shared in (False, True))]
        for name, own in sets.items()
    )
    table("Local searches", ("problems", "count", "special", "shared"), rows)
