"""The MiniZinc data files of the Oven Scheduling Problem (Lackner et al., 2023).

Jobs, machines and families are named by their numbers there, from "1".
"""

import re
from collections.abc import Iterator

from cpsched.errors import InputError, named, quoted
from cpsched.files import PathLike
from cpsched.problems.batch import BatchJob, BatchProblem, Machine
from cpsched.problems.records import MOST_MACHINES

_MARK = re.compile(r"\beligible_machine\s*+=\s*+\[")
_COMMENT = re.compile(r"%[^\n]*+|/\*.*?(?:\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"\s*+(\w++)\s*+=(.*)", re.DOTALL)
_WHOLE = re.compile(r"-?[0-9]{1,18}")
_SET = re.compile(r"\{([^{}]*+)\}|([0-9]{1,18}+)\s*+\.\.\s*+([0-9]{1,18})")
_WEIGHTS = {
    "running_time": "mult_factor_total_runtime",
    "tardy_jobs": "mult_factor_finished_toolate",
    "setup_cost": "mult_factor_total_setupcosts",
}
_OF_JOBS = ("min_time", "size", "latest_end", "earliest_start", "max_time")
# These follow from the rest, and only help the authors' models.
_DERIVED = {
    *("l", "upper_bound_integer_objective", "running_time_bound", "min_duration"),
    *("max_duration", "max_setup_time", "max_setup_cost"),
}


def is_dzn(path: PathLike, text: str) -> bool:
    return str(path).lower().endswith(".dzn") or bool(_MARK.search(text))


class _Data:
    """The file's values by name."""

    def __init__(self, path: PathLike, text: str) -> None:
        self.path, self.used = path, set[str]()
        self.values: dict[str, tuple[int, str]] = {}  # each with its line
        line = 1
        for statement in _COMMENT.sub(lambda m: "\n" * m[0].count("\n"), text).split(";"):
            first = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
            line += statement.count("\n")
            if found := _STATEMENT.fullmatch(statement):
                if found[1] in self.values:
                    raise InputError(f"{path}, line {first}: {quoted(found[1])} is given twice")
                self.values[found[1]] = first, found[2].strip()
            elif statement.strip():
                raise InputError(f'{path}, line {first}: expected a value, as in "n = 10;"')

    def fault(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.values[name][0]}, {name}: {cause}")

    def text(self, name: str) -> str:
        if name not in self.values:
            raise InputError(
                f"{self.path}: {quoted(name)} is missing; of .dzn files, only those of the Oven "
                "Scheduling Problem are read"
            )
        self.used.add(name)
        return self.values[name][1]

    def _wholes(self, name: str, text: str) -> list[int]:
        words = re.findall(r"[^\s,|\[\]]+", text)
        for word in (word for word in words if not _WHOLE.fullmatch(word)):
            raise self.fault(name, f"{quoted(word)} is not a whole number")
        return list(map(int, words))

    def numbers(self, name: str, *counts: int) -> list[int]:
        """As many as one of the `counts`."""
        found = self._wholes(name, self.text(name))
        if len(found) not in counts:
            raise self.fault(name, f"expected {counts[0]:,} numbers, not {len(found):,}")
        return found

    def number(self, name: str) -> int:
        if (found := self.numbers(name, 1)[0]) < 0:
            raise self.fault(name, f"{found} is negative")
        return found

    def names(self, name: str, count: int, most: int) -> list[str]:
        found = self.numbers(name, count)
        for number in (number for number in found if not 1 <= number <= most):
            raise self.fault(name, f"{number} is not from 1 to {most}")
        return list(map(str, found))

    def sets(self, name: str, count: int) -> list[list[str]]:
        text, found = self.text(name), []
        for listed, low, high in _SET.findall(text):
            run = range(int(low), int(high) + 1)[: MOST_MACHINES + 1] if low else ()
            found.append(list(map(str, sorted(run or self._wholes(name, listed)))))
        if len(found) != count or _SET.sub("", text).strip("[], \t\r\n"):
            raise self.fault(name, f"expected {count:,} sets such as {{1,2}}")
        return found


def oven_problem(path: PathLike, text: str, notes: list[str]) -> BatchProblem:
    data = _Data(path, text)
    data.text("eligible_machine")
    jobs, ovens, families = map(data.number, "nma")
    if "min_cap" in data.values and any(data.numbers("min_cap", ovens)):
        raise data.fault("min_cap", "cpsched has no least load for a batch; all have to be 0")
    if (priced := "mult_factor_total_setuptimes") in data.values and data.number(priced):
        raise data.fault(
            priced,
            "cpsched puts no price on setup times. Set it to 0, and add that price to setup_costs",
        )
    columns = zip(
        *(data.numbers(name, jobs) for name in _OF_JOBS),
        data.names("attribute", jobs, families),
        data.sets("eligible_machine", jobs),
    )
    rows = [
        BatchJob(str(k), least, size, due, release, family, max_duration=most, machines=allowed)
        for k, (least, size, due, release, most, family, allowed) in enumerate(columns, 1)
    ]
    machines = list(_machines(data, ovens, families))
    times, costs = (_changes(data, name, families) for name in ("setup_times", "setup_costs"))
    objective = {measure: data.number(name) for measure, name in _WEIGHTS.items()}
    if unknown := sorted(data.values.keys() - data.used - _DERIVED):
        notes.append(f"{path}: nothing is done about the {named('value', unknown)}.")
    try:
        return BatchProblem(
            rows,
            objective=objective,
            machines=machines,
            setups=times if rows else None,
            setup_costs=costs if rows else None,
            setups_need=["open"],
        )
    except InputError as error:
        raise InputError.listing(f"{path}: {line}" for line in error.faults or [error]) from None


def _machines(data: _Data, count: int, families: int) -> Iterator[Machine]:
    capacities, shifts = data.numbers("max_cap", count), data.number("s")
    opens, closes = (data.numbers(name, count * shifts) for name in ("m_a_s", "m_a_e"))
    first = data.names("initState", count, families) if "initState" in data.values else None
    for k, capacity in enumerate(capacities):
        own = slice(k * shifts, (k + 1) * shifts)
        periods = [(a, b) for a, b in zip(opens[own], closes[own]) if a != b]  # or it is padding
        yield Machine(str(k + 1), capacity, periods, first[k] if first else None)


def _changes(data: _Data, name: str, families: int) -> list[tuple[str, str, int]]:
    """A table may have a last row of zeros, for a machine that is set up for nothing."""
    cells = families * families
    table = data.numbers(name, cells + families, cells)
    if any(table[cells:]):
        raise data.fault(name, "its last row has to be zeros")
    return [(str(k // families + 1), str(k % families + 1), table[k]) for k in range(cells)]
