"""The columns of batch jobs whose titles alone do not settle them, such as "Weight"."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from cpsched.families.batch.dimensions import take_dimensions
from cpsched.families.batch.kinds import JOBS
from cpsched.io.columns import Columns
from cpsched.io.headers import Kind
from cpsched.io.table import Table, same
from cpsched.problems.batch.parts import WEIGHTED
from cpsched.problems.names import parts_of

DATED = {"lateness", "tardiness", "tardy_jobs"}  # the objectives in which due dates count
_NAMES = {
    "deadline": ("deadline|hard deadline|latest end|latest finish|must end by|frist", ""),
    "max_duration": (
        "max duration|maximum duration|duration max|longest duration|"
        "max processing time|max cure time|max cycle time|durée max|durée maximale|max dauer|"
        "maximale dauer|höchstdauer",
        "max time|maximum time",
    ),
    "duration": (
        "min duration|minimum duration|duration min|least duration|min time|minimum time|"
        "min processing time|min cure time|min cycle time|durée minimale|min dauer|mindestdauer",
        "",
    ),
    "weight": (
        "tardiness weight|priority weight|importance|w|gewichtung|pondération",
        "weight|job weight|poids|gewicht",
    ),
    "priority": ("priority|prio|priorité|priorität", ""),
    "machines": (
        "machines|eligible machines|allowed machines|eligible|ovens|eligible ovens|allowed ovens|"
        "furnaces|fours|maschinen|öfen",
        "machine|oven|furnace|kiln|autoclave|resource|four|maschine|ofen",
    ),
}
_SHARE = re.compile(r"1|0?[.,]\d+")
_TITLES = Kind("titles", (), (), own_names=_NAMES, extra=tuple(_NAMES))


@dataclass(frozen=True)
class JobColumns:
    """What the options say that bears on the columns' meaning."""

    measures: Collection[str]  # of the objective
    machines: Sequence[str]  # their names, if any were given
    one_at_a_time: bool  # the machines have a capacity of 1, or none

    @property
    def weighted(self) -> bool:
        return any(name in WEIGHTED for name in self.measures)

    def has_sizes(self, table: Table) -> bool:
        """Whether the sheet gives sizes, though a machine may hold only one job."""
        dialect = table.dialect
        if "size" in map(JOBS.field_for, [*dialect.columns, *dialect.fill]):
            return True
        aside = {table.position(title) for title in (*dialect.ignore, *dialect.columns.values())}
        for title in (title for k, title in enumerate(table.titles) if k not in aside):
            counts = any(own.field == "weight" and not own.unit for own in _TITLES.meanings(title))
            sized = any(own.field == "size" for own in JOBS.meanings(title))
            if sized and not (counts and self.weighted):
                return True
        return False

    def __call__(self, columns: Columns) -> None:
        take_dimensions(columns)
        self._deadline(columns)
        _durations(columns)
        self._weight(columns)
        self._machines(columns)
        if not (columns.kind.amount or columns.kind.dimensions):
            _doubt_shares(columns)

    def _deadline(self, columns: Columns) -> None:
        """Alone, a "Deadline" is the due date. Beside one, it is hard."""
        table = columns.table
        if "deadline" in columns.taken or len(found := _titled(columns, "deadline")) != 1:
            return
        (k,), dues = found, _usual(columns, "due", firm=True)
        hard = f"if no job may end after it, add {table.naming('deadline', k)}"
        others = [own for own in dues if own != k]
        if any({columns.looks[k], columns.looks[own]} == {"date", "clock"} for own in others):
            return  # the day and the time of one due date
        if "due" in columns.taken or any(columns.cells(k) == columns.cells(o) for o in others):
            ignoring = f"if it changes nothing, add {table.ignoring(k)}"
            table.warn(f"column {table.label(k)} is not used; {hard}; {ignoring}")
            columns.settled.add(k)
        elif others or k not in dues:
            columns.take("deadline", k)
        elif DATED.isdisjoint(self.measures):
            table.warn(
                f"column {table.label(k)} is taken as the due date, which this objective does not "
                f"count; {hard}; if jobs may, add {table.naming('due', k)}"
            )

    def _weight(self, columns: Columns) -> None:
        """A "Weight" is a mass if it has a unit, or if the objective has no use for another."""
        table, field = columns.table, weight_field(columns.kind)
        if field in columns.taken or not self.weighted:
            return
        firm, loose = (
            [k for k in _titled(columns, "weight", own) if _is_plain_number(columns, k)]
            for own in (True, False)
        )
        if firm:
            columns.take(field, firm[0])
        elif loose:
            _mass_or_priority(columns, field, loose[0], self.one_at_a_time)
        for k in () if field in columns.taken else _titled(columns, "priority"):
            cure = 'give each a number, larger for those that count more, under "Importance"'
            if columns.looks[k] == "number":
                cure = f"if a larger number counts more, add {table.naming(field, k)}"
            table.warn(
                f"column {table.label(k)} is not used, so all jobs count alike; {cure}; if it "
                f"changes nothing, add {table.ignoring(k)}"
            )
            columns.settled.add(k)

    def _machines(self, columns: Columns) -> None:
        """A "Machine" may be where a job has to run, or only where it ran last time."""
        table, firm = columns.table, _titled(columns, "machines", firm=True)
        if "machines" in columns.taken:
            return
        if firm and self.machines:
            columns.take("machines", firm[0])
            return
        loose = _titled(columns, "machines") if self.machines else firm
        for k in (k for k in columns.spare if columns.looks[k] != "empty"):
            naming, ignoring = table.naming("machines", k), table.ignoring(k)
            named = self._names_machines(columns, k, k in loose)
            if named and k in loose and "machines" not in columns.taken:
                columns.take("machines", k)
                table.warn(
                    f"a job may run only on the machines in column {table.label(k)}; if that is "
                    f"meant, say so with {naming}; if it may run on any, add {ignoring}"
                )
            elif named or k in loose:
                cure = f"add {naming}" if named else "give those machines with --machines"
                table.warn(
                    f"column {table.label(k)} is not used; if it says where a job may run, {cure}; "
                    f"if it changes nothing, add {ignoring}"
                )
                columns.settled.add(k)

    def _names_machines(self, columns: Columns, k: int, titled: bool) -> bool:
        """Under another title, every value has to, and numbers do not count."""
        if not self.machines or (columns.meanings[k] and not titled):
            return False
        names = {name for value in columns.values(k) for name in parts_of(value, self.machines)}
        if titled:
            return not names.isdisjoint(self.machines)
        return names <= {*self.machines} and not all(map(str.isdecimal, names))


