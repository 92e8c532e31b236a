"""The sheets of a batch problem, and what people call their columns."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.errors import InputError, quoted
from cpsched.io.headers import WEEKDAYS, Kind
from cpsched.io.job_sheets import FAMILY, PENALTY, QUANTITY
from cpsched.io.mapping import field_in
from cpsched.io.unused.topics import EQUIPMENT, OUT_OF_USE

_UNNAMED = ("", "")  # the reader chooses the field's column, by more than its title
_OWN_CHOICE = dict.fromkeys(("deadline", "max_duration", "weight", "machines"), _UNNAMED)
_FURTHER = FAMILY | PENALTY | QUANTITY | _OWN_CHOICE
JOBS = Kind(
    "batch",
    ("duration", "size"),
    ("id", "due", "release"),
    "size",
    own_names=_FURTHER,
    extra=tuple(_FURTHER),
    shared="a batch",
)
UNSIZED = replace(JOBS, required=("duration",), amount=None)  # the sizes may have any names
ONE_BY_ONE = replace(UNSIZED, shared="")  # each job takes a whole machine
PAIRS = Kind(
    "pairs",
    ("first", "second"),
    (),
    prefix="compatible.",
    own_names={
        "first": ("first|a|job 1|job a|source|from", ""),
        "second": ("second|b|job 2|job b|target|to", ""),
    },
    textual=True,
)
MACHINES = Kind(
    "machines",
    ("name",),
    (),
    "capacity",
    "machines.",
    {
        "name": (
            "name|machine|machine name|oven|oven name|furnace|kiln|autoclave|nom|four|"
            "maschine|ofen",
            "id|machine id|oven id|resource|equipment|work center|work centre|line|anlage|no",
        ),
        "capacity": ("capacity|max capacity|max load|max size|size|capacité|kapazität", ""),
        "set_up_for": (
            "set up for|initial family|current family|first family|last family|initial state|"
            "initial setup|current setup|gerüstet für|rüstzustand",
            "",
        ),
        "open": _UNNAMED,
        "opens": ("opens|open from|from|start|starts|shift start|début|von|beginn", ""),
        "closes": ("closes|close|open until|until|to|end|ends|shift end|fin|bis|ende", ""),
        **WEEKDAYS,
    },
    marks=("name", "capacity"),
    extra=("capacity", "set_up_for", "open", "opens", "closes", "weekdays"),
    harmless=EQUIPMENT,
    stopping=OUT_OF_USE,
    resource="machine",
    tabs=("machines", "ovens", "furnaces", "fours", "maschinen", "öfen"),
)
SETUPS = Kind(
    "setups",
    ("before", "after"),
    (),
    prefix="setups.",
    own_names={
        "before": ("before|from|from family|family before|previous|avant|de|von|vorher", ""),
        "after": ("after|to|to family|family after|next|après|vers|nach|nachher", ""),
        "setup_time": (
            "time|setup time|setup|changeover time|changeover|duration|minutes|temps|durée|"
            "rüstzeit|zeit|dauer",
            "",
        ),
        "cost": ("cost|costs|setup cost|changeover cost|price|coût|kosten|rüstkosten", ""),
    },
    marks=("before", "after"),
    extra=("setup_time", "cost"),
    tabs=("setups", "changeovers", "rüstzeiten"),
)
SETUP_COSTS = replace(SETUPS, prefix="setup-costs.", tabs=("setup costs", "rüstkosten"))


def jobs_with(dimensions: Sequence[str]) -> Kind:
    """If a dimension is called "weight", what a job counts for is its "priority"."""
    heavy = "weight" in map(field_in, dimensions)
    further = {"priority" if heavy and k == "weight" else k: own for k, own in _FURTHER.items()}
    kind = replace(UNSIZED, own_names=further, extra=tuple(further))
    return replace(_with(kind, dimensions), required=("duration", *dimensions))


def machines_with(dimensions: Sequence[str]) -> Kind:
    if not dimensions:
        return MACHINES
    kind = replace(MACHINES, amount=None, extra=MACHINES.extra[1:])
    return replace(_with(kind, dimensions), extra=(*dimensions, *kind.extra))


def _with(kind: Kind, dimensions: Sequence[str]) -> Kind:
    for name in (name for name in dimensions if field_in(name) in kind.fields):
        raise InputError(f"a dimension cannot be called {quoted(name)}, as another field is")
    names = {**kind.own_names, **{name: (name, "") for name in dimensions}}
    return replace(kind, own_names=names, dimensions=tuple(dimensions))
