"""`certified_bound`: what a result's certificate proves."""

import math
from fractions import Fraction

from cpsched.certificates.fields import Evidence, NoProofError, mapping, need
from cpsched.deadline import Deadline
from cpsched.errors import OutOfTimeError, require_kind
from cpsched.family import family_of, model_for
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.records import amount
from cpsched.result import Result


def certified_bound(
    problem: Problem[S] | Model[S], result: Result, *, time_limit: float | None = None
) -> Number | None:
    """The lower bound that the result's certificate proves for this problem, or None.

    Nothing in the result is trusted, so the bound holds even if the certificate was changed, or
    was made for another problem. It is `math.inf` if the certificate proves that there is no plan.
    Give the model if the result is for one. Raises `TimeoutError` after `time_limit` seconds.
    """
    deadline, model = Deadline(amount("time_limit", time_limit)), model_for(problem)
    require_kind("result", result, Result)
    family = family_of(model.problem)
    if model.problem.optional:  # every certificate counts on all the jobs
        return None
    # A verifier knows what its family's own model means, and no other's.
    if family.verify is None or not isinstance(model, type(family.model(model.problem))):
        return None
    try:
        certificate = mapping(result.certificate)
        need(isinstance(certificate.get("kind"), str))
        bound = family.verify(model, Evidence(certificate, result.solution, deadline))
    except NoProofError:
        return None
    except OutOfTimeError:
        raise TimeoutError(f"the certificate was not verified in {time_limit:g} s") from None
    if (ceiling := model.ceiling()) and bound > Fraction(ceiling[0]):
        return math.inf
    if bound == math.inf:
        return bound
    if model.objective is not None:  # bounds are on the family's own objective
        return None
    above, below = bound.as_integer_ratio()
    return Scale(below).units(above)
