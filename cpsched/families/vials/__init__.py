"""Vials on one machine, and vector packing."""

from collections.abc import Iterable

from cpsched.certificates.vials import vial_bound
from cpsched.families.vials.generate import generate_vials
from cpsched.families.vials.reader import VialReader
from cpsched.families.vials.samples import samples
from cpsched.families.vials.view import VialView
from cpsched.family import Family, Sample
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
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
        if not problem.vial_types:
            return self.toolkit()
        from cpsched.search.vials.typed import TypedToolkit

        return TypedToolkit
