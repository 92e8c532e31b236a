"""The beam and the windows beside `auto`, on 200 dated jobs: from files, or newly drawn."""

from statistics import fmean

from common import arguments, dated_problems, files, table, warm_up

import cpsched as cs

METHODS = {name: name for name in ("auto", "lns", "rbs", "rbs-mh")}
METHODS |= {"the paper's beam": cs.BeamSearch()}

if __name__ == "__main__":
    options = arguments(__doc__, seconds=10, data=True).parse_args()
    warm_up()
    if options.data:
        paths = (path for name in ("paper", "tight") for path in files(options, f"vials/{name}"))
        problems = [cs.read(path) for path in paths if path.stem.endswith("_200_01")]
    else:
        problems = dated_problems()
    runs = {
        name: [cs.solve(problem, method=method, time_limit=options.seconds) for problem in problems]
        for name, method in METHODS.items()
    }
    rows = []
    for name, results in runs.items():
        vials = sum(result.objective for result in results)
        above = fmean(100 * (r.objective / a.objective - 1) for r, a in zip(results, runs["auto"]))
        rows.append([name, vials, above, fmean(result.seconds for result in results), None, None])
        if name == "lns":
            kinds = [row for r in results for row in r.statistics["neighbourhoods"].values()]
            building = sum(r.build_seconds for r in results) / sum(k["seconds"] for k in kinds)
            pace = sum(kind["calls"] for kind in kinds) / sum(r.seconds for r in results)
            rows[-1][-2:] = round(pace), round(100 * building)
    header = ("method", "vials", "% above auto", "mean s", "windows a second", "% building them")
    table(f"{len(problems)} instances", header, rows)
