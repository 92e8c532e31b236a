"""The pharmacy day."""

from collections.abc import Iterable

from cpsched.certificates.pharmacy import day_bound
from cpsched.families.pharmacy import claims
from cpsched.families.pharmacy.generate import generate_pharmacy
from cpsched.families.pharmacy.reader import PharmacyReader
from cpsched.families.pharmacy.samples import samples
from cpsched.families.pharmacy.view import PharmacyView
from cpsched.family import Family, Sample
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.search.toolkit import Toolkit


class Pharmacy(Family[PharmacyProblem, PharmacySolution]):
    name = "pharmacy"
    reader, view, generate = PharmacyReader(), PharmacyView(), staticmethod(generate_pharmacy)
    verify = staticmethod(day_bound)
    false_claims, premises = staticmethod(claims.false_claims), staticmethod(claims.premises)

    def model(self, problem: PharmacyProblem) -> PharmacyModel:
        return PharmacyModel(problem)

    def samples(self) -> Iterable[Sample]:
        return samples()

    def toolkit(self) -> type[Toolkit[PharmacySolution]]:
        from cpsched.search.pharmacy.toolkit import PharmacyToolkit

        return PharmacyToolkit
