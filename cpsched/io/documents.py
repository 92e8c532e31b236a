"""Problems and results in JSON."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from cpsched.errors import InputError, quoted, unknown
from cpsched.files import PathLike
from cpsched.io.schema import made, parsed, validated
from cpsched.io.shapes import Default, Nullable, Shape, Strict
from cpsched.io.text import decoded, read_bytes
from cpsched.problems import records
from cpsched.problems.base import P, Solution
from cpsched.problems.numbers import exact_sum
from cpsched.result import FORMAT, Conflict, Goal, Result, Status, Step

Sum = Annotated[object, AfterValidator(records.optional(exact_sum))]


def json_problem(path: PathLike, text: str, shapes: Mapping[str, Shape[P]]) -> P:
    data = parsed(path, text)
    if "solution" in data:
        raise InputError(f"{path}: this is a result, not a problem")
    if "problem" not in data:
        raise InputError(f'{path}: the field "problem" is missing (one of {", ".join(shapes)})')
    kind = data.pop("problem")
    if not isinstance(kind, str) or kind not in shapes:
        raise InputError(f"{path}: {unknown('problem', kind, shapes)}")
    found = validated(path, shapes[kind], data)
    try:
        return made(shapes[kind], found)
    except InputError as error:
        raise InputError.listing(f"{path}: {line}" for line in error.faults or [error]) from None


def json_result(
    path: PathLike, plans: Mapping[str, Shape[Solution]], families: Mapping[str, str]
) -> Result:
    """`plans` are by family, and `families` has the family of each kind of problem."""
    data = parsed(path, decoded(path, read_bytes(path)))
    if "solution" not in data:
        raise InputError(f'{path}: this is not a result; it has no field "solution"')
    if data.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise InputError(
            f"{path}: format {quoted(data['format'])} is not known; a newer cpsched may read it"
        )
    kind = data.get("problem")
    if not isinstance(kind, str) or (family := families.get(kind, kind)) not in plans:
        first, *others = plans
        raise InputError(f"{path}: {unknown('problem', kind, [first, *sorted(others)])}")
    shape = _result_shape(plans[family])
    fields = made(shape, validated(path, shape, data | {"problem": family}))
    del fields["format"]
    fields["history"] = tuple(Step(*step) for step in fields["history"])
    result = Result(**fields)
    if fields["breakdown"] and fields["breakdown"] != result.breakdown:
        raise InputError(f"{path}: its breakdown has one part, which is not the objective")
    return result


def _result_shape(plan: Shape[Solution]) -> Shape[dict[str, Any]]:
    return Shape(
        dict,
        format=Default(FORMAT, Strict(int)),
        problem=str,
        status=Default("feasible", Status),
        objective=Default(None, Sum),
        bound=Default(None, Sum),
        method=Default("", str),
        backend=Default("", str | None),
        seed=Default(0, int),
        seconds=Default(0.0, float),
        explanation=Default(None, str | None),
        solution=Nullable(plan),
        build_seconds=Default(0.0, float),
        conflict=Default((), (Shape(Conflict, fragment=str, jobs=(records.name,)),)),
        history=Default((), list[tuple[float, Sum, Sum]]),
        statistics=Default({}, dict[str, object]),
        proved_by=Default(None, str | None),
        breakdown=Default({}, dict[str, Sum]),
        certificate=Default(None),  # `certified_bound` judges it
        objectives=Default(
            (), (Shape(Goal, sense=Literal["min", "max"], value=Sum, bound=Sum, status=Status),)
        ),
    )
