"""Three ovens with shifts and setups, from sheets to a chart and a load list for each."""

import cpsched as cs

# The sheets are synthetic. Times count in minutes from the start, a Monday.
problem = cs.read(
    "examples/data/shop/jobs.csv",
    machines="examples/data/shop/machines.csv",
    setups="examples/data/shop/setups.csv",
    setups_need="open",
    objective={"tardiness": 1, "setup_cost": 10},
    start="2026-03-02 06:00",
)
result = cs.solve(problem, time_limit=1)

print(f"{result.status}: {result.objective}, from {problem.measures_of(result.solution)}")
for run in problem.runs(result.solution):
    jobs = " ".join(job.id for job in run.jobs)
    print(f"{run.machine:12} {run.start:5} to {run.end:5}  {run.family:9} {jobs}")
cs.plot(problem, result, "ovens.png")
cs.write_report(problem, result, "ovens.html")
