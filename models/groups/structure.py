"""What search can use of a user's rules on groups."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from cpsched.deadline import Deadline
from cpsched.models.groups import recognition
from cpsched.models.groups.recognition import Dimension, Distances, is_link
from cpsched.models.groups.terms import forbidden
from cpsched.models.rules.graph import Rule, shape
from cpsched.models.rules.tracing import Rules
from cpsched.problems.numbers import MOST_TICKS, Number, Scale

MOST_DIMENSIONS = 24
MOST_TERMS_TO_JUDGE = 5_000  # for each plan of the engines that do not see the rules
MOST_CLIQUES_AS_DIMENSIONS = 4  # more would slow every move, and conflicts do not
_NOT_BOTH, _BOTH_OR_NEITHER = (True, True, True, False), (True, False, False, True)
_OF_ALL_GROUPS = {"total", "used", "cost", "of type", "in type", "scheduled"}
_OF_ONE_GROUP = {"assigned", "load", "count", "opened"}


class Structure:
    """The rules that are recognised, each with its fragment's name, and the `others`.

    Precedences are among the others too: they depend on the order of groups, and nothing else
    that is recognised does.
    """

    def __init__(
        self,
        rules: Rules,
        sizes: Mapping[str, Sequence[int]],
        time: Scale,
        every_job: bool,
        deadline: Deadline,
    ) -> None:
        """Unless `every_job` runs, two jobs may be in no group, and so share none."""
        self._every_job = every_job
        self._sizes, self._distances = sizes, Distances(len(sizes))
        self.apart: dict[tuple[str, ...], str] = {}
        self.together: dict[tuple[str, ...], str] = {}
        self.finishes: dict[str, tuple[Number, str]] = {}
        self.lags: dict[tuple[str, str], int] = {}  # the second job is that many groups on, or more
        self.dimensions: list[Dimension] = []
        self.taken_as: dict[str, set[str]] = defaultdict(set)
        self.others: list[Rule] = []
        self.plain: set[Rule] = set()  # those that the compiled engines keep by themselves
        alike: dict[tuple[str, Hashable], list[Rule]] = defaultdict(list)
        for rule in rules.constraints:
            deadline.check()
            end, term = rule.upper_limit("end"), forbidden(rule)
            if end is not None and (every_job or end >= 0):
                found = time.units(end), rule.fragment
                self.finishes[rule.jobs[0]] = min(found, self.finishes.get(rule.jobs[0], found))
                self._took("deadlines", rule)
            elif term and term.body.node.op == "not":
                self._as_dimension(Rule(rule.fragment, term.body.node.args[0]), [rule])
            elif len(rule.groups) == 1 and rule.kinds <= _OF_ONE_GROUP and not rule.own:
                alike[rule.fragment, shape(rule.node)].append(rule)
            else:
                self._on_numbers(rule)
        for same in alike.values():
            if {k for rule in same for k in rule.groups}.issuperset(range(len(sizes))):
                self._on_every_group(same)
        self.others = [rule for rule in rules.constraints if rule not in self.plain]
        self.opaque = bool(self.others or rules.objective)
        self.quick_to_judge = sum(rule.size for rule in self.others) <= MOST_TERMS_TO_JUDGE
        self.opaque_kinds = {
            kind for rule in rules if rule not in self.plain for kind in rule.kinds
        }
        self.tells_order = not self.opaque_kinds <= _OF_ALL_GROUPS  # of the groups
        self.deadlines = [(job, time) for job, (time, _) in self.finishes.items()]
        self._settle_dimensions()

    def _took(self, what: str, *rules: Rule) -> None:
        self.taken_as[rules[0].fragment].add(what)
        self.plain.update(rules)

    def _link(self, apart: bool, *rules: Rule) -> None:
        (self.apart if apart else self.together)[rules[0].jobs] = rules[0].fragment
        self._took("conflicts" if apart else "groups", *rules)

    def _on_numbers(self, rule: Rule) -> None:
        if is_link(rule):
            self._link(rule.node.op != "==", rule)
        elif self._every_job and (allowed := self._distances.allowed(rule)) is not None:
            if allowed == {0} or (0 not in allowed and len(allowed) == 2 * len(self._sizes) - 2):
                self._link(0 not in allowed, rule)
                return
            for sign, (a, b) in ((1, rule.jobs), (-1, rule.jobs[::-1])):
                if (lag := self._distances.lag(allowed, sign)) is not None:
                    self.lags[a, b] = max(lag, self.lags.get((a, b), 0))
                    self.taken_as[rule.fragment].add("precedences")

    def _on_every_group(self, rules: list[Rule]) -> None:
        table = recognition.pair_table(rules[0])
        if table == _NOT_BOTH or (table == _BOTH_OR_NEITHER and self._every_job):
            self._link(table == _NOT_BOTH, *rules)
        else:
            self._as_dimension(rules[0], rules)

    def _as_dimension(self, on_one: Rule, rules: list[Rule]) -> None:
        if found := recognition.dimension(on_one, self._sizes):
            fits = max(found.weights.values(), default=1) <= found.capacity <= MOST_TICKS
            if fits and (found.capacity == 1 or len(self.dimensions) < MOST_DIMENSIONS):
                self.dimensions.append(found)
                self._took("dimension", *rules)

    def _settle_dimensions(self) -> None:
        """A count comes first, and only the least. Small sets of at most one are conflicts."""
        every = dict.fromkeys(self._sizes, 1)
        counts = [each for each in self.dimensions if each.weights == every]
        rest = [each for each in self.dimensions if each.weights != every]
        cliques = sorted(
            (each for each in rest if each.capacity == 1), key=lambda d: -len(d.weights)
        )
        for each in cliques[MOST_CLIQUES_AS_DIMENSIONS:]:
            self.apart[tuple(each.weights)] = each.fragment
            self.taken_as[each.fragment].add("conflicts")
        self.dimensions = [
            *sorted(counts, key=lambda each: each.capacity)[:1],
            *(each for each in rest if each.capacity > 1),
            *cliques[:MOST_CLIQUES_AS_DIMENSIONS],
        ]
