"""Who takes care of each rule, and of each part of the objective.

What is said of one group goes into the formula, and so is seen by every move at once. Limits on
the number of groups and on lateness go to the plan itself. The interpreter gets the rest.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.groups.anchors import anchored, holds
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.terms import forbidden, term_of
from cpsched.models.rules.elimination import eliminated
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import Attribute, Global, Node, Own, Read, Rule, logical, total
from cpsched.models.rules.tracing import OBJECTIVE
from cpsched.search.jit.arrays import Ints
from cpsched.search.local import forms
from cpsched.search.local.charges import Charges
from cpsched.search.local.forms import LOWEST, Form, Lifter, at_most, linear, summary
from cpsched.search.local.plan import NEVER, NONE
from cpsched.search.local.shop import Shop
from cpsched.search.rules.simplify import UnsupportedError

MOST_SUMMARIES = 64  # of one fragment; with more, the interpreter's increments are quicker
MOST_FAMILIES_COUNTED = 2 * forms.CLASSES_A_MASK
MOST_LAGS = 12  # of one job, that the shortlist knows of
OFF = 1e9  # a fault so large that a rule which is switched on by it keeps its own

Terms = list[tuple[int, Node]]
ByNumber = Mapping[int, Sequence[Form]]


class Brief:
    def __init__(self, model: GroupModel[Any], shop: Shop[Any], deadline: Deadline) -> None:
        self._model, self._shop, self._deadline = model, shop, deadline
        self.number = {job: j for j, job in enumerate(shop.ids)}
        self.lifter = Lifter(self.number, shop)
        self.most = max(1, min(model.most_groups, int(shop.stock.sum())))  # groups
        self.fewest = 0
        self.deadline, self.due = shop.deadline.copy(), shop.due
        self.waiting: list[tuple[int, int, int]] = []  # a job, one that it follows, and the lag
        self.release = shop.waits.release.copy()
        self.rules: list[Form] = []
        self.costs: list[Form] = []
        self.peaks: list[Form] = []
        self.peaks_when_empty: dict[int, float] = {}  # by number
        self.offset = 0.0  # of the objective
        self.charges = Charges(self.number, model.problem.optional)
        self.penalty = np.array([-1.0 + (job in model.problem.optional) for job in shop.ids])
        self.others: list[Rule] = []  # for the interpreter, as are the next two
        self.goal: Terms = []
        self.capped: list[Rule] = []  # the terms of a maximum
        self.lifted: set[str] = set()  # fragments with a part in the formula
        self.waited: set[str] = set()  # in `waiting`
        self.left: dict[str, str] = {}  # and with one that is nowhere, and why
        self._numbered: list[tuple[list[Form], ByNumber, Callable[[Form, Any], Form]]] = []
        self._built_in()
        rules = self._take_objective([*model.structure.others, *self._ties()])
        self._take_rules(rules)
        self.tariff = tariff = self.charges.tariff
        if not (tariff.lateness or "lateness" in model.rules.kinds):
            # The makespan is searched as the lateness of jobs that are all due at 0.
            self.due, self.tariff = (
                0 * shop.due,
                tariff._replace(lateness=tariff.makespan, makespan=0),
            )
        self._merge_numbered()

    @property
    def is_maximum(self) -> bool:
        return bool(self.peaks or self.capped)

    @property
    def lags(self) -> Ints:
        """By job, rows of another job, and the least and most by which its number is higher."""
        rows: list[list[tuple[int, int, int]]] = [[] for _ in self.number]
        for pair, lag in self._model.structure.lags.items():
            a, b = map(self.number.__getitem__, pair)
            rows[a].append((b, lag, NEVER))
            rows[b].append((a, -NEVER, -lag))
        table = np.full((len(rows), min(MOST_LAGS, max(map(len, rows))), 3), NONE)
        for job, own in enumerate(rows):
            table[job, : len(own)] = np.reshape(own[:MOST_LAGS], (-1, 3))
        return table

    def _built_in(self) -> None:
        shop, self.fills = self._shop, []
        for column, rooms in zip(shop.size.T, shop.capacity.T):
            if column.clip(0).sum() > rooms.min():
                load = summary("sum", column)
                self.rules.append(at_most([(1, load), (-1, Form("type", (), rooms.astype(float)))]))
                self.fills.append(Form("mul", (load, Form("type", (), 1 / rooms.clip(1)))))
        for column, rooms in zip(shop.size.T, shop.rooms.T):
            if rooms.min() < min(rooms.max(), column.sum()):
                room = Form("machine", (), rooms.astype(float))
                self.rules.append(at_most([(1, summary("sum", column)), (-1, room)]))
        if (longest := shop.longest.clip(max=shop.duration.max())).min() < shop.duration.max():
            self.rules.append(at_most([(1, self.lifter.length), (1, summary("max", -longest))]))
        families = [] if shop.is_single else forms.classes_in(shop.family.tolist())
        if len(families) > MOST_FAMILIES_COUNTED:
            ends = summary("max", shop.family), summary("max", -shop.family)
            self.rules.append(at_most([(1, Form("not", (at_most(zip((1, 1), ends)),)))]))
        elif families:
            counts = forms.count_of_classes(families, len(shop.ids))
            self.rules.append(at_most(((1, own) for own in counts), -1))

    def _ties(self) -> Iterator[Rule]:
        for jobs, fragment in self._model.structure.together.items():
            numbers = (Read("read", attribute=Attribute("group", job)) for job in jobs)
            yield Rule(fragment, total(zip((1, -1), numbers), op="=="))

    def _take_rules(self, rules: Iterable[Rule]) -> None:
        on_one: dict[str, dict[int, list[Rule]]] = defaultdict(lambda: defaultdict(list))
        numbered = self._model.numbering.numbered
        for rule in rules:
            self._deadline.check()
            names_a_place = rule.fragment in numbered and rule.size <= 2 and rule.jobs
            if term := forbidden(rule):
                self._take_each(rule.fragment, term.body.node)
            elif (k := _group_of(rule)) is not None and not names_a_place:
                on_one[rule.fragment][k].append(rule)
            elif rule.node.boolean and (found := self._anchored(rule.node)):
                self.rules.append(Form("or", (at_most([(1, found[0])]), found[1])))
                self.lifted.add(rule.fragment)
            elif not (self._take_lag(rule) or self._take_limit(rule)):
                self.others.append(rule)
        for name, by_number in on_one.items():
            nodes = {k: [rule.node for rule in own] for k, own in by_number.items()}
            try:
                lifted = self._lifted(name, nodes, lambda own: [*self.lifter.conjuncts(own)])
            except UnsupportedError:
                self.others += [rule for own in by_number.values() for rule in own]
                continue
            self._add(self.rules, name, lifted, _rule_if)
            needed = (k for k in lifted if not all(map(_when_empty, nodes[k])))
            if (last := max(needed, default=None)) is not None:
                self.fewest = max(self.fewest, last + 1 if name in numbered else self.most)

    def _anchored(self, node: Node) -> tuple[Form, Form] | None:
        """For a node on one job's group: whether a group is that one, and the node on it."""
        if (found := anchored(node, self._model.problem.optional)) is None:
            return None
        return self.lifter.sum([(1, holds(found.job))]), self.lifter.form(found.on_group(node.op))

    def _take_each(self, name: str, broken: Node) -> None:
        kept = broken.args[0] if broken.op == "not" else logical("not", broken)
        try:
            self.rules += self.lifter.conjuncts(kept.args if kept.op == "and" else [kept])
            self.lifted.add(name)
        except UnsupportedError as error:
            self.left[name] = str(error)

    def _take_lag(self, rule: Rule) -> bool:
        """Whether the rule says just that one job starts after another's end, if both run."""
        node, optional = rule.node, self._model.problem.optional
        guard, node = node.args if node.op == "->" else (logical("and"), node)
        plain = node.op == "<=" and node.offset >= 0 and set(map(type, node.args)) == {Read}
        reads = dict(zip(node.weights, Rule("", node).reads)) if plain else {}
        if not self._shop.may_wait or len(node.args) != 2 or reads.keys() != {1, -1}:
            return False
        if (reads[1].kind, reads[-1].kind) != ("end", "start") or reads[1].job == reads[-1].job:
            return False
        before, after = reads[1].job or "", reads[-1].job or ""
        flags = guard.args if guard.op == "and" else (guard,)
        running = {Attribute("scheduled", job) for job in (before, after) if job in optional}
        if {getattr(flag, "attribute", None) for flag in flags} != running:
            return False
        self.waiting.append((self.number[after], self.number[before], node.offset))
        self.waited.add(rule.fragment)
        return True

    def _take_limit(self, rule: Rule) -> bool:
        """Whether the rule is one that the plan keeps by itself."""
        node = rule.node
        if rule.kinds == {"used"} and node.op in ("<=", "==") and type(node.args[0]) is Read:
            if node.op == "==" or node.weights == (-1,):
                self.fewest = max(self.fewest, -node.offset * node.weights[0])
            return node.weights != (-1,) or node.op == "<="
        at_least = (node.op, node.weights) == ("<=", (-1,)) and type(node.args[0]) is Read
        if at_least and rule.kinds == {"start"} and self._shop.may_wait:
            job = self.number[rule.jobs[0]]
            self.release[job] = max(self.release[job], node.offset)
        for kind, dates in (("lateness", self._shop.due), ("makespan", 0)):
            if (most := rule.upper_limit(kind)) is not None:
                self.deadline = np.minimum(self.deadline, dates + most)
                self.lifted.add(rule.fragment)
                return most >= 0 or not self._model.problem.optional
        return False

    def _lifted(
        self, name: str, by_number: Mapping[int, Any], lift: Callable[[Any], list[Form]]
    ) -> ByNumber:
        """Of a fragment that says the same of every group, only the first is read."""
        found = {}
        for k in sorted(k for k in by_number if k < self.most):
            self._deadline.check()
            found[k] = lift(by_number[k])
            if sum(form.summaries for form in found[k]) > MOST_SUMMARIES:
                raise UnsupportedError("it reads too much of a group")
            if name not in self._model.numbering.numbered:
                break
        return found

    def _add(
        self, into: list[Form], name: str, lifted: ByNumber, gate: Callable[[Form, Any], Form]
    ) -> None:
        self.lifted.add(name)
        if name in self._model.numbering.numbered:
            self._numbered.append((into, lifted, gate))
        else:
            into += (form for own in lifted.values() for form in own)

    def _merge_numbered(self) -> None:
        """Forms of one shape become one, which is switched off for the numbers that lack it."""
        last = max((k for _, lifted, _ in self._numbered for k in lifted), default=0)
        count = min(self.most, last + 2)
        for into, lifted, gate in self._numbered:
            alike: dict[Hashable, dict[int, Form]] = defaultdict(dict)
            for k, own in lifted.items():
                seen: dict[Hashable, int] = defaultdict(int)
                for form in own:
                    alike[form.shape, seen[form.shape]][k] = form
                    seen[form.shape] += 1
            for found in alike.values():
                first = next(iter(found.values()))
                there = np.array([k in found for k in range(count)], float)
                try:
                    one = forms.merged([found.get(k, first) for k in range(count)])
                    into.append(one if there.all() else gate(one, there))
                except UnsupportedError:
                    into += (gate(form, np.eye(count)[k]) for k, form in found.items())

    def _take_objective(self, rules: list[Rule]) -> list[Rule]:
        """Returns the rules, less any that only say what the objective is."""
        model, shop = self._model, self._shop
        if model.rules.objective is None:
            self.costs += [Form("type", (), shop.price.astype(float))] * shop.additive
            self.costs += [linear([(shop.tariff.running, self.lifter.length)])] * bool(
                shop.tariff.running
            )
            self.charges.tariff = shop.tariff
            return rules
        terms, self.offset = _flattened(model.rules.objective.node)
        if len(terms) == 1 and isinstance(own := terms[0][1], Own) and terms[0][0] > 0:
            bounding = [rule for rule in rules if own in rule.own]
            kept, limits = eliminated(bounding)
            if own.key in limits and len(kept) == 1 and not limits[own.key].most.args:
                self._take_maximum(terms[0][0], limits[own.key].least, bounding[0].fragment)
                return [rule for rule in rules if own not in rule.own]
        if len(terms) == 1 and terms[0][1].op == ("max" if terms[0][0] > 0 else "min"):
            self._take_maximum(*terms[0], OBJECTIVE)
        else:
            self._take_sum(terms)
        return rules

    def _take_maximum(self, weight: int, node: Node, name: str) -> None:
        by_number: dict[int, list[Form]] = defaultdict(list)
        for arg in node.args if node.op in ("max", "min") else [node]:
            rule = Rule(name, total([(weight, arg)], int(self.offset)))
            if found := self._anchored(rule.node):
                least = -abs(weight) * arg.reach + self.offset  # which any other group counts
                above = Form("mul", (found[0], linear([(1, found[1])], -least)))
                self.peaks.append(linear([(1, above)], least))
                self.lifted.add(OBJECTIVE)
                continue
            try:
                if (k := _group_of(rule)) is None:
                    raise UnsupportedError
                if k < self.most:
                    by_number[k].append(self.lifter.form(rule.node))
                    known = self.peaks_when_empty.get(k, LOWEST)
                    self.peaks_when_empty[k] = max(known, _when_empty(rule.node))
            except UnsupportedError:
                self.capped += [rule] * bool(rule.size)
        self.offset = 0.0
        if by_number:
            self.lifted.add(OBJECTIVE)
            self._numbered.append((self.peaks, by_number, _peak_if))

    def _take_sum(self, terms: Terms) -> None:
        by_number: dict[int, Terms] = defaultdict(list)
        spread: Terms = []  # for each set of jobs, over how many groups
        for weight, node in terms:
            rule = Rule(OBJECTIVE, node)
            if (k := _group_of(rule)) is not None:
                by_number[k].append((weight, node))
            elif isinstance(node, Global) and node.op == "nvalue" and self._of_numbers(rule, node):
                members = (Read("read", attribute=Attribute("assigned", j, 0)) for j in rule.jobs)
                spread.append((weight, logical("or", *members)))
            elif not self._take_term(weight, node):
                self.goal.append((weight, node))
        self.costs += [self.lifter.sum(spread)] * bool(spread)
        empty = {k: _when_empty(total(own)) for k, own in by_number.items()}
        pairs = {k: (own, -empty[k]) for k, own in by_number.items()}
        try:
            lifted = self._lifted(OBJECTIVE, pairs, lambda pair: [self.lifter.sum(*pair)])
        except UnsupportedError:
            self.goal += (term for own in by_number.values() for term in own)
            return
        self.offset += sum(empty.values())
        if lifted or self.costs:
            self._add(self.costs, OBJECTIVE, lifted, _cost_if)

    def _of_numbers(self, rule: Rule, node: Global) -> bool:
        """Whether all that it counts is the numbers of some jobs' groups."""
        plain = all(type(arg) is Read for arg in node.arguments(node.args)[0])
        return plain and rule.kinds == {"group"} and not self._model.problem.optional

    def _take_term(self, weight: int, node: Node) -> bool:
        """Whether a term of the objective is one that the plan keeps track of."""
        if not self._shop.additive and (rest := self.charges.take(weight, node)) is not None:
            self.offset += rest
            return True
        read = node.args[0] if node.op == "not" else node
        if not isinstance(read, Read):
            return False
        kind, job = read.attribute.kind, read.attribute.job
        if kind == "scheduled" and (weight > 0) == (read is not node):
            self.penalty[self.number[job or ""]] += abs(weight)
            self.offset += weight * (read is node)
            return True
        try:
            self.costs.append(linear([(weight, self.summed(read.attribute))]))
        except UnsupportedError:
            return False
        return True

    def summed(self, attribute: Attribute) -> Form:
        """What each group adds to an attribute of the whole plan."""
        kind, prices = attribute.kind, self._shop.price.astype(float)
        if kind == "total":
            return self.lifter.form(term_of(attribute).body.node)
        if kind == "running time":
            return self.lifter.length
        if kind == "used":
            return linear([], 1)
        if kind not in ("cost", "of type"):
            raise UnsupportedError(f"the {kind} is no sum over groups")
        return Form("type", (), prices if kind == "cost" else np.eye(len(prices))[attribute.other])


def _group_of(rule: Rule) -> int | None:
    """The number of the one group of which the rule speaks, if it reads nothing else."""
    alone = len(rule.groups) == 1 and not rule.own and all(a.group is not None for a in rule.reads)
    return min(rule.groups) if alone else None


def _when_empty(node: Node) -> float:
    return float(Evaluation(lambda attribute: 0)[node])


def _flattened(node: Node) -> tuple[Terms, float]:
    terms, offset, pending = [], 0, [(1, node)]
    for weight, each in pending:
        if each.op == "sum":
            pending += [(weight * own, arg) for own, arg in zip(each.weights, each.args)]
            offset += weight * each.offset
        else:
            terms.append((weight, each))
    return terms, offset


def _by_number(args: tuple[Form, ...], *columns: Any) -> Form:
    return Form("linear", args, np.column_stack(np.broadcast_arrays(*columns)).astype(float))


def _rule_if(form: Form, there: Any) -> Form:
    return Form("or", (Form("<=", (_by_number((), OFF * there),)), form))


def _cost_if(form: Form, there: Any) -> Form:
    return _by_number((form,), there, 0)


def _peak_if(form: Form, there: Any) -> Form:
    return _by_number((form,), there, LOWEST * (1 - there))
