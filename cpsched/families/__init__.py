"""The built-in families, each with its own reading, tables, charts and generator."""

from cpsched.families.batch import Batch
from cpsched.families.otif import Otif
from cpsched.families.pharmacy import Pharmacy
from cpsched.families.vials import Vials
from cpsched.family import register_family

register_family(Vials())
register_family(Pharmacy())
register_family(Batch())
register_family(Otif())
