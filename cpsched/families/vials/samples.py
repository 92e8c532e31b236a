"""Small solves that between them call every kernel of the family."""

from collections.abc import Iterator

from cpsched.families.vials.generate import generate_vials
from cpsched.family import Sample
from cpsched.models.vials.model import VialModel
from cpsched.problems.stock import VialType
from cpsched.problems.vials import Item, PackingProblem
from cpsched.search.methods.beam import BeamSearch


def samples() -> Iterator[Sample]:
    yield generate_vials(100, kind=6, beta=1, seed=1), "auto", 400
    yield generate_vials(60, kind=10, eta=None), "auto", 50
    yield generate_vials(30, kind=6), BeamSearch(), 5
    yield generate_vials(30, kind=6), "rbs", 5
    ruled = VialModel(generate_vials(40, kind=6, eta=None))
    ruled.add(lambda v: v.vial_of("J1") > v.vial_of("J2"))
    yield ruled, "auto", 20
    items = [Item(f"I{k}", [20 + 7 * k % 31]) for k in range(30)]
    types = [VialType("short", [70], 8), VialType("long", [100], 11)]
    yield PackingProblem(items, vial_types=types), "auto", 10
