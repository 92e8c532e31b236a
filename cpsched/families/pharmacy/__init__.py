"""The pharmacy day."""

from fractions import Fraction

from cpsched.certificates.pharmacy import day_bound
from cpsched.deadline import Deadline
from cpsched.families.pharmacy.generate import generate_pharmacy
from cpsched.families.pharmacy.reader import PharmacyReader
from cpsched.families.pharmacy.view import PharmacyView
from cpsched.family import Family
from cpsched.models.base import Model
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.result import Certificate
from cpsched.search.toolkit import Toolkit


class Pharmacy(Family[PharmacyProblem, PharmacySolution]):
    name = "pharmacy"
    reader, view, generate = PharmacyReader(), PharmacyView(), staticmethod(generate_pharmacy)

    def model(self, problem: PharmacyProblem) -> PharmacyModel:
        return PharmacyModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.pharmacy.toolkit import PharmacyToolkit

        return PharmacyToolkit

    def certified(
        self,
        model: Model[PharmacySolution],
        certificate: Certificate,
        plan: object,
        deadline: Deadline,
    ) -> Fraction | float | None:
        return day_bound(model, certificate, plan) if isinstance(model, PharmacyModel) else None
