"""Vials on one machine, and vector packing."""

from fractions import Fraction

from cpsched.certificates.vials import vial_bound
from cpsched.deadline import Deadline
from cpsched.families.vials.generate import generate_vials
from cpsched.families.vials.reader import VialReader
from cpsched.families.vials.view import VialView
from cpsched.family import Family
from cpsched.models.base import Model
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.result import Certificate
from cpsched.search.toolkit import Toolkit


class Vials(Family[VialProblem | PackingProblem, VialSolution]):
    name = "vials"
    reader, view, generate = VialReader(), VialView(), staticmethod(generate_vials)

    def model(self, problem: VialProblem | PackingProblem) -> VialModel:
        return VialModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.vials.toolkit import VialToolkit

        return VialToolkit

    def formulated(self, problem: VialProblem | PackingProblem, formulation: str) -> VialModel:
        return VialModel(problem, formulation)

    def certified(
        self, model: Model[VialSolution], certificate: Certificate, plan: object, deadline: Deadline
    ) -> Fraction | float | None:
        return vial_bound(model, certificate, deadline) if isinstance(model, VialModel) else None
