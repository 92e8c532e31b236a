"""What a result comes to, in words."""

from cpsched.family import family_of
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import shown
from cpsched.result import CERTIFICATE, METHOD, SEARCH, Result


def headline(problem: Problem[S], result: Result) -> str:
    if result.solution is None:
        return "Infeasible: no plan exists." if result.status == "infeasible" else "No plan found."
    return family_of(problem).view.headline(problem, result)


def grounds(result: Result) -> list[str]:
    """A sentence on what the result's claim rests on, if it makes one."""
    if result.proved_by is None:
        return []
    claim = "The proof" if result.bound is None else f"The bound of {shown(result.bound)}"
    return [
        {
            CERTIFICATE: f"{claim} has a certificate, which cpsched check --bound verifies.",
            SEARCH: f"{claim} rests on cpsched's own search.",
            METHOD: f"{claim} rests on the word of the method {result.method}.",
        }.get(result.proved_by, f"{claim} rests on the word of the back end {result.proved_by}.")
    ]


def details(problem: Problem[S], result: Result) -> list[str]:
    lines = [result.explanation] if result.explanation else []
    if result.solution is not None:
        lines += family_of(problem).view.remarks(problem, result.solution)
    stopped = ", interrupted" if result.statistics.get("interrupted") else ""
    run = f"Method {result.method}, back end {result.backend}, {result.seconds:.2f} s{stopped}."
    return [*lines, *grounds(result), run]
