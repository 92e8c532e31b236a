"""Rules and costs that are said of one vial or batch, and hold or add up over all of them.

Such a term is traced once, on the group `ANY`. Whoever needs it for another group reads that
group's attributes in place of those.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import Attribute, Rational, Rule, Values

ANY = 10**9  # the number of no group, which stands for each
# The kinds of attribute whose `other` is a `Column`, and what each makes of a group's values.
SUMMARIES: dict[str, Callable[[Iterable[int]], int]] = {
    "sum": sum,
    "min": min,
    "max": max,
    "distinct": lambda values: len(set(values)),
}
TIMES = ("opens", "closes")  # of a group


@dataclass(frozen=True, eq=False)
class Column:
    """A whole number for every job, by id."""

    values: Mapping[str, int]
    low: int
    high: int


@dataclass(frozen=True, eq=False)
class GroupTerm:
    """What `Attribute("total", other=term)` adds up. If it is Boolean, that counts groups."""

    body: Rule

    @property
    def timed(self) -> bool:
        return not self.body.kinds.isdisjoint(TIMES)

    @property
    def kinds(self) -> frozenset[str]:
        """What a rule that uses it can tell of a plan, beside which jobs share a group."""
        return frozenset(["end"] * self.timed + ["on"] * ("on" in self.body.kinds))


def term_of(attribute: Attribute) -> GroupTerm:
    assert isinstance(attribute.other, GroupTerm)
    return attribute.other


def column_of(attribute: Attribute) -> Column:
    assert isinstance(attribute.other, Column)
    return attribute.other


def on_group(term: GroupTerm, values: Values, k: int) -> Rational:
    """The term's value on one group of a plan."""
    return Evaluation(lambda own: values(Attribute(own.kind, own.job, k, own.other)))[
        term.body.node
    ]


def forbidden(rule: Rule) -> GroupTerm | None:
    """If the rule says that no group may meet some condition, as `each` does, that condition."""
    if rule.upper_limit("total") != 0:
        return None
    term = term_of(rule.attributes[0])
    return term if term.body.node.boolean else None
