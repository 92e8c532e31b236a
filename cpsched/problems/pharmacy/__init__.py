"""A pharmacy day: several drugs, vial sizes and stations."""

from cpsched.problems.pharmacy.parts import (
    Draw,
    Drug,
    OpenVial,
    Order,
    PharmacySolution,
    Preparation,
    Vial,
    VialSize,
)
from cpsched.problems.pharmacy.problem import PharmacyProblem

__all__ = [
    "Draw",
    "Drug",
    "OpenVial",
    "Order",
    "PharmacyProblem",
    "PharmacySolution",
    "Preparation",
    "Vial",
    "VialSize",
]
