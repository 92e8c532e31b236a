"""Constraint programming for scheduling work that shares perishable containers.

The names in `__all__` are the public interface, and are kept. Every module is private.
"""

import logging

from cpsched.backends.base import Answer, Backend, Request
from cpsched.backends.registry import BackendInfo, list_backends, register_backend
from cpsched.checking import Findings, check, examine
from cpsched.compare.comparison import Comparison
from cpsched.compare.experiment import compare
from cpsched.compare.runs import Run
from cpsched.compiling import compile_kernels
from cpsched.deadline import Deadline
from cpsched.errors import InputError, ReadingWarning
from cpsched.families.batch.generate import generate_batch
from cpsched.families.otif.generate import generate_otif
from cpsched.families.otif.prizes import PrizeResult, collect_prizes
from cpsched.families.pharmacy.changes import Change, changes
from cpsched.families.pharmacy.generate import generate_pharmacy
from cpsched.families.pharmacy.replay import Policy, replay
from cpsched.families.pharmacy.rounding import Rounding, roundings
from cpsched.families.pharmacy.savings import savings
from cpsched.families.vials.charts import plot_tradeoff
from cpsched.families.vials.generate import generate_vials
from cpsched.families.vials.tradeoff import Tradeoff, TradeoffPoint, tradeoff
from cpsched.family import Family, register_family
from cpsched.models.base import Model
from cpsched.models.batch.model import BatchModel
from cpsched.models.batch.variables import BatchVariables
from cpsched.models.direct import DirectModel
from cpsched.models.groups.each import Group, each, total
from cpsched.models.otif.model import OtifModel
from cpsched.models.otif.variables import OtifVariables
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.pharmacy.variables import PharmacyVariables
from cpsched.models.ready_made import (
    at_most_jobs,
    finish_by,
    keep_apart,
    keep_together,
    pin,
    precedence,
)
from cpsched.models.rules.binding import FragmentWarning
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import Variables, Window
from cpsched.models.vials.model import VialModel
from cpsched.models.vials.variables import VialVariables
from cpsched.problems.base import Problem, Solution, Violation
from cpsched.problems.batch import BatchJob, BatchProblem, BatchSolution, Machine
from cpsched.problems.clock import Clock
from cpsched.problems.otif import OtifJob, OtifPoint, OtifProblem, OtifRun, OtifSolution
from cpsched.problems.pharmacy import (
    Draw,
    Drug,
    OpenVial,
    Order,
    Outage,
    PharmacyProblem,
    PharmacySolution,
    Preparation,
    Station,
    Vial,
    VialSize,
)
from cpsched.problems.reading import Reading
from cpsched.problems.stock import VialType
from cpsched.problems.vials import Item, Job, PackingProblem, VialProblem, VialSolution
from cpsched.reading import read, read_result
from cpsched.report.charts import plot
from cpsched.report.page import write_report
from cpsched.result import Goal, Interrupted, Progress, Result
from cpsched.search.beam_space import Children
from cpsched.search.methods.beam import BeamSearch
from cpsched.search.methods.lns import LNS
from cpsched.search.methods.names import Matheuristic, register_method
from cpsched.search.methods.state import Method, Search
from cpsched.search.toolkit import Toolkit
from cpsched.solve import solve
from cpsched.verify import certified_bound
from cpsched.writing import to_frame, write, write_plan

__version__ = "1.0.0"
__all__ = [
    "LNS",
    "Answer",
    "Attribute",
    "Backend",
    "BackendInfo",
    "BatchJob",
    "BatchModel",
    "BatchProblem",
    "BatchSolution",
    "BatchVariables",
    "BeamSearch",
    "Change",
    "Children",
    "Clock",
    "Comparison",
    "Deadline",
    "DirectModel",
    "Draw",
    "Drug",
    "Family",
    "Findings",
    "FragmentWarning",
    "Goal",
    "Group",
    "InputError",
    "Interrupted",
    "Item",
    "Job",
    "Machine",
    "Matheuristic",
    "Method",
    "Model",
    "OpenVial",
    "Order",
    "OtifJob",
    "OtifModel",
    "OtifPoint",
    "OtifProblem",
    "OtifRun",
    "OtifSolution",
    "OtifVariables",
    "Outage",
    "PackingProblem",
    "PharmacyModel",
    "PharmacyProblem",
    "PharmacySolution",
    "PharmacyVariables",
    "Policy",
    "Preparation",
    "PrizeResult",
    "Problem",
    "Progress",
    "Reading",
    "ReadingWarning",
    "Request",
    "Result",
    "Rounding",
    "Run",
    "Search",
    "Solution",
    "Station",
    "Toolkit",
    "Tradeoff",
    "TradeoffPoint",
    "Variables",
    "Vial",
    "VialModel",
    "VialProblem",
    "VialSize",
    "VialSolution",
    "VialType",
    "VialVariables",
    "Violation",
    "Window",
    "at_most_jobs",
    "certified_bound",
    "changes",
    "check",
    "collect_prizes",
    "compare",
    "compile_kernels",
    "each",
    "examine",
    "finish_by",
    "generate_batch",
    "generate_otif",
    "generate_pharmacy",
    "generate_vials",
    "keep_apart",
    "keep_together",
    "list_backends",
    "pin",
    "plot",
    "plot_tradeoff",
    "precedence",
    "read",
    "read_result",
    "register_backend",
    "register_family",
    "register_method",
    "replay",
    "roundings",
    "savings",
    "solve",
    "to_frame",
    "total",
    "tradeoff",
    "write",
    "write_plan",
    "write_report",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
