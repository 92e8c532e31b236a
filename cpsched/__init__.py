from cpsched.problems.vials import *
from cpsched.solve import solve, check
from cpsched.models.vials.model import VialModel
