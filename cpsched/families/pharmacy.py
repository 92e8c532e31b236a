from cpsched.family import Family
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.search.toolkit import Toolkit


class Pharmacy(Family[PharmacySolution]):
    name = "pharmacy"

    def model(self, problem: PharmacyProblem) -> PharmacyModel:
        return PharmacyModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.pharmacy.toolkit import PharmacyToolkit

        return PharmacyToolkit
