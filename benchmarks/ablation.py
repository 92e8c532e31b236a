"""`auto` without each of its parts in turn, on files where the parts matter."""

from contextlib import nullcontext
from unittest.mock import patch

from common import arguments, solved, table, warm_up

FILES = (
    *(f"vials/free/TRI_201_0{k}.txt" for k in (2, 7)),
    *(f"vials/paper/CL_{name}.json" for name in ("06_200_07", "07_050_02", "01_200_03")),
    *(f"vials/tight/CL_{name}.json" for name in ("06_050_01", "06_200_02", "07_200_02")),
    "vials/tight/TRI_201_02.json",
    *(f"packing-nd/{name}_0.vbp" for name in ("new_class3_250_5", "pan_class4_500_10")),
)
COLUMNS = "cpsched.search.vials.columns"
PARTS = {
    "local search": "cpsched.search.vials.toolkit.descend",
    "the pattern LP, and all below it": f"{COLUMNS}.Columns.steps",
    "beam": f"{COLUMNS}.Columns._beam",
    "dives": f"{COLUMNS}.dive",
    "the tree": f"{COLUMNS}.Columns.branch",
    "exact cover": "cpsched.search.vials.perfect.cover",
    "LNS": "cpsched.search.methods.auto._windows",
}

if __name__ == "__main__":
    options = arguments(__doc__, seconds=3, data=True).parse_args()
    warm_up()
    rows = []
    for part, name in {"nothing": None, **PARTS}.items():
        with patch(name, lambda *_: iter(())) if name else nullcontext():
            results = [solved(options, options.data / f, time_limit=options.seconds) for f in FILES]
        proved = sum(result.status == "optimal" for result in results)
        rows.append(
            (part, sum(r.objective for r in results), sum(r.bound for r in results), proved)
        )
    table(f"{len(FILES)} files", ("without", "vials", "bound", "proved"), rows)
