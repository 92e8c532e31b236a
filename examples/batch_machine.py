"""An oven, solved by three models, and then for its makespan with a compatibility graph."""

import networkx as nx

import cpsched as cs

problem = cs.generate_batch(10, seed=2)
for formulation in ("default", "mip", "cp"):
    result = cs.solve(cs.BatchModel(problem, formulation), method="exact")
    print(f"{formulation:8} {result.status} {result.objective} in {result.seconds:.1f} s")

ids = [job.id for job in problem.jobs]
same_temperature = nx.union(nx.complete_graph(ids[:5]), nx.complete_graph(ids[5:]))
result = cs.solve(cs.BatchProblem(problem.jobs, 10, same_temperature, objective="makespan"))
print("makespan", result.objective, result.solution.batches)
