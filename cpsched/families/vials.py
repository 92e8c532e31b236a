from cpsched.family import Family
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import VialProblem, VialSolution
from cpsched.search.toolkit import Toolkit


class Vials(Family[VialSolution]):
    name = "vials"

    def model(self, problem: VialProblem) -> VialModel:
        return VialModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.vials.toolkit import VialToolkit

        return VialToolkit
