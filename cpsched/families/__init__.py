"""The built-in families."""

from cpsched.families.batch import Batch
from cpsched.families.otif import Otif
from cpsched.families.pharmacy import Pharmacy
from cpsched.families.vials import Vials
from cpsched.family import register_family

for _family in (Vials(), Pharmacy(), Batch(), Otif()):
    register_family(_family)
