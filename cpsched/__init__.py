from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import *
from cpsched.solve import check, solve
