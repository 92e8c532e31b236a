"""Why a model has no plan: a minimal set of its fragments, and the jobs in them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from cpsched.errors import quoted
from cpsched.models.base import Model
from cpsched.models.pieces import Piece, with_jobs
from cpsched.result import Conflict
from cpsched.search.state import Search

MOST_JOBS_NAMED = 8
MEANINGS = {
    "lifetime": "the vials' lifetime",
    "volume": "the vials' volume",
    "capacity": "the capacity",
    "lateness": "the lateness limit",
    "stations": "the number of stations",
}


def explain(search: Search) -> None:
    """Note a conflict among the fragments of a model that is proved infeasible."""
    from cpsched.backends.cores import minimal_conflict

    model = search.model._without_reductions()
    variables = model._variables(None, None)
    hard: list[Any] = []
    standard: dict[tuple[str, tuple[str, ...]], list[Any]] = defaultdict(list)
    for piece in model._pieces(variables, standard=True):
        search.deadline.check()
        group = hard if piece.fragment in ("assignment", "symmetry") else standard[piece[:2]]
        group += piece.constraints
    pieces = [Piece(*key, constraints) for key, constraints in standard.items()]
    pieces += [with_jobs(piece, variables) for piece in model._pieces(variables, standard=False)]
    groups = [piece.constraints for piece in pieces]
    found = minimal_conflict(hard + variables._definitions, groups, search.deadline)
    if found is None:
        return
    search._conflict = by_fragment(pieces[i][:2] for i in found[0])
    ending = "" if found[1] else " Time ran out before this list was shown to be minimal."
    search._notes = [in_words(search._conflict, model) + ending]


def in_words(conflict: Sequence[Conflict], model: Model[Any]) -> str:
    parts = [_described(part, model.is_standard(part.fragment)) for part in conflict]
    verdict = "this cannot hold" if len(parts) == 1 else "these cannot all hold"
    return f"No plan exists, because {verdict}: {'; '.join(parts)}."


def by_fragment(parts: Iterable[tuple[str, Sequence[str]]]) -> list[Conflict]:
    """One entry for each fragment, with all of its jobs."""
    jobs: dict[str, dict[str, None]] = defaultdict(dict)
    for name, named in parts:
        jobs[name].update(dict.fromkeys(named))
    return [Conflict(name, tuple(named)) for name, named in jobs.items()]


def _described(part: Conflict, standard: bool) -> str:
    name = f"fragment {quoted(part.fragment)}"
    if standard and part.fragment in MEANINGS:
        name = f"{MEANINGS[part.fragment]} ({name})"
    return f"{name} on {listed('job', part.jobs)}" if part.jobs else name


def listed(noun: str, ids: Sequence[str]) -> str:
    """'jobs "A", "B" and 12 more'."""
    names = [quoted(name) for name in ids[:MOST_JOBS_NAMED]]
    names += [f"{len(ids) - len(names)} more"] * (len(ids) > len(names))
    if len(names) == 1:
        return f"{noun} {names[0]}"
    return f"{noun}s {', '.join(names[:-1])} and {names[-1]}"
