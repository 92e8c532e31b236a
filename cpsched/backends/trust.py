"""Takes the claims out of an answer whose numbers are too large for its back end."""

from dataclasses import dataclass

from cpsched.backends.base import Answer, Backend, Request, changed
from cpsched.magnitudes import LARGEST_FOR_INTEGERS
from cpsched.result import Status


@dataclass(frozen=True)
class Doubted(Answer):
    """The back end has finished, so more time is of no use, but it has proved nothing."""


def doubted(answer: Answer) -> Answer:
    finished = answer.status in ("optimal", "infeasible") or isinstance(answer, Doubted)
    status: Status = "unknown" if answer.values is None else "feasible"
    return (Doubted if finished else Answer)(status, answer.values, None, answer.build_seconds)


def word_counts(backend: Backend, request: Request) -> bool:
    """Whether the model's numbers are small enough for the back end to prove anything."""
    return request.largest <= getattr(backend, "largest_trusted", LARGEST_FOR_INTEGERS)


def without_bounds(request: Request) -> Request:
    """The request, passing on the solutions that are reported but not their bounds."""
    return changed(request, report=lambda values, bound: request.report(values, None))
