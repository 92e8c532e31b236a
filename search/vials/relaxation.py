"""Rules that contradict each other or the deadlines, whatever the vials hold.

Each job gets a vial's number and an end time, and nothing else. That is small enough for CP-SAT to
refute in a moment where the whole model is not.
"""

from collections.abc import Sequence
from itertools import combinations

from cpsched.deadline import Deadline
from cpsched.models.building import Piece, constraints_in
from cpsched.models.encoding import one_at_a_time
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Rule
from cpsched.models.rules.lowering import Lowering, Term, Workspace
from cpsched.models.vials.model import VialModel

MOST_JOBS, MOST_TERMS, MOST_JOBS_LINKED = 500, 5_000, 6


def contradiction(model: VialModel, deadline: Deadline) -> list[Piece] | None:
    """Pieces that cannot all hold, or None if none are found."""
    from cpsched.backends.cores import minimal_conflict

    data, rules = model.data, _small_rules(model.rules.constraints)
    if not rules or len(data.ids) > MOST_JOBS:
        return None
    space, count, lengths = Workspace(), len(data.ids), dict(zip(data.ids, data.duration.tolist()))
    vial = {job: space.integer(f"vial[{j}]", 0, count - 1) for j, job in enumerate(data.ids)}
    end = {
        job: space.integer(f"end[{j}]", lengths[job], data.total) for j, job in enumerate(data.ids)
    }

    def read(attribute: Attribute) -> Term:
        kind, job, k, _ = attribute
        own = (end if kind == "end" else vial)[job or ""]
        return own if k is None else own == k

    lowering = Lowering(space, read)
    pieces = [Piece(rule.fragment, rule.jobs, [lowering.term(rule.node)]) for rule in rules]
    hard = one_at_a_time(
        [(end[job] - length, length, cp.BoolVal(True)) for job, length in lengths.items()]
        if data.total
        else []
    )
    small = (rule.jobs for rule in rules if len(rule.jobs) <= MOST_JOBS_LINKED and data.total)
    for a, b in dict.fromkeys(pair for jobs in small for pair in combinations(jobs, 2)):
        for first, second in ((a, b), (b, a)):
            hard.append(
                (vial[first] < vial[second]).implies(end[first] <= end[second] - lengths[second])
            )
            within = end[second] - end[first] + lengths[first] <= int(data.capacity[0])
            pieces.append(Piece("lifetime", (), [(vial[a] == vial[b]).implies(within)]))
    late = zip(data.ids, data.limit.tolist())
    pieces += [
        Piece("lateness", (job,), [end[job] <= limit]) for job, limit in late if limit < data.total
    ]
    pieces = [piece for piece in pieces if constraints_in(piece.rows)]
    groups = [constraints_in(piece.rows) for piece in pieces]
    found = minimal_conflict(hard + space.definitions, groups, deadline)
    return found and [pieces[i] for i in found[0]]


def _small_rules(rules: Sequence[Rule]) -> list[Rule]:
    chosen, terms = [], 0
    for rule in sorted(
        (r for r in rules if r.kinds <= {"group", "assigned", "end"}), key=lambda r: r.size
    ):
        if (terms := terms + rule.size + 1) > MOST_TERMS:
            break
        chosen.append(rule)
    return chosen
