"""All that the options of `read` say of a batch problem, whichever file its jobs are in."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.families.batch import horizon
from cpsched.families.batch.kinds import PAIRS
from cpsched.families.batch.machine_sheet import MachineSheet
from cpsched.families.batch.setup_sheet import SetupOptions
from cpsched.io.job_sheets import Sizes, machine_count
from cpsched.io.options import Options
from cpsched.io.periods import Period
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Span
from cpsched.problems import records
from cpsched.problems.batch import BatchProblem
from cpsched.problems.batch.fields import idle_families, needs_in, objective_in
from cpsched.problems.numbers import Number


def objective_of(options: Options) -> str | dict[str, Number]:
    """From a name, or from "tardy_jobs=100,running_time=4", where a bare name counts once."""
    given = options.given.get("objective", "lateness")
    if isinstance(given, Mapping) or not re.search("[=,+]", str(given)):
        return objective_in(given if isinstance(given, Mapping) else _measure(str(given)))
    weights: dict[str, Number] = {}
    for part in re.split(r"[,+](?=\s*[^\W\d])", str(given)):
        name, sign, weight = map(str.strip, part.partition("="))
        if _measure(name) in weights:
            raise InputError(f"--objective: {quoted(given)} gives one name twice")
        read = options.dialect.numerals.read
        weights[_measure(name)] = records.checked("--objective", read, weight)[0] if sign else 1
    return objective_in(weights)


def _measure(name: str) -> str:
    return re.sub("[ -]", "_", name.strip().lower())


class Shop:
    """It is read in two steps, since its own times help to choose the problem's unit."""

    def __init__(self, options: Options, machines: MachineSheet | None) -> None:
        self.options, self.machines = options, machines
        if machines:
            options.opened(machines.sheet)
        self.setups = SetupOptions(options)
        self.closed = records.checked("--closed", options.periods, options.given.get("closed", ()))
        periods = machines.read_periods(options) if machines else []
        periods += [period for period in self.closed if period.weekdays]
        self.times: list[Time] = [*(t for own in periods for t in own[:2]), *self.setups.times]

    def capacity(self, dimensions: Sequence[str], sizes: Sequence[Sizes]) -> Number:
        """That of `--capacity`, in the order of the dimensions."""
        options, given = self.options, self.options.given["capacity"]
        figures = options.figures("capacity", given) if options.names_dimensions else {}
        if {*figures} != {*dimensions} and (figures or dimensions[1:]):
            example = ",".join(f"{name}=10" for name in dimensions) or "10"
            raise InputError(f"--capacity: write it as in {quoted(example)}")
        cells = [figures[name] for name in dimensions] if figures else [given]
        found = [
            sizes[axis].capacity(options, "capacity", cell)
            if sizes
            else records.checked("--capacity", options.dialect.numerals.read, cell)[0]
            for axis, cell in enumerate(cells)
        ]
        return tuple(found) if found[1:] else found[0]

    def problem(
        self,
        fields: dict[str, Any],
        line: Timeline,
        families: Collection[str | None],
        jobs: Sheet | None = None,
        sizes: Sequence[Sizes] = (),
    ) -> BatchProblem:
        """The problem with these fields, where the options do not replace them."""
        options, sheet = self.options, self.machines.sheet if self.machines else None
        fields = fields | self._changes(fields, line, families, sizes)
        shifts = self.machines.periods(line) if self.machines else {}
        others = dict.fromkeys([*filter(None, [sheet]), *self.setups.sheets.values()])
        if complaints := [text for own in others for text in own.complaints()]:
            raise InputError.listing([*(jobs.complaints() if jobs else ()), *complaints])
        problem = build({"jobs": jobs} if jobs else {}, BatchProblem, **fields)
        self._doubt_single_breaks(problem, line)
        breaks = [period for period in self.closed if period.weekdays]
        if not (shifts or breaks):
            return problem
        listed = isinstance(problem.machines, tuple)
        machines = problem.machines if isinstance(problem.machines, tuple) else problem.machine_list
        records.checked("--closed", lambda _: [own.repeated(line, 0) for own in breaks], None)
        found = horizon.calendar(problem, machines, shifts, breaks, line)
        if found.cut_short:
            options.notes.append(
                f"shifts and breaks are repeated for {horizon.MOST_DAYS:,} days at most, which "
                "may be too few for this work. Are the durations in the right unit?"
            )
        fields |= {"closed": found.closed, **({"machines": found.machines} if listed else {})}
        return BatchProblem(**fields)

    def _changes(
        self,
        fields: dict[str, Any],
        line: Timeline,
        families: Collection[str | None],
        sizes: Sequence[Sizes],
    ) -> dict[str, Any]:
        options, given = self.options, self.options.given
        if self.machines:
            first = self.machines.sheet.texts("set_up_for")
        else:
            listed = fields["machines"] if isinstance(fields.get("machines"), tuple) else ()
            first = [machine.set_up_for for machine in listed]
        found: dict[str, Any] = {**self.setups.tables(line, families, first)}
        if "objective" in given:
            found["objective"] = objective_of(options)
        if "setups_need" in given:
            found["setups_need"] = records.checked("--setups-need", _needs, given["setups_need"])
        if "closed" in given:
            once = [period for period in self.closed if not period.weekdays]
            found["closed"] = records.checked(
                "--closed", lambda _: [p.once(line) for p in once], None
            )
        if "compatible" in given:
            pairs = options.sheet("compatible", PAIRS)
            rows = zip(pairs.texts("first"), pairs.texts("second"))
            found["compatible"] = build({"pairs": pairs}, list, rows)
        if self.machines:
            tables = [(fields | found).get(name) for name in ("setups", "setup_costs")]
            befores = {row[0] for own in tables if isinstance(own, tuple) for row in own}
            known = [*families, *sorted(idle_families(tables, families, befores))]
            found["machines"] = self.machines.machines(sizes, fields["capacity"], known)
        elif "machines" in given:
            found["machines"] = machine_count(options)
        return found

    def _doubt_single_breaks(self, problem: BatchProblem, line: Timeline) -> None:
        daily: list[Period] = [p for p in self.closed if p.can_repeat and not p.weekdays]
        if not daily:
            return
        until = max((job.release for job in problem.jobs), default=0)
        until += sum(job.duration for job in problem.jobs)
        shifts = self.machines and any(map(self.machines.sheet.has, ("open", "opens", "weekdays")))
        if shifts or any(until > period.once(line)[0] + line(Span(1, "d")) for period in daily):
            self.options.notes.append(
                "--closed: a period by the clock holds on the first day only. For every day, write "
                'it as in "daily 12:00-12:30"; for that day alone, give its date or add "+0d".'
            )


def _needs(given: object) -> tuple[str, ...]:
    texts = given if isinstance(given, list | tuple) else [given]
    names = [name for text in texts for name in re.split(r"[,;\s]+", str(text).lower()) if name]
    return () if names == ["none"] else needs_in(names)
