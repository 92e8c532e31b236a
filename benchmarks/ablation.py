"""`auto` without each of its parts in turn, on files where the parts matter."""

from contextlib import nullcontext
from unittest.mock import patch

from common import arguments, solved, table, warm_up

FILES = (
    "vials/free/TRI_201_02.txt", "vials/free/TRI_201_07.txt", "vials/paper/CL_06_200_07.json",
    "vials/paper/CL_07_050_02.json", "vials/paper/CL_01_200_03.json", "vials/tight/CL_06_050_01.json",
    "vials/tight/CL_06_200_02.json", "vials/tight/CL_07_200_02.json", "vials/tight/TRI_201_02.json",
    "packing-nd/new_class3_250_5_0.vbp", "packing-nd/pan_class4_500_10_0.vbp",
)  # fmt: skip
COLUMNS = "cpsched.search.vials.columns"
PARTS = {
    "local search": "cpsched.search.vials.toolkit.descend",
    "the pattern LP, and all below it": f"{COLUMNS}.Columns.steps",
    "beam": f"{COLUMNS}.Columns._beam",
    "dives": f"{COLUMNS}.dive",
    "partition": f"{COLUMNS}.Columns._partition",
    "exact cover": f"{COLUMNS}.Columns._perfect",
    "LNS": "cpsched.search.portfolio._windows",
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
