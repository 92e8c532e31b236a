"""The front of jobs scheduled against jobs in full, with one job that must not be cut."""

import cpsched as cs

problem = cs.generate_otif(14, inner=2, seed=1)
model = cs.OtifModel(problem)
model.add(lambda v: v.is_full("J3"))
for point in cs.solve(model).solution.front:
    print(point.scheduled, "scheduled,", point.full, "in full")

prizes = {job.id: (job.first, 2 * job.first + job.second) for job in problem.jobs}
print("the best prize found is", cs.collect_prizes(problem, prizes).prize)
