"""A day's three sheets, and what people call their columns."""

from cpsched.io.headers import Kind
from cpsched.problems.names import LOOSE_NAMES, NAMES

ORDERS = Kind("pharmacy", ("drug", "dose", "duration", "due"), ("id", "release"), "dose")
DRUGS = Kind(
    "drugs",
    ("drug", "volume", "price", "lifetime"),
    (),
    "volume",
    "drugs.",
    {
        "drug": (NAMES["drug"], f"{LOOSE_NAMES['drug']}|name|nom|bezeichnung"),
        "volume": (
            "volume|vial size|vial volume|size|content|strength|vial strength|vial content|"
            "contenance|contenu|dosage|taille flacon|inhalt|stärke|wirkstärke|wirkstoffmenge|größe",
            "vial|amount|flacon|présentation|gehalt",
        ),
        "price": (
            "price|vial price|cost|vial cost|unit price|unit cost|price each|cost each|prix|coût|"
            "prix flacon|prix unitaire|prix ht|prix ttc|prix unitaire ht|preis|kosten|stückpreis|"
            "einzelpreis",
            "list price|net price|contract price|pack price|tarif|ek",
        ),
        "lifetime": (
            "lifetime|life|stability|shelf life|use within|in use stability|in use shelf life|"
            "in use life|in use expiry|in use|open life|open vial life|open vial stability|"
            "stability after opening|stability once opened|shelf life after opening|"
            "expiry after opening|discard after|beyond use|bud|stabilité|stabilité après ouverture|"
            "conservation|durée conservation|conservation après ouverture|haltbarkeit|stabilität|"
            "haltbarkeit nach anbruch|anbruchstabilität|aufbrauchfrist",
            "",
        ),
    },
    marks=("drug", "price"),
)
OPEN_VIALS = Kind(
    "open vials",
    ("drug", "amount", "expires"),
    ("id",),
    "amount",
    "open-vials.",
    {
        "id": ("id|vial|vial id|vial no|flacon|n flacon", ""),
        "amount": (
            "amount|amount left|left|remaining|amount remaining|reste|reliquat|rest|restmenge",
            "volume|quantity|qty|quantité|menge",
        ),
        "expires": (
            "expires|expiry|discard by|use by|discard|péremption|verfall|haltbar bis|"
            "verwendbar bis",
            "",
        ),
    },
)
