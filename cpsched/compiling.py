"""Compiles the kernels ahead of time, by solving a small problem of every kind."""

from cpsched.errors import unknown
from cpsched.family import registered
from cpsched.solve import solve


def compile_kernels(*families: str) -> None:
    """Compile the search now, for these families, such as "vials", or for all of them.

    It is kept on disk. Without this, the first solves compile as they go, and search more slowly.
    """
    from cpsched.search.jit.kernels import at_once

    known = {family.name: family for family in registered()}
    for name in families:
        if name not in known:
            raise unknown("family", name, known)
    at_once.set()
    try:
        for name in families or known:
            for problem, method, steps in known[name].samples():
                solve(
                    problem,
                    method=method,
                    time_limit=None,
                    workers=1,
                    max_iterations=steps,
                    interrupt="raise",
                )
    finally:
        at_once.clear()
