"""The tables of a batch plan with machines, several dimensions, hard times or a sum to minimise."""

from collections.abc import Iterator, Sequence

from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.batch.parts import WEIGHTED
from cpsched.problems.batch.runs import Run
from cpsched.problems.numbers import Number, shown
from cpsched.tables import (
    Table,
    late_note,
    lateness,
    machine_table,
    span_shown,
    stretch_shown,
    times_shown,
    with_clock_columns,
    worst_lateness,
)

_MEASURES = {"lateness": "maximum lateness", "completion": "completion time"}
_DEFAULTS = {"release": 0, "family": None, "deadline": None, "max_duration": None, "weight": 1}
_JOB_COLUMNS = ("batch", "id", "start", "end", "due", "lateness", "machine", "setup")


def measure_name(problem: BatchProblem, name: str) -> str:
    weighted = name in WEIGHTED and any(job.weight != 1 for job in problem.jobs)
    total = "total " * (name in ("tardiness", "completion"))
    return ("weighted " if weighted else total) + _MEASURES.get(name, name.replace("_", " "))


def measures(problem: BatchProblem, plan: BatchSolution) -> Table:
    rows = [
        (measure_name(problem, name), value, problem.weights[name], value * problem.weights[name])
        for name, value in problem.measures_of(plan).items()
    ]
    return Table("Objective", ("measure", "value", "weight", "adds"), rows)


def batches(problem: BatchProblem, plan: BatchSolution) -> Table:
    """Machine after machine. A batch's number is its place in the plan."""
    rows: list[dict[str, object]] = []
    last = max(problem.ends(plan), default=0)
    for name, runs in _by_machine(problem, plan).items():
        for k, run in runs:
            start, end = stretch_shown(problem.reading.clock, run.start, run.end, last)
            row = {"batch": k, "machine": name, "setup": run.setup, "from": start, "to": end}
            late = worst_lateness((run.end, job.due) for job in run.jobs)
            row |= {"load": _figures(_loads(problem, run)), "family": run.family, "lateness": late}
            rows.append(row | {"jobs": " ".join(job.id for job in run.jobs)})
    used = {"machine": problem.machines, "setup": problem.setups, "family": any(problem.families)}
    used["load"] = not _one_by_one(problem)
    names = ("batch", "machine", "setup", "from", "to", "load", "family", "lateness", "jobs")
    header = [name for name in names if used.get(name, True)]
    cells = [[row[name] for name in header] for row in rows]
    load = " ".join(problem.dimensions) if problem.dimensions[1:] else "load"
    return Table("Batches", [load if name == "load" else name for name in header], cells)


def jobs(problem: BatchProblem, plan: BatchSolution) -> Table:
    """The columns of a plain problem come first, in their usual order."""
    more = [k for k, v in _DEFAULTS.items() if any(getattr(job, k) != v for job in problem.jobs)]
    sizes = _size_names(problem)
    of_runs = ["machine"] * bool(problem.machines) + ["setup"] * bool(problem.setups)
    rows = [
        (
            *(k, job.id, run.start, run.end, *problem.sizes_of(job)),
            *(job.due, lateness(run.end, job.due)),
            *(getattr(run, name) for name in of_runs),
            *(getattr(job, name) for name in more),
        )
        for runs in _by_machine(problem, plan).values()
        for k, run in runs
        for job in run.jobs
    ]
    more = ["priority" if name == "weight" and name in sizes else name for name in more]
    header = ("batch", "id", "start", "end", *sizes, "due", "lateness", *of_runs, *more)
    return with_clock_columns(Table("Jobs", header, rows), problem.reading.clock)


def totals(problem: BatchProblem, plan: BatchSolution) -> Table:
    """A row for each machine, even an idle one."""
    rows = []
    dated, sized = any(job.due is not None for job in problem.jobs), not _one_by_one(problem)
    for name, numbered in _by_machine(problem, plan).items():
        runs = [run for _, run in numbered]
        ends = [(job, run.end) for run in runs for job in run.jobs]
        late = sum(job.due is not None and end > job.due for job, end in ends) if dated else None
        fills = [_fill(problem, run) for run in runs if sized]
        fill = round(100 * sum(fills) / len(fills)) if fills else None
        setups = sum(run.setup for run in runs) if problem.setups else None
        end = times_shown(problem.reading.clock, runs[-1].end)[0] if runs else None
        running = sum(run.end - run.start for run in runs)
        rows.append((name, len(runs), len(ends), late, fill, running, setups, end))
    header = ("machine", "batches", "jobs", "late", "% full", "running", "setups", "ends")
    return Table("Machines", header, rows)


def load_lists(problem: BatchProblem, plan: BatchSolution) -> list[Table]:
    """For each machine that runs, a row for each job. The first of a batch has its times."""
    sized = not _one_by_one(problem)
    sizes = _size_names(problem) if sized else ()
    header = ("batch", "start", "end", "setup", "family", "job", *sizes, "due", "deadline", "note")
    return [
        machine_table(
            m, name, header, [r for k, run in runs for r in _rows(problem, k, run, sized)]
        )
        for m, (name, runs) in enumerate(_by_machine(problem, plan).items(), 1)
        if runs
    ]


def _rows(problem: BatchProblem, k: int, run: Run, sized: bool) -> Iterator[Sequence[object]]:
    clock = problem.reading.clock
    before = run.change[0] if run.change else None
    setup = span_shown(clock, run.setup) + f" from {before}" * bool(before)
    for place, job in enumerate(run.jobs):
        start, end, due, deadline = times_shown(clock, run.start, run.end, job.due, job.deadline)
        batch = (k, start, end, setup if run.setup else None, run.family)
        sizes = problem.sizes_of(job) if sized else ()
        note = late_note(clock, run.end, job.due)
        yield *([None] * len(batch) if place else batch), job.id, *sizes, due, deadline, note


def _by_machine(problem: BatchProblem, plan: BatchSolution) -> dict[str, list[tuple[int, Run]]]:
    found: dict[str, list[tuple[int, Run]]] = {name: [] for name in problem.machine_names}
    for k, run in enumerate(problem.runs(plan), 1):
        found[run.machine].append((k, run))
    return found


def _size_names(problem: BatchProblem) -> Sequence[str]:
    count = len(next(iter(problem.rooms.values())))
    names = problem.dimensions or (["size"] if count == 1 else range(1, count + 1))
    return [f"size {n}" if isinstance(n, int) or n in _JOB_COLUMNS else n for n in names]


def _one_by_one(problem: BatchProblem) -> bool:
    """Whether sizes say nothing, since each job takes a whole machine."""
    rooms = {*problem.rooms.values()}
    return rooms == {(1,)} and all(job.size == 1 for job in problem.jobs)


def _loads(problem: BatchProblem, run: Run) -> list[Number]:
    return list(map(sum, zip(*map(problem.sizes_of, run.jobs))))


def _fill(problem: BatchProblem, run: Run) -> float:
    """In the dimension in which the batch is fullest."""
    pairs = zip(_loads(problem, run), problem.rooms[run.machine])
    return max(float(load) / float(room) for load, room in pairs)


def _figures(loads: Sequence[Number]) -> object:
    return " ".join(map(shown, loads)) if loads[1:] else loads[0]
