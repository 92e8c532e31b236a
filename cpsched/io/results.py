"""Results in JSON."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, StrictBool, StrictInt

from cpsched.errors import InputError, quoted, unknown
from cpsched.files import PathLike
from cpsched.io.schema import Shape, parsed, validated
from cpsched.io.text import decoded, read_bytes
from cpsched.problems import records
from cpsched.problems.batch import BatchSolution
from cpsched.problems.numbers import exact, exact_sum
from cpsched.problems.otif import OtifPoint, OtifRun, OtifSolution
from cpsched.problems.pharmacy import Draw, OpenVial, PharmacySolution, Preparation, Vial
from cpsched.problems.vials import VialSolution
from cpsched.result import FORMAT, Conflict, Result, Status, Step

Id = Annotated[Any, AfterValidator(records.name)]
Amount = Annotated[Any, AfterValidator(exact)]
Sum = Annotated[Any, AfterValidator(records.optional(exact_sum))]
S = TypeVar("S")


class _Vials(Shape):
    vials: list[list[Id]]


class _Batches(Shape):
    batches: list[list[Id]]


class _Run(Shape):
    id: Id
    start: Amount
    full: StrictBool


class _Point(Shape):
    scheduled: StrictInt
    full: StrictInt
    jobs: list[_Run]


class _Front(Shape):
    front: list[_Point]


class _Vial(Shape):
    id: Id
    drug: Id
    volume: Amount


class _Draw(Shape):
    vial: Id
    amount: Amount


class _Preparation(Shape):
    id: Id
    station: StrictInt
    start: Annotated[Any, AfterValidator(exact_sum)]
    draws: list[_Draw]
    drug: str | None = None


class _OpenVial(Shape):
    id: Id
    drug: Id
    amount: Amount
    expires: Amount


class _Day(Shape):
    vials: list[_Vial]
    jobs: list[_Preparation]
    open_vials: list[_OpenVial] = []
    started: list[Id] = []


class _Conflict(Shape):
    fragment: str
    jobs: list[Id]


class _Result(Shape, Generic[S]):
    format: StrictInt = FORMAT
    problem: str
    status: Status = "feasible"
    objective: Sum = None
    bound: Sum = None
    method: str = ""
    backend: str | None = ""
    seed: int = 0
    seconds: float = 0.0
    explanation: str | None = None
    solution: S | None
    build_seconds: float = 0.0
    conflict: list[_Conflict] = []
    history: list[tuple[float, Sum, Sum]] = []
    statistics: dict[str, Any] = {}
    proved_by: str | None = None
    certificate: Any = None  # `certified_bound` judges it


def _front(found: _Front) -> OtifSolution:
    runs = [tuple(OtifRun(run.id, run.start, run.full) for run in p.jobs) for p in found.front]
    return OtifSolution([OtifPoint(p.scheduled, p.full, own) for p, own in zip(found.front, runs)])


def _day(found: _Day) -> PharmacySolution:
    return PharmacySolution(
        [Vial(vial.id, vial.drug, vial.volume) for vial in found.vials],
        [
            Preparation(
                job.id,
                job.station,
                job.start,
                tuple(Draw(d.vial, d.amount) for d in job.draws),
                job.drug,
            )
            for job in found.jobs
        ],
        tuple(OpenVial(vial.id, vial.drug, vial.amount, vial.expires) for vial in found.open_vials),
        tuple(found.started),
    )


_SOLUTIONS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "vials": (_Vials, lambda found: VialSolution(found.vials)),
    "batch": (_Batches, lambda found: BatchSolution(found.batches)),
    "otif": (_Front, _front),
    "pharmacy": (_Day, _day),
}


def json_result(path: PathLike) -> Result:
    data = parsed(path, decoded(path, read_bytes(path)))
    if "solution" not in data:
        raise InputError(f'{path}: this is not a result; it has no field "solution"')
    if data.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise InputError(
            f"{path}: format {quoted(data['format'])} is not known; a newer cpsched may read it"
        )
    family = data.get("problem")
    family = "vials" if family == "packing" else family
    if not isinstance(family, str) or family not in _SOLUTIONS:
        raise InputError(f"{path}: {unknown('problem', family, _SOLUTIONS)}")
    shape, make = _SOLUTIONS[family]
    found = validated(path, _Result[shape], data)  # type: ignore[valid-type]
    fields = {name: value for name, value in found.__dict__.items() if name != "format"}
    fields["problem"], fields["solution"] = family, found.solution and make(found.solution)
    fields["conflict"] = tuple(Conflict(part.fragment, tuple(part.jobs)) for part in found.conflict)
    fields["history"] = tuple(Step(*step) for step in found.history)
    return Result(**fields)
