"""Vials, and vector packing."""

from collections.abc import Iterable
from typing import Any

from cpsched.certificates.vials import vial_bound
from cpsched.families.vials import least_lateness
from cpsched.families.vials.generate import generate_vials
from cpsched.families.vials.reader import VialReader
from cpsched.families.vials.samples import samples
from cpsched.families.vials.view import VialView
from cpsched.family import Family, Sample, Settled, Solve
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.result import Result
from cpsched.search.toolkit import Toolkit


class Vials(Family[VialProblem | PackingProblem, VialSolution]):
    name = "vials"
    reader, view, generate = VialReader(), VialView(), staticmethod(generate_vials)
    verify = staticmethod(vial_bound)

    def model(self, problem: VialProblem | PackingProblem) -> VialModel:
        return VialModel(problem)

    def samples(self) -> Iterable[Sample]:
        return samples()

    def toolkit(self) -> type[Toolkit[VialSolution]]:
        from cpsched.search.vials.toolkit import VialToolkit

        return VialToolkit

    def formulated(self, problem: VialProblem | PackingProblem, formulation: str) -> VialModel:
        return VialModel(problem, formulation)

    def toolkit_for(self, problem: VialProblem | PackingProblem) -> type[Toolkit[VialSolution]]:
        if len(problem.machine_names) > 1:
            from cpsched.search.vials.lines import LinesToolkit, TypedLinesToolkit

            return TypedLinesToolkit if problem.vial_types else LinesToolkit
        if not problem.vial_types:
            return self.toolkit()
        from cpsched.search.vials.typed import TypedToolkit

        return TypedToolkit

    def settled(
        self, model: Any, start: VialSolution | None, solve: Solve
    ) -> Settled[VialSolution]:
        return least_lateness.settled(model, start, solve)

    def false_claims(self, model: Any, result: Result) -> Iterable[str]:
        return least_lateness.false_claims(model.problem, result) if _seeks(model) else ()

    def premises(self, model: Any, plan: VialSolution) -> Iterable[str]:
        return ['that no plan is less late, which under a limit of "min" comes first'] * _seeks(
            model
        )


def _seeks(model: VialModel) -> bool:
    return getattr(model.problem, "seeks_least_lateness", False) and not model.waives("lateness")
