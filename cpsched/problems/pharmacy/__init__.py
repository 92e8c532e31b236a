"""A pharmacy day: several drugs, vial sizes and stations."""

from cpsched.problems.pharmacy.parts import (
    Delays,
    Draw,
    Drug,
    OpenVial,
    Order,
    Outage,
    PharmacySolution,
    Preparation,
    Station,
    Vial,
    VialSize,
)
from cpsched.problems.pharmacy.problem import PharmacyProblem

__all__ = [
    "Delays",
    "Draw",
    "Drug",
    "OpenVial",
    "Order",
    "Outage",
    "PharmacyProblem",
    "PharmacySolution",
    "Preparation",
    "Station",
    "Vial",
    "VialSize",
]
