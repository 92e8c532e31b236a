"""Why a model has no plan: a minimal set of its constraints, by fragment and jobs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cpsched.errors import named, quoted
from cpsched.models.base import Model
from cpsched.models.building import Piece, constraints_in
from cpsched.models.encoding import Scope
from cpsched.models.rules.lowering import Term
from cpsched.problems.base import S
from cpsched.result import Conflict
from cpsched.search.running.record import Record

MEANINGS = {
    "lifetime": "the vials' lifetime",
    "volume": "the vials' volume",
    "capacity": "the capacity",
    "lateness": "the lateness limit",
    "stations": "the number of stations",
    "sharing": "vials staying at their station",
    "opening_periods": "the stations' opening periods",
    "allowed_drugs": "the drugs that each station takes",
    "stability": "the prepared doses' stability",
    "min_draw": "the least draw",
    "stock": "the stock",
    "families": "the families",
    "setups": "the setup times",
    "accepted": "the accepted amounts",
    "shifts": "the machines' open periods",
    "deadlines": "the deadlines",
    "durations": "the longest durations",
    "eligibility": "the machines that each job may use",
}


def explain(record: Record[S]) -> None:
    """Note a conflict among the fragments of a model that is proved infeasible."""
    from cpsched.backends.cores import minimal_conflict

    model, deadline = record.model, record.budget.deadline
    encoding = model.encoding(Scope(open_ended=True))
    hard: list[Term] = []
    standard: dict[tuple[str, Sequence[str]], list[Term]] = defaultdict(list)
    for fragment, jobs, rows in model.standard_pieces(encoding):
        deadline.check()
        (hard if fragment in ("assignment", "symmetry") else standard[fragment, jobs]).extend(rows)
    pieces = [Piece(*key, rows) for key, rows in standard.items()]
    for rule in model.rules.constraints:
        deadline.check()
        pieces.append(Piece(rule.fragment, rule.jobs, list(encoding.rows(rule))))
    pieces = [piece for piece in pieces if constraints_in(piece.rows)]
    groups = [constraints_in(piece.rows) for piece in pieces]
    if found := minimal_conflict(constraints_in(hard) + encoding.definitions, groups, deadline):
        record.conflict = by_fragment(pieces[i][:2] for i in found[0])
        ending = "" if found[1] else " Time ran out before this list was shown to be minimal."
        record.notes = [in_words(record.conflict, model) + ending]


def in_words(conflict: Sequence[Conflict], model: Model[S]) -> str:
    parts = [_described(part, model.is_standard(part.fragment)) for part in conflict]
    verdict = "this cannot hold" if len(parts) == 1 else "these cannot all hold"
    jobs = list(dict.fromkeys(job for part in conflict for job in part.jobs))
    return f"No plan exists, because {verdict}: {'; '.join(parts)}.{model.where(jobs)}"


def by_fragment(parts: Iterable[tuple[str, Sequence[str]]]) -> list[Conflict]:
    """One entry for each fragment, with all of its jobs."""
    jobs: dict[str, dict[str, None]] = defaultdict(dict)
    for name, own in parts:
        jobs[name].update(dict.fromkeys(own))
    return [Conflict(name, tuple(own)) for name, own in jobs.items()]


def _described(part: Conflict, standard: bool) -> str:
    name = f"fragment {quoted(part.fragment)}"
    if standard and part.fragment in MEANINGS:
        name = f"{MEANINGS[part.fragment]} ({name})"
    return f"{name} on {named('job', part.jobs)}" if part.jobs else name
