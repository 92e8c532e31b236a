"""Setup times and costs, from options and from a sheet of before, after, time and cost."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import permutations

from cpsched.errors import InputError, quoted, suggestion
from cpsched.families.batch.kinds import SETUP_COSTS, SETUPS
from cpsched.io.options import Options, cost_of, flag, is_sheet_name, speller
from cpsched.io.sheet import Sheet
from cpsched.io.time_columns import is_bare, spans
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import span_of
from cpsched.problems import records
from cpsched.problems.batch.fields import idle_families
from cpsched.problems.numbers import Number
from cpsched.problems.setups import Setups

FIELDS = {"setups": "setup_time", "setup_costs": "cost"}  # a sheet's, by the problem's


class SetupOptions:
    """`--setups` and `--setup-costs`. A sheet for the first may have the costs too."""

    def __init__(self, options: Options) -> None:
        self.sheets: dict[str, Sheet] = {}
        texts: dict[str, object] = {}
        paths = {}
        for name, kind in (("setups", SETUPS), ("setup_costs", SETUP_COSTS)):
            given = options.given.get(name, [])
            listed = given if isinstance(given, list | tuple) else [given]
            files = [each for each in listed if is_sheet_name(each)]
            if files[1:]:
                raise InputError(f"{flag(name)}: give one sheet, not {len(files)}")
            if len(listed) > len(files):
                texts[name] = [each for each in listed if each not in files] if files else given
            paths[name] = list(map(str, files))
            again = name != "setups" and paths[name] == paths["setups"]
            if files and not (again and self.sheets["setups"].has("cost")):
                self.sheets[name] = options.opened(
                    Sheet(options.further_table(name, kind, files[0]))
                )
        self.options = replace(options, given=texts)
        self._settle_sheets()
        timed = self.sheets.get("setups")
        self.times: list[Time] = spans(timed, "setup_time") if timed else []

    def _settle_sheets(self) -> None:
        """Leave each sheet under the fields that it gives."""
        for name, sheet in dict(self.sheets).items():
            if name == "setups" and sheet.has("cost"):
                if self.sheets.setdefault("setup_costs", sheet) is not sheet:
                    sheet.table.warn("its costs are not used, since --setup-costs names a sheet")
                if not sheet.has("setup_time"):
                    del self.sheets[name]
            elif not sheet.has(field := FIELDS[name]):
                option = sheet.table.option("column", f"{field}=HEADER")
                title = field.removeprefix("setup_")
                sheet.table.refuse(f'there is no column "{title}"; name it with {option}')
                sheet.table.raise_refusals()
            elif name == "setup_costs" and sheet.has("setup_time") and "setups" not in self.sheets:
                sheet.table.warn("its times are not used; if they should be, give it as --setups")

    def tables(
        self, line: Timeline, families: Collection[str | None], first: Collection[str | None]
    ) -> dict[str, Setups]:
        """The problem's fields that are given. `first` are what the machines are set up for."""
        named = [
            n for own in self.sheets.values() for n in own.names("before") + own.names("after")
        ]
        spelt, again = speller(families), speller(_first_spellings(named))
        pairs = {
            name: [
                (a and spelt(again(a)), b and spelt(again(b)))
                for a, b in zip(sheet.texts("before"), sheet.texts("after"))
            ]
            for name, sheet in self.sheets.items()
        }
        found = {
            name: self._table(name, line, families, pairs.get(name, []))
            for name in FIELDS
            if name in self.sheets or name in self.options.given
        }
        first = [name and spelt(again(name)) for name in first]
        known = {*families, *idle_families(found.values(), families, first)}
        for name, own in pairs.items():
            _require_known(self.sheets[name], own, known)
        return found

    def _table(
        self,
        name: str,
        line: Timeline,
        families: Collection[str | None],
        pairs: Sequence[tuple[str | None, str | None]],
    ) -> Setups:
        """A row of the sheet overrides a bare amount, and an option for two families the row."""
        options = self.options
        given = options.setups(line, families, name) if name in options.given else {}
        if name == "setups" and given and (unit := self._other_unit(line)):
            spans_given = (
                span_of(cell, options.dialect.numerals) for _, cell in options.pairs(name)
            )
            if any(span and span.amount and is_bare(span) for span in spans_given):
                options.notes.append(
                    f"--setups has no unit, and is taken to be in {line.bare}, though the "
                    f'durations are in {unit}; give one, as in "--setups 30min".'
                )
        if name not in self.sheets:
            return _rows(given) if isinstance(given, dict) else given
        if not isinstance(given, dict):
            given = dict.fromkeys(permutations(filter(None, families), 2), given)
        keyed = [f"{k}={v}" for k, v in options.pairs(name) if k] if name in options.given else []
        particular = replace(options, given={name: keyed}).setups(line, families, name)
        sheet, rows = self.sheets[name], dict[tuple[object, ...], Number]()
        for index, (pair, amount) in enumerate(zip(pairs, self._amounts(name, line))):
            if all(pair) and rows.setdefault(pair, amount or 0) != (amount or 0):
                sheet.fault(index, FIELDS[name], "an earlier row has another for this change")
        return _rows({**given, **rows, **particular})

    def _other_unit(self, line: Timeline) -> str | None:
        """That of the jobs' durations, if a bare number is taken to be in another."""
        column = self.options.sheets[0].columns.get("duration") if self.options.sheets else None
        return column.unit if column and column.unit != line.bare else None

    def _amounts(self, name: str, line: Timeline) -> list[Number | None]:
        sheet, field = self.sheets[name], FIELDS[name]
        if name == "setups":
            values = sheet.read(field, line, self.times)
            if line.clock or any(time and not is_bare(time) for time in self.times):
                sheet.note_scale(line, {field: self.times})
                sheet.scale = ""
            unit = self._other_unit(line) or "min"
            if line.bare != unit and field in sheet.columns and any(map(is_bare, self.times)):
                table, k = sheet.table, sheet.columns[field].position
                own, other = (table.naming(f"{field} ({each})", k) for each in (line.bare, unit))
                table.warn(
                    f"column {table.label(k)} has no unit, and is taken to be in {line.bare}; "
                    f"if it is, add {own}; if it is in {unit}, add {other}"
                )
        else:
            values = sheet.read(field, lambda cell: cost_of(cell, sheet.numerals))
        sheet.doubt_blanks(field, sheet.cells(field), "it counts as 0", fill="0")
        return sheet.read(field, records.not_negative, values)


def _first_spellings(names: Sequence[str | None]) -> list[str]:
    return list({name.casefold(): name for name in reversed(names) if name}.values())


def _rows(amounts: dict[tuple[object, ...], Number]) -> Setups:
    return tuple((*pair, amount) for pair, amount in amounts.items())


def _require_known(
    sheet: Sheet, pairs: Sequence[tuple[str | None, str | None]], known: Collection[str | None]
) -> None:
    for index, pair in enumerate(pairs):
        for field, name in zip(("before", "after"), pair):
            if name is None:
                sheet.fault(index, field, "the value is missing")
            elif name not in known:
                hint = suggestion(name, filter(None, known))
                sheet.fault(index, field, f"there is no family {quoted(name)}{hint}")
