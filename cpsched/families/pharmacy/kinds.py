"""A day's sheets, and what people call their columns."""

from cpsched.io.headers import WEEKDAYS, Kind
from cpsched.io.unused.topics import CLINICAL, EQUIPMENT, OUT_OF_USE, PRODUCT
from cpsched.problems.names import LOOSE_NAMES, NAMES

ORDERS = Kind(
    "pharmacy",
    ("drug", "dose", "duration", "due"),
    ("id", "release"),
    "dose",
    own_names={
        "given": ("given|given at|to be given", ""),
        "accepted": ("accepted|accepted dose|accepted doses|accepted amount|accepted amounts", ""),
        "known": ("known|known from", ""),
    },
    extra=("given", "accepted", "known"),
    harmless=CLINICAL,
)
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
        "stability": (
            "stability|dose stability|prepared stability|prepared dose stability|bag stability|"
            "stability after preparation|stability once prepared|stabilité après préparation",
            "",
        ),
        "min_draw": ("min draw|minimum draw|least draw", ""),
        "concentration": ("concentration|conc|konzentration", ""),
        "stock": ("stock|in stock|bestand", ""),
    },
    marks=("drug", "price"),
    extra=("stability", "min_draw", "concentration", "stock"),
    harmless=PRODUCT,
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
        "station": ("station|hood", ""),
    },
    extra=("station",),
    harmless=PRODUCT,
    stopping=r"discarded|expired|contaminated|empty|recalled|jete+|perime+|verworfen|abgelaufen",
)
STATIONS = Kind(
    "stations",
    ("station", "opens", "closes"),
    ("drugs",),
    None,
    "stations.",
    {
        "station": ("station|hood|isolator|cabinet|poste|hotte|werkbank", "name"),
        "opens": ("opens|open|open from|from|start|début|von", ""),
        "closes": ("closes|close|open until|until|to|end|fin|bis", ""),
        "drugs": ("drugs|allowed drugs|takes|médicaments|wirkstoffe", ""),
        **WEEKDAYS,
    },
    marks=("opens", "closes"),
    harmless=EQUIPMENT,
    stopping=OUT_OF_USE,
    extra=("weekdays",),
    resource="station",
)
