"""Methods by name."""

from dataclasses import dataclass

from cpsched.errors import InputError, quoted, unknown
from cpsched.problems.base import S
from cpsched.search.methods.auto import Auto
from cpsched.search.methods.beam import BeamSearch
from cpsched.search.methods.exact import Exact
from cpsched.search.methods.lns import LNS
from cpsched.search.methods.state import Method, Search

SHARE_FOR_THE_BEAM = 0.2  # of the time, if its width is left open


@dataclass(frozen=True)
class FamilyMethod:
    """A method that a family's toolkit provides."""

    name: str

    def run(self, search: Search[S]) -> None:
        search.toolkit.recipes()[self.name]()


@dataclass(frozen=True)
class Matheuristic:
    """The paper's two phases: beam search, then windows of `vials` vials that empty one.

    With `vials=None` the windows are those of `lns`, whose size adapts.
    """

    beam: BeamSearch = BeamSearch()
    vials: int | None = 4
    name: str = "rbs-mh"

    def __post_init__(self) -> None:
        if self.vials is not None and (not isinstance(self.vials, int) or self.vials < 2):
            raise InputError(f"vials: a window needs at least 2, not {quoted(self.vials)}")

    def run(self, search: Search[S]) -> None:
        if "rbs-mh" not in search.toolkit.methods:
            raise search.toolkit.refusal(self.name)
        self.beam.run(search, SHARE_FOR_THE_BEAM)
        search.toolkit.matheuristic(self.vials)


_methods: dict[str, Method] = {
    method.name: method
    for method in (
        Auto(),
        Exact(),
        FamilyMethod("edd"),
        FamilyMethod("descent"),
        BeamSearch(None, published=False),
        Matheuristic(BeamSearch(None, published=False), None),
        LNS(),
        FamilyMethod("branch-mip"),
        FamilyMethod("branch-cp"),
        FamilyMethod("labelling"),
    )
}


def register_method(method: Method) -> None:
    """Make a method available under its `name`, in this process."""
    _methods[find_method(method).name] = method


def find_method(method: str | Method) -> Method:
    if isinstance(method, str):
        if method not in _methods:
            raise unknown("method", method, _methods)
        return _methods[method]
    if isinstance(method, type) or not isinstance(method, Method):
        raise InputError(
            f"{quoted(method)} is not a method: give a name, or an object with `name` and "
            "`run(search)`"
        )
    return method
