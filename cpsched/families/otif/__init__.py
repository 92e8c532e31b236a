"""On time in full."""

from cpsched.families.otif.generate import generate_otif
from cpsched.families.otif.reader import OtifReader
from cpsched.families.otif.view import OtifView
from cpsched.family import Family
from cpsched.models.otif.model import OtifModel
from cpsched.problems.otif import OtifProblem, OtifSolution
from cpsched.search.toolkit import Toolkit


class Otif(Family[OtifProblem, OtifSolution]):
    name = "otif"
    reader, view, generate = OtifReader(), OtifView(), staticmethod(generate_otif)

    def model(self, problem: OtifProblem) -> OtifModel:
        return OtifModel(problem)

    def toolkit(self) -> type[Toolkit[OtifSolution]]:
        from cpsched.search.otif.toolkit import OtifToolkit

        return OtifToolkit

    def score(self, plan: OtifSolution) -> int:
        """Minus the number of pairs of counts that the front reaches."""
        before = [-1, *(point.scheduled for point in plan.front)]
        return -sum((p.scheduled - last) * (p.full + 1) for p, last in zip(plan.front, before))
