"""Ovens and vial lines in parallel, with any of their features and with rules of a user's.

The optimum comes from enumeration, and times from trying one instant after another.
"""

import itertools
import math
from dataclasses import replace
from decimal import Decimal

import brute
import cpmpy as cp

import cpsched as cs
from audit.common import BACKENDS, result_holds, whole_model_holds, without_some
from audit.interpreter import searched
from cpsched.family import family_of
from cpsched.search.batch import labels, tardy
from cpsched.search.batch.machines import MachineToolkit

MEASURES = (
    *("lateness", "makespan", "running_time", "setup_cost"),
    *("tardiness", "tardy_jobs", "completion"),
)
LAST_START = 70


def ovens(rng, count):
    def some(chance):
        return rng.random() < chance

    names = ["a", "b", "c"][: rng.choice([1, 2, 2, 2, 3])]
    has = {name: some(0.35) for name in ("release", "penalty", "longest", "deadline", "machines")}
    kinds, wide, listed = "xyz"[: rng.randint(1, 3)], some(0.2), some(0.8)
    families = [*kinds, *rng.choices(kinds, k=count)][:count]
    machines = []
    for name in names:
        edges = sorted(rng.sample(range(24), 3))
        shifts = [(edges[0] // 2, edges[1]), (rng.choice(edges[1:]), rng.randint(24, 40))]
        room = rng.choice([4, 6, 8])
        first = rng.choice([None, *families])
        machines.append(
            cs.Machine(name, (room, 5) if wide else room, shifts if some(0.4) else None, first)
        )
    jobs = []
    for j, family in zip("pqrstuvw", families):
        duration, size = rng.randint(0, 5), rng.randint(0, 4)
        jobs.append(cs.BatchJob(
            j, duration, (size, rng.randint(0, 4)) if wide else size, rng.randint(-2, 12),
            rng.randint(0, 8) * has["release"], family,
            rng.choice([None, 0, 3, Decimal("7.5")]) if has["penalty"] else None,
            duration + rng.randint(0, 2) if has["longest"] else None,
            rng.choice([None, rng.randint(3, 16)]) if has["deadline"] else None,
            rng.choice([1, 1, 0, 3, Decimal("0.5")]),
            rng.sample(names, rng.randint(1, len(names))) if listed and has["machines"] else None,
        ))  # fmt: skip
    pairs = list(itertools.product(sorted({*families}), repeat=2))
    tables = [rng.choice([None, 2, [(*pair, rng.randint(0, 3)) for pair in pairs]]) for _ in "tc"]
    chosen = rng.sample(MEASURES, rng.choice([1, 1, 2, 3]))
    return cs.BatchProblem(
        jobs,
        None if listed else machines[0].capacity,
        objective={name: rng.choice([1, 2, Decimal("0.5")]) for name in chosen},
        closed=[(6, 9)] * some(0.25),
        setups=tables[0],
        machines=machines if listed else rng.choice([None, 2]),
        setup_costs=tables[1],
        setups_need=[need for need in ("open", "release") if some(0.4)],
    )


def entry(table, before, after):
    if before is None or table is None:
        return 0
    if not isinstance(table, tuple):
        return table * (before != after)
    return next((amount for *pair, amount in table if pair == [before, after]), 0)


def line_runs(problem, machine, batches, waived, waits):
    """Each way to run these batches in turn, as rows of jobs, start, end and the setup's cost."""
    if not batches:
        yield []
        return
    jobs = [problem.job(j) for j in batches[-1]]
    length, order = max(job.duration for job in jobs), list(problem.families)
    family = max((job.family for job in jobs), key=order.index)
    rooms = machine.capacity if isinstance(machine.capacity, tuple) else (machine.capacity,)
    loads = map(sum, zip(*(job.size if len(rooms) > 1 else (job.size,) for job in jobs)))
    holds = {
        "capacity": all(load <= room for load, room in zip(loads, rooms)),
        "families": len({job.family for job in jobs}) == 1,
        "eligibility": all(machine.name in (job.machines or [machine.name]) for job in jobs),
        "durations": all(job.max_duration is None or length <= job.max_duration for job in jobs),
    }
    if not all(holds[rule] for rule in holds.keys() - waived):
        return
    for earlier in line_runs(problem, machine, batches[:-1], waived, waits):
        free, last = (earlier[-1][2], earlier[-1][4]) if earlier else (0, machine.set_up_for)
        setup, found = entry(problem.setups, last, family), 0
        lead = setup * ("open" in problem.setups_need)
        first = max(job.release for job in jobs) + setup * ("release" in problem.setups_need)
        for start in range(max(free + setup, first), LAST_START):
            end, shifts = start + length, None if "shifts" in waived else machine.open
            if any(start - lead < b and a < end for a, b in problem.closed):
                continue
            if shifts is not None and not any(a <= start - lead and end <= b for a, b in shifts):
                continue
            late = any(job.deadline is not None and end > job.deadline for job in jobs)
            if found > waits or (late and "deadlines" not in waived):
                break
            found += 1
            yield [*earlier, (jobs, start, end, entry(problem.setup_costs, last, family), family)]


def sequences(ids):
    for groups in brute.partitions(list(ids)):
        yield from itertools.permutations(groups)


def shared_out(problem, of_line):
    """Each plan, as the jobs left out and what `of_line` makes of each machine's jobs."""
    ids, count, known = [job.id for job in problem.jobs], len(problem.machine_names), {}
    for homes in itertools.product(*(range(-(j in problem.optional), count) for j in ids)):
        out, *lines = (tuple(j for j, m in zip(ids, homes) if m == k) for k in range(-1, count))
        for key in (key for key in enumerate(lines) if key not in known):
            known[key] = list(of_line(*key))
        for ways in itertools.product(*map(known.get, enumerate(lines))):
            yield out, ways


def oven_plans(problem, waived=(), waits=0):
    """Each with its measures. A batch may take any of its first `waits` + 1 starts."""

    def of_line(m, ids):
        for batches in sequences(ids):
            yield from line_runs(problem, problem.machine_list[m], batches, {*waived}, waits)

    for out, lines in shared_out(problem, of_line):
        rows = [(m, *run) for m, line in enumerate(lines) for run in line]
        ends = [(job, end) for _, jobs, _, end, _, _ in rows for job in jobs]
        measures = {
            "lateness": max((end - job.due for job, end in ends), default=0),
            "makespan": max((end for _, end in ends), default=0),
            "running_time": sum(row[3] - row[2] for row in rows),
            "setup_cost": sum(row[4] for row in rows),
            "tardiness": sum(job.weight * max(0, end - job.due) for job, end in ends),
            "tardy_jobs": sum(job.weight for job, end in ends if end > job.due),
            "completion": sum(job.weight * end for job, end in ends),
        }
        groups = [(m, [job.id for job in jobs], start, end) for m, jobs, start, end, _, _ in rows]
        yield out, groups, measures


def any_rule(rng, problem):
    """A fragment, and whether groups of a machine, ids, start and end meet it."""
    ids, names = [job.id for job in problem.jobs], problem.machine_names
    (a, b), m, time = rng.sample(ids, 2), rng.randrange(len(names)), rng.randint(3, 12)

    def of(groups, job, column, otherwise):
        return next((own[column] for own in groups if job in own[1]), otherwise)

    def number(groups, job):
        return next((k for k, own in enumerate(groups) if job in own[1]), None)

    return rng.choice([
        (lambda v: v.machine_of(a) != v.machine_of(b),
         lambda p: of(p, a, 0, -1) != of(p, b, 0, -1)),
        (lambda v: v.is_on(a, names[m]), lambda p: of(p, a, 0, -1) == m),
        (cs.each(lambda g: g.on(names[m]).implies(g.count <= 1)),
         lambda p: all(len(own[1]) == 1 for own in p if own[0] == m)),
        (cs.each(lambda g: ~g.on(names[m]) | (g.end <= time)),
         lambda p: all(own[3] <= time for own in p if own[0] == m)),
        (lambda v: cp.sum([v.runs_on(k, names[m]) for k in v.groups]) <= 1,
         lambda p: sum(own[0] == m for own in p) <= 1),
        (cs.keep_apart(a, b), lambda p: not any({a, b} <= {*own[1]} for own in p)),
        (cs.keep_together(a, b), lambda p: any({a, b} <= {*own[1]} for own in p)),
        (cs.at_most_jobs(2), lambda p: all(len(own[1]) <= 2 for own in p)),
        (cs.pin(a, 1), lambda p: number(p, a) == 1),
    ])  # fmt: skip


def drawn_ovens(rng, count=4, own=True):
    """A model and its optimum."""
    problem = ovens(rng, count)
    model = cs.BatchModel(problem)
    removable = sorted(model.fragments.keys() - {"assignment", "grouping"})
    waived = without_some(rng, model, removable) if rng.random() < 0.3 else set()
    for name in sorted({*removable} - waived) if own and rng.random() < 0.15 else ():
        model.replace(name, lambda v, rule=model.fragments[name]: rule(v))
    rules = [any_rule(rng, problem) for _ in range(rng.choice([0, 0, 1, 2]) * own)]
    penalties = [rng.choice([None, None, 2]) for _ in rules]
    once = [fragment.__name__ not in ("each", "at most jobs") for fragment, _ in rules]
    penalties = [penalty if paid else None for penalty, paid in zip(penalties, once)]
    for (fragment, _), penalty in zip(rules, penalties):
        model.add(fragment, penalty=penalty)
    weights, on_first = problem.weights, 0
    if own and rng.random() < 0.3:
        weights, on_first = dict.fromkeys(rng.sample(MEASURES, 2), 1), rng.randint(0, 2)
        first, words = problem.machine_names[0], {"lateness": "max_lateness"}
        paid = cs.total(lambda g: on_first * g.on(first))
        model.minimize(lambda v: sum(getattr(v, words.get(k, k)) for k in weights) + paid(v))
    best = math.inf
    for out, groups, measures in oven_plans(problem, waived):
        broken = [penalty for (_, holds), penalty in zip(rules, penalties) if not holds(groups)]
        if None not in broken:
            value = sum(weight * measures[name] for name, weight in weights.items())
            value += on_first * sum(own[0] == 0 for own in groups)
            best = min(best, value + sum(broken) + problem.penalty_of(out))
    return model, best


def drawn_lines(rng):
    """Likewise for vials. Each job of a vial runs by its due date, which no rule here minds."""
    typed, optional, lines = rng.random() < 0.25, rng.random() < 0.25, rng.choice([2, 2, 3])
    jobs = [
        cs.Job(j, rng.randint(0, 5), rng.randint(1, 6), rng.randint(2, 9),
               family=rng.choice("xxxy"), penalty=rng.choice([None, 0, 2]) if optional else None)
        for j in "pqrst"[: rng.randint(4, 5)]
    ]  # fmt: skip
    types = [cs.VialType("small", (6, 6), 2), cs.VialType("large", (9, 10), 3)] * typed
    jobs.sort(key=lambda job: job.due)
    problem = cs.VialProblem(jobs, *((None, None) if typed else (8, 10)), None, types, lines)

    def of_line(m, ids):
        for vials in sequences(ids):
            clock, late, price, groups = 0, -math.inf, 0, []
            for vial in (sorted(own, key=ids.index) for own in vials):
                opened, own = clock, [problem.job(j) for j in vial]
                for job in own:
                    clock += job.duration
                    late = max(late, clock - job.due)
                load, rooms = (
                    sum(job.consumption for job in own),
                    [(t.capacity, t.price) for t in types],
                )
                able = (
                    p for (a, b), p in rooms or [((8, 10), 1)] if clock - opened <= a and load <= b
                )
                price += (
                    min(able, default=math.inf) if len({j.family for j in own}) == 1 else math.inf
                )
                groups.append((m, vial, opened, clock))
            if price < math.inf:
                yield groups, late, price

    plans = [(out, *zip(*ways)) for out, ways in shared_out(problem, of_line)]
    least = min(max(late) for out, _, late, _ in plans if not out)
    limit = rng.choice([least, least, least + 2, least - 1])
    model = cs.VialModel(replace(problem, max_lateness=limit))
    rules = [any_rule(rng, problem) for _ in range(rng.choice([0, 0, 1]))]
    for fragment, _ in rules:
        model.add(fragment)
    values = (
        sum(price) + problem.penalty_of(out)
        for out, groups, late, price in plans
        if max(late) <= limit and all(holds([*itertools.chain(*groups)]) for _, holds in rules)
    )
    return model, min(values, default=math.inf), limit == least


def drawn(rng):
    return drawn_ovens(rng) if rng.random() < 0.7 else drawn_lines(rng)[:2]


def checker(rng):
    """Of plans with any starts, it passes just those that the enumeration has, at their value."""
    problem = ovens(rng, 3)
    names, known = problem.machine_names, {}
    for out, groups, measures in oven_plans(problem, waits=1 if problem.machines else 0):
        value = sum(weight * measures[name] for name, weight in problem.weights.items())
        known[out, *((m, tuple(sorted(ids)), start) for m, ids, start, _ in groups)] = value
    for (out, *groups), value in rng.sample(list(known.items()), min(len(known), 12)):
        machines, batches, starts = map(list, zip(*groups)) if groups else ([], [], [])
        timed = ([names[m] for m in machines], starts) if problem.machines else ()
        plan = cs.BatchSolution(batches, out, *timed)
        assert cs.check(problem, plan) == []
        assert problem.objective_of(plan) == value + problem.penalty_of(out)
        for k in range(len(groups) * bool(timed)):
            sooner = [(m, ids, start - (i == k)) for i, (m, ids, start) in enumerate(groups)]
            faults = cs.check(problem, replace(plan, starts=[start for _, _, start in sooner]))
            assert not faults or (out, *sooner) not in known
            assert faults or (out, *sooner) in known or groups[k + 1 :]


def whole_model(rng):
    model, best = drawn(rng)
    whole_model_holds(model, rng.choice(BACKENDS), best)


def local_search(rng):
    """Alone, it reaches the optimum, and each of its values is the judge's."""
    model, best = drawn(rng)
    kind = family_of(model.problem).toolkit_for(model.problem)
    toolkit = searched(kind, model, 200 if best < math.inf else 3, until=best)
    assert not toolkit.record.usage.left
    waits = "shifts" in model.own_fragments  # for which the search does not
    assert waits or toolkit.record.objective == (best if best < math.inf else None)
    assert (toolkit.record.bound or -math.inf) <= best


def first_bound_and_labels(rng):
    """The first bound and the overloads are true, and the labels give the optimum."""
    model, best = drawn_ovens(rng, rng.choice([4, 5]), own=False)
    toolkit = MachineToolkit.for_trial(model)
    toolkit.offer_dispatched = lambda tries: None
    toolkit.begin(None)
    record = toolkit.record
    assert best == math.inf if record.infeasible else record.bound <= best
    if not record.infeasible and labels.suits(toolkit.shop):
        *_, bound = labels.Labels(model, toolkit.shop, toolkit.floors, record).steps()
        assert bound == best and record.objective == (best if best < math.inf else None)


def tardy_jobs(rng):
    count, jobs = rng.randint(5, 9), []
    for j in range(count):
        due = rng.randint(-2, 4 * count)
        deadline = rng.choice([None, due + rng.randint(2 * count, 5 * count), max(9, due - 1)])
        weight = rng.choice([0, Decimal("2.5"), *range(1, 9)])
        jobs.append(cs.BatchJob(j, rng.randint(0, 9), 1, due, deadline=deadline, weight=weight))
    best = math.inf
    for flags in itertools.product([False, True], repeat=count):
        dates = [min(j.due if on else 999, j.deadline or 999) for j, on in zip(jobs, flags)]
        order = sorted(range(count), key=dates.__getitem__)
        ends = itertools.accumulate(jobs[j].duration for j in order)
        if all(end <= dates[j] for j, end in zip(order, ends)):
            best = min(best, sum(job.weight for job, on in zip(jobs, flags) if not on))
    model = cs.BatchModel(cs.BatchProblem(jobs, 1, objective="tardy_jobs"))
    toolkit = MachineToolkit.for_trial(model, rng.choice(BACKENDS))
    record, program = toolkit.record, tardy.Program(toolkit.shop, toolkit.record, toolkit.solver, 1)
    for _ in program.steps(first_core=rng.choice([1, 2, 60])):
        assert record.bound <= best
    assert record.infeasible if best == math.inf else record.objective == record.bound == best


def waiting(rng):
    """A rule or an objective for which a batch has to wait."""
    problem = ovens(rng, 3)
    plain = [replace(job, deadline=None, penalty=None, release=0) for job in problem.jobs]
    machines = [replace(own, open=None) for own in problem.machine_list[:2]]
    names, (a, b, c) = [own.name for own in machines], rng.sample("pqr", 3)
    plain = [
        replace(job, machines=None, duration=job.duration // 2, max_duration=None) for job in plain
    ]
    problem = replace(problem, jobs=plain, machines=machines, closed=(), setups=None)
    model, time, early = cs.BatchModel(problem), rng.randint(3, 7), rng.random() < 0.4
    model.add(cs.precedence(a, b))
    model.add(lambda v: v.start_of(c) >= time * v.is_on(c, names[0]))
    due = {job.id: min(job.due, 7) for job in plain}
    if early:
        model.minimize(lambda v: cp.sum([abs(v.completion_of(j) - own) for j, own in due.items()]))
    best = math.inf
    for _, groups, measures in oven_plans(problem, waits=9):
        of = {j: own for own in groups for j in own[1]}
        if of[a][3] <= of[b][2] and of[c][2] >= time * (of[c][0] == 0):
            value = sum(weight * measures[name] for name, weight in problem.weights.items())
            best = min(best, sum(abs(of[j][3] - due[j]) for j in due) if early else value)
    result = cs.solve(model, method=rng.choice(["auto", "exact"]), time_limit=20, workers=1)
    assert (result.status, result.objective) == ("optimal", best)
    assert (searched(MachineToolkit, model, 5).record.objective or math.inf) >= best or not best


def any_method(rng):
    model, best = drawn(rng)
    method = rng.choice(["auto", "auto", "exact", "lns", "rbs"])
    steps = None if method in ("auto", "exact") else 6
    result = cs.solve(model, method=method, time_limit=20, workers=1, max_iterations=steps)
    result_holds(model, result, best)
    assert result.status in ("optimal", "infeasible") or steps
    assert result.solution is None or cs.check(model, result) == []


def windows(rng):
    """A window gives a valid plan that is no worse, at the value that its model says."""
    model, best = drawn(rng)
    plan = cs.solve(model, method="lns", workers=1, max_iterations=1).solution
    if plan is not None:
        toolkit = family_of(model.problem).toolkit_for(model.problem).for_trial(model)
        jobs = rng.sample([job.id for job in model.problem.jobs], 2)
        built = toolkit.solver.build(
            model, plan, cs.Window(jobs, spare=rng.randint(0, 2)), cs.Deadline()
        )
        answer = toolkit.solver.solve(built, cs.Deadline(20), effort=20)
        assert toolkit.offer(built.encoding.decode(answer.values))
        assert best <= toolkit.record.objective == built.scale.units(answer.bound)
        assert not toolkit.offer(plan)


def least_lateness(rng):
    model, best, at_the_least = drawn_lines(rng)
    if at_the_least:
        limit, model = model.problem.max_lateness, model.limited("min")
        result = cs.solve(model, time_limit=20, workers=1)
        assert result.statistics["max_lateness"] == limit
        result_holds(model, result, best)
        assert result.status == ("optimal" if best < math.inf else "infeasible")


TRIALS = {
    checker: 60,
    whole_model: 60,
    local_search: 100,
    first_bound_and_labels: 100,
    tardy_jobs: 60,
    waiting: 10,
    any_method: 30,
    windows: 40,
    least_lateness: 20,
}
