"""`certified_bound`: what a result's certificate proves."""

import math
from fractions import Fraction
from typing import Any

from cpsched.certificates.batch import batch_bound
from cpsched.certificates.fields import NoProofError, mapping, need
from cpsched.certificates.pharmacy import day_bound
from cpsched.certificates.vials import vial_bound
from cpsched.deadline import Deadline
from cpsched.errors import InputError, OutOfTimeError
from cpsched.family import model_for
from cpsched.models.base import Model
from cpsched.models.batch.model import BatchModel
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.vials.model import VialModel
from cpsched.problems.base import Problem
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.records import amount
from cpsched.result import Result


def certified_bound(
    problem: Problem[Any] | Model[Any], result: Result, *, time_limit: float | None = None
) -> Number | None:
    """The lower bound that the result's certificate proves for this problem, or None.

    Nothing in the result is trusted, so the bound holds even if the certificate was changed, or
    was made for another problem. It is `math.inf` if the certificate proves that there is no plan.
    Give the model if the result is for one. Raises `TimeoutError` after `time_limit` seconds.
    """
    deadline, model = Deadline(amount("time_limit", time_limit)), model_for(problem)
    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result, not a {type(result).__name__}")
    try:
        bound = _proved(model, result, deadline)
    except NoProofError:
        return None
    except OutOfTimeError:
        raise TimeoutError(f"the certificate was not verified in {time_limit:g} s") from None
    if bound == math.inf:
        return bound
    if model.objective is not None:  # bounds are on the family's own objective
        return None
    above, below = bound.as_integer_ratio()
    return Scale(below).units(above)


def _proved(model: Model[Any], result: Result, deadline: Deadline) -> Fraction | float:
    certificate = mapping(result.certificate)
    need(isinstance(certificate.get("kind"), str))
    if isinstance(model, VialModel):
        return vial_bound(model, certificate, deadline)
    if isinstance(model, BatchModel):
        return batch_bound(model, certificate)
    if isinstance(model, PharmacyModel):
        return day_bound(model, certificate, result.solution)
    raise NoProofError
