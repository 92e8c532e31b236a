"""Terms on the group that holds one job, such as `sum(t[j] * (v.vial_of(j) == v.vial_of(w)))`.

They speak of one group as surely as those that name it, only by a job and not by its number.
"""

from collections.abc import Container
from typing import NamedTuple

from cpsched.models.groups.recognition import is_link
from cpsched.models.rules.graph import RELATIONS, Attribute, Node, Read, Rule, total

FEWEST_TERMS = 3


class Anchored(NamedTuple):
    job: str
    weights: dict[str, int]  # what each other job adds, if it is in that job's group
    offset: int

    def on_group(self, op: str) -> Node:
        """The sum, or its comparison with 0, for group number 0."""
        return total(
            ((weight, holds(job)) for job, weight in self.weights.items()), self.offset, op
        )


def holds(job: str) -> Node:
    return Read("read", boolean=True, attribute=Attribute("assigned", job, 0))


def anchored(node: Node, optional: Container[str]) -> Anchored | None:
    """For a sum, or a comparison of one, whose job cannot be left out."""
    if node.op not in ("sum", *RELATIONS):
        return None
    pairs, offset, pending = [], node.offset, list(zip(node.weights, node.args))
    for weight, arg in pending:
        if arg.op == "sum":
            pending += [(weight * own, part) for own, part in zip(arg.weights, arg.args)]
            offset += weight * arg.offset
        elif arg.op in ("==", "!=") and is_link(rule := Rule("", arg)):
            pairs.append((weight if arg.op == "==" else -weight, set(rule.jobs)))
            offset += weight * (arg.op == "!=")
        else:
            return None
    common = set.intersection(*(jobs for _, jobs in pairs)) if pairs[FEWEST_TERMS - 1 :] else set()
    if len(common) != 1 or (job := common.pop()) in optional:
        return None
    weights: dict[str, int] = {}
    for weight, jobs in pairs:
        (other,) = jobs - {job}
        weights[other] = weights.get(other, 0) + weight
    return Anchored(job, weights, offset)
