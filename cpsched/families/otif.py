from cpsched.family import Family
from cpsched.models.otif.model import OtifModel
from cpsched.problems.otif import OtifProblem, OtifSolution
from cpsched.search.toolkit import Toolkit


class Otif(Family[OtifSolution]):
    name = "otif"

    def model(self, problem: OtifProblem) -> OtifModel:
        return OtifModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.otif.toolkit import OtifToolkit

        return OtifToolkit