def weight_field(kind: Kind) -> str:
    return "priority" if "priority" in kind.extra else "weight"


def _titled(columns: Columns, field: str, firm: bool = False) -> list[int]:
    titles = columns.table.titles
    meanings = ((k, own) for k in columns.spare for own in _TITLES.meanings(titles[k]))
    return [k for k, own in meanings if own.field == field and own.firm >= firm]


def _usual(columns: Columns, field: str, firm: bool = False) -> list[int]:
    """The columns that have one of the field's usual names."""
    meanings = ((k, own) for k in columns.spare for own in columns.meanings[k])
    return [k for k, own in meanings if own.field == field and own.firm >= firm]


def _is_plain_number(columns: Columns, k: int) -> bool:
    unit = columns.kind.unit_in(columns.table.titles[k], "weight")
    lettered = any(value[-1:].isalpha() for value in columns.values(k))
    return columns.looks[k] == "number" and not (unit or lettered)


def _durations(columns: Columns) -> None:
    """A longest duration counts as one only beside a least or a plain one."""
    most, least = _titled(columns, "max_duration"), _titled(columns, "duration")
    plain = {*_usual(columns, "duration")} - {*most, *least}
    filled = "duration" in map(columns.kind.field_for, columns.table.dialect.fill)
    given = plain or filled or "duration" in columns.taken
    if len(most) == 1 and (given or least) and "max_duration" not in columns.taken:
        table, (k,) = columns.table, most
        if not (least or _titled(columns, "max_duration", firm=True)):
            table.warn(
                f"column {table.label(k)} is taken as the longest that the job's batch may last; "
                f"if it is, say so with {table.naming('max_duration', k)}; if not, add "
                f"{table.ignoring(k)}"
            )
        columns.take("max_duration", k)
    if "max_duration" in columns.taken and len(least) == 1 and not given:
        columns.take("duration", least[0])


def _doubt_shares(columns: Columns) -> None:
    """Under a capacity of 1, fractions may be the sizes."""
    table = columns.table
    for k in (k for k in columns.spare if not columns.meanings[k]):
        values = columns.values(k)
        if all(map(_SHARE.fullmatch, values)) and any(value[1:] for value in values):
            table.warn(
                f"column {table.label(k)} is not used, and a machine holds one job at a time; if "
                f"it is the size, add {table.naming('size', k)}; if it changes nothing, add "
                f"{table.ignoring(k)}"
            )
            columns.settled.add(k)


def _mass_or_priority(columns: Columns, field: str, k: int, one_at_a_time: bool) -> None:
    table, kind = columns.table, columns.kind
    naming, sizes = table.naming(field, k), {*_usual(columns, "size")} - {k}
    filled = "size" in map(kind.field_for, table.dialect.fill)
    if "size" in kind.required and not (sizes or filled or "size" in columns.taken):
        table.warn(
            f"column {table.label(k)} is taken as the size, and all jobs count alike; if that is "
            f"right, say so with {table.naming('size', k)}; if it is what a job counts in the "
            f"objective, and a capacity is a number of jobs, add {naming} "
            f"{table.option('fill', 'size=1')}"
        )
        return
    columns.take(field, k)
    fractions = all(same(value).startswith(("0", ".")) for value in columns.values(k))
    alone = one_at_a_time and "size" not in kind.required
    if not (alone or filled) or (alone and fractions):
        other = f"if it is the size, add {table.naming('size', k)}"
        other = other if alone else f"if it is a mass that limits nothing, add {table.ignoring(k)}"
        table.warn(
            f"column {table.label(k)} is taken as what a job counts in the objective, and not as "
            f"a mass; if that is right, say so with {naming}; {other}"
        )
