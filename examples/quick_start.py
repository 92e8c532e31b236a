"""The six jobs of Billaut, Della Croce and Grosso, under three lateness limits."""

import cpsched as cs

jobs = [
    cs.Job("J1", duration=3, consumption=1, due=7),
    cs.Job("J2", duration=4, consumption=2, due=9),
    cs.Job("J3", duration=4, consumption=5, due=11),
    cs.Job("J4", duration=5, consumption=3, due=13),
    cs.Job("J5", duration=3, consumption=1, due=14),
    cs.Job("J6", duration=1, consumption=4, due=16),
]
for limit in (6, 5, 4):
    result = cs.solve(cs.VialProblem(jobs, lifetime=10, volume=10, max_lateness=limit))
    print(f"Q = {limit}: {result.status},", result.explanation or result.solution.vials)
