"""A batch problem in which each job runs alone, solved by PyJobShop: FILE.json SECONDS.

It takes like machines with no setups; deadlines; and weighted tardiness or tardy jobs. It needs
`pip install pyjobshop`, and not cpsched, so it can have an environment of its own.
"""

import json
import sys
from pathlib import Path

import pyjobshop

if __name__ == "__main__":
    data = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    model = pyjobshop.Model()
    machines = [model.add_machine() for _ in data["machines"]]
    for row in data["jobs"]:
        hard = {"deadline": row["deadline"]} if "deadline" in row else {}
        job = model.add_job(row["weight"], row["release"], due_date=row["due"], **hard)
        task = model.add_task(job)
        for machine in machines:
            model.add_mode(task, machine, row["duration"])
    measure = {"tardiness": "total_tardiness", "tardy_jobs": "tardy_jobs"}[data["objective"]]
    model.set_objective(**{f"weight_{measure}": 1})
    found = model.solve(time_limit=float(sys.argv[2]), num_workers=2, display=False)
    print(json.dumps({"objective": found.objective, "status": found.status.value}))
