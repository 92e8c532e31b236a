"""What reading a file needs to know about a family."""

from collections.abc import Mapping, Sequence
from typing import Generic

from cpsched.errors import InputError
from cpsched.files import PathLike
from cpsched.io.headers import Kind
from cpsched.io.options import Options, flag
from cpsched.io.shapes import Shape
from cpsched.io.sheet import Sheet
from cpsched.io.table import Table
from cpsched.problems.base import P, S
from cpsched.problems.records import replaced
from cpsched.result import Result


class Reader(Generic[P, S]):
    """A family's formats and options. As it stands here, it has none."""

    shapes: Mapping[str, Shape[P]] = {}  # by the JSON field "problem"
    plan_shape: Shape[S] | None = None
    kinds: Sequence[Kind] = ()  # the sheet of jobs, and then any further ones
    options: Sequence[str] = ()  # of `read`
    sheet_only: Sequence[str] = ("start",)  # those that cannot override another format

    def kind_for(self, options: Options) -> Kind | None:
        """The sheet of jobs, if these options are the family's."""
        return self.kinds[0] if self.kinds and {*options.given} <= {*self.options} else None

    def sheet_of(self, table: Table, options: Options) -> Sheet:
        """The sheet of jobs, for a family that chooses some of its columns itself."""
        return Sheet(table)

    def from_sheet(self, sheet: Sheet, options: Options) -> P:
        raise NotImplementedError

    def from_text(self, text: str, options: Options) -> P | None:
        """The problem, if the text is in a published format of the family's own."""
        return None

    def has_layout(self, capacities: int, width: int) -> bool:
        """Whether a benchmark file with rows of this many numbers is the family's."""
        return False

    def from_layout(self, capacity: list[int], rows: Mapping[str, list[int]]) -> P:
        raise NotImplementedError

    def overridden(self, problem: P, options: Options) -> P:
        """A problem from JSON or a benchmark file, with the options in place of what that says."""
        options.require_among(self.options, problem.family)
        for name in (name for name in self.sheet_only if name in options.given):
            raise InputError(f"{options.path}: {flag(name)} is only for a sheet")
        changes: dict[str, object] = {}
        for name in options.given:
            changes |= self.change(problem, name, options)
        return replaced(problem, **changes) if changes else problem

    def change(self, problem: P, name: str, options: Options) -> Mapping[str, object]:
        """The fields that one option sets."""
        return {name: options.given[name]}

    def completed(self, problem: P, options: Options, now: str | None) -> P:
        """The problem with what further sheets add to it, whichever format it came in."""
        return problem

    def at(
        self,
        problem: P,
        previous: S | None,
        now: str,
        dates: str | None,
        down: Sequence[str] = (),
        dropped: Sequence[str] = (),
    ) -> P:
        """The problem as it stands at `now`, if `previous` has been followed so far."""
        raise InputError("--now is only for a pharmacy day")

    def require_same_scale(self, problem: P, result: Result, path: PathLike) -> None:
        """Refuse a stored result whose numbers do not mean what the problem's do."""
