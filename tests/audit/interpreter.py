"""Trials of the compiled search under rules, with every increment checked."""

import itertools
import math
import os
from unittest.mock import patch

import brute
import numpy as np

import cpsched as cs
from audit import groups, pharmacy, rules
from cpsched.search.batch.toolkit import BatchToolkit
from cpsched.search.local.driver import Searcher
from cpsched.search.local.params import FIRST_PLAN
from cpsched.search.local.shop import Draft
from cpsched.search.local.state import is_feasible, objective_of
from cpsched.search.pharmacy.toolkit import PharmacyToolkit
from cpsched.search.running.judge import judge
from cpsched.search.vials.toolkit import VialToolkit


def searched(kind, model, steps, until=-math.inf):
    """The toolkit after that search alone. It raises if it disagrees with itself or the judge."""
    with patch.dict(os.environ, CPSCHED_DEBUG="1"):
        toolkit = kind.for_trial(model)
        toolkit.begin(None)
        if not toolkit.record.infeasible:
            for _ in itertools.islice(toolkit.rule_steps(toolkit.rng, 0), steps):
                if toolkit.record.objective == until:
                    break
    return toolkit


def expressions(rng, facts):
    facts = {k: v if isinstance(v, bool) else rules.exactly(v) for k, v in facts.items()}
    numbers = [rules.call(*key) for key, value in facts.items() if not isinstance(value, bool)]
    truths = [rules.call(*key) for key, value in facts.items() if isinstance(value, bool)]
    return rules.Expressions(rng, numbers, truths, facts)


def grouped(rng, count):
    ids = "abcdefgh"[:count]
    if rng.random() < 0.5:
        rows = [(j, rng.randint(0, 4), rng.randint(0, 5), rng.randint(12, 30)) for j in ids]
        return VialToolkit, cs.VialModel(cs.VialProblem(rows, 9, 10, 6)), cs.VialSolution
    rows = [(j, rng.randint(0, 4), rng.randint(0, 5), rng.randint(0, 9)) for j in ids]
    return BatchToolkit, cs.BatchModel(cs.BatchProblem(rows, 10)), cs.BatchSolution


def any_groups(rng, ids):
    order, cuts = rng.sample(ids, len(ids)), rng.sample(range(1, len(ids)), rng.randint(2, 3))
    return [order[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), len(ids)])]


def reads_as_python_does(rng):
    """On any plan, a rule is broken exactly if plain Python says so, and a goal has its value."""
    kind, model, solution = grouped(rng, 5)
    plans = [any_groups(rng, list("abcde")) for _ in range(6)]
    draw = expressions(rng, rules.group_facts(model.problem, solution(plans[0])))
    (rule, holds), (goal, value) = draw.truth(rng.randint(0, 1)), draw.number(rng.randint(0, 2))
    model.add(lambda v: rule(v) | (v.start_of("a") + v.start_of("b") + v.group_of("c") == 99))
    model.minimize(goal)
    shared = kind.for_trial(model).local_search
    compiled, searcher = shared.compiled(5), Searcher(shared, np.random.default_rng(0))
    assert not compiled.program.left
    assert not compiled.brief.left
    for plan in (plan for plan in plans if brute.valid(model.problem, solution(plan))):
        draft = Draft([[shared.shop.ids.index(job) for job in group] for group in plan])
        state = searcher.loaded(compiled, draft, FIRST_PLAN)
        facts = expressions(rng, rules.group_facts(model.problem, solution(plan))).facts
        assert is_feasible.py_func(state) == bool(holds(facts))
        if not compiled.brief.is_maximum:
            assert objective_of.py_func(state) == value(facts) * model.rules.objective.factor


def moves_on_groups(rng):
    kind, model, solution = grouped(rng, 7)
    draw = expressions(
        rng, rules.group_facts(model.problem, solution(any_groups(rng, list("abcdefg"))))
    )
    for rule, holds in (draw.truth(rng.randint(0, 2)) for _ in range(4)):
        if holds(draw.facts):
            model.add(rule)
    if rng.random() < 0.5:
        model.minimize(draw.number(1)[0])
    searched(kind, model, 4)


def finds_the_best(rng):
    """Alone, on five jobs, it reaches the optimum."""
    kind, model, solution = grouped(rng, 5)
    chosen = [groups.any_rule(rng, list("abcde"), 10) for _ in range(2)]
    for fragment, _ in chosen:
        model.add(fragment)
    problem, values = model.problem, []
    for plan in brute.sequences(list("abcde")):
        meant = all(meaning(*groups.attributes(problem, plan)) for _, meaning in chosen)
        if meant and brute.valid(problem, solution(plan)):
            values.append(problem.objective_of(solution(plan)))
    record = searched(kind, model, 40 if values else 3, min(values, default=-math.inf)).record
    assert record.objective == min(values, default=None)


def moves_on_days(rng):
    day = pharmacy.awkward(rng, 6)
    day = cs.PharmacyProblem(
        day.jobs, day.drugs, 2, 20, day.split, day.open_vials, day.started, day.now
    )
    model, plan = cs.PharmacyModel(day), cs.solve(day, method="edd").solution
    if day.started:  # their draws are not known
        return
    facts = rules.day_facts(day, plan)
    draw = expressions(
        rng, {k: v for k, v in facts.items() if k[0] not in ("left_of", "expiry_of")}
    )
    for _ in range(3):
        model.add(draw.truth(rng.randint(0, 2))[0])
    if rng.random() < 0.4:
        model.minimize(draw.number(1)[0])
    record = searched(PharmacyToolkit, model, 2).record
    assert record.best is None or judge(model, record.best).valid


TRIALS = {reads_as_python_does: 100, moves_on_groups: 60, finds_the_best: 40, moves_on_days: 40}
