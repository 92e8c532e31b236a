"""A beam search that prefers, among children that look alike, to place large jobs early."""

import numpy as np

import cpsched as cs

problem = cs.generate_vials(60, kind=6, seed=1)
size = np.array([max(job.duration, job.consumption) for job in problem.jobs])


def large_first(children):
    return children.upper - 0.5 * size[children.job] / size.max()


for beam in (cs.BeamSearch(width=5), cs.BeamSearch(width=5, evaluate=large_first)):
    print(cs.solve(problem, method=beam).objective, "vials")
