"""Instances in JSON."""

from typing import Any

from cpsched.errors import InputError, unknown
from cpsched.files import PathLike
from cpsched.io.schema import Shape, parsed, validated
from cpsched.problems.base import Problem
from cpsched.problems.batch import BatchProblem
from cpsched.problems.clock import Clock
from cpsched.problems.otif import OtifProblem
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.problems.vials import PackingProblem, VialProblem


class _Job(Shape):
    id: Any
    duration: Any
    consumption: Any
    due: Any = None


class _Vials(Shape):
    lifetime: Any
    volume: Any
    max_lateness: Any = None
    jobs: list[_Job]


class _Item(Shape):
    id: Any
    sizes: list[Any]


class _Packing(Shape):
    capacity: list[Any]
    jobs: list[_Item]


class _BatchJob(Shape):
    id: Any
    duration: Any
    size: Any
    due: Any = None


class _Batch(Shape):
    capacity: Any
    objective: str = "lateness"
    compatible: list[tuple[Any, Any]] | None = None
    jobs: list[_BatchJob]


class _OtifJob(Shape):
    id: Any
    release: Any = 0
    due: Any
    first: Any
    second: Any


class _Otif(Shape):
    horizon: Any
    slot_start: Any = 0
    jobs: list[_OtifJob]


class _Size(Shape):
    volume: Any
    price: Any


class _Drug(Shape):
    name: Any
    lifetime: Any
    vials: list[_Size]
    unit: Any = None


class _Order(Shape):
    id: Any
    drug: Any
    dose: Any
    duration: Any
    release: Any = 0
    due: Any


class _OpenVial(Shape):
    id: Any
    drug: Any
    amount: Any
    expires: Any


class _Draw(Shape):
    vial: Any
    amount: Any


class _Started(Shape):
    id: Any
    station: Any
    start: Any
    draws: list[_Draw] = []
    drug: Any = None


class _Clock(Shape):
    start: str
    unit: str = "min"


class _Pharmacy(Shape):
    stations: Any
    max_lateness: Any = 0
    split: Any = True
    drugs: list[_Drug]
    jobs: list[_Order]
    open_vials: list[_OpenVial] = []
    started: list[_Started] = []
    now: Any = None
    clock: _Clock | None = None


KINDS: dict[str, tuple[type[Shape], Any]] = {
    "vials": (_Vials, VialProblem),
    "packing": (_Packing, PackingProblem),
    "pharmacy": (_Pharmacy, PharmacyProblem),
    "batch": (_Batch, BatchProblem),
    "otif": (_Otif, OtifProblem),
}


def _plain(value: Any) -> Any:
    """Shapes as dictionaries, with their values untouched."""
    if isinstance(value, Shape):
        return {name: _plain(own) for name, own in value.__dict__.items()}
    return (
        [_plain(own) for own in value]
        if value and isinstance(value, list) and isinstance(value[0], Shape)
        else value
    )


def json_problem(path: PathLike, text: str) -> Problem[Any]:
    data = parsed(path, text)
    if "solution" in data:
        raise InputError(f"{path}: this is a result, not a problem")
    if "problem" not in data:
        raise InputError(f'{path}: the field "problem" is missing (one of {", ".join(KINDS)})')
    family = data.pop("problem")
    if not isinstance(family, str) or family not in KINDS:
        raise InputError(f"{path}: {unknown('problem', family, KINDS)}")
    shape, kind = KINDS[family]
    fields = _plain(validated(path, shape, data))
    try:
        if fields.get("clock"):
            fields["clock"] = Clock(**fields["clock"])
        problem: Problem[Any] = kind(**fields)
    except InputError as error:
        raise InputError.listing(f"{path}: {line}" for line in error.faults or [error]) from None
    return problem
