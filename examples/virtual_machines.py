"""Virtual machines packed onto hosts by CPU and memory, with replicas kept on different hosts."""

import networkx as nx

import cpsched as cs

services = {
    "web": (5, (4, 7.5)),
    "db": (3, (8, 61)),
    "cache": (4, (2, 30.5)),
    "batch": (4, (12, 15)),
}
machines, replicas = [], nx.Graph()
for service, (count, cpus_and_gigabytes) in services.items():
    names = [f"{service}-{k}" for k in range(count)]
    machines += [cs.Item(name, cpus_and_gigabytes) for name in names]
    if service in ("db", "cache"):
        replicas.update(nx.complete_graph(names))

model = cs.VialModel(cs.PackingProblem(machines, capacity=(32, 128)))
model.add(cs.keep_apart(replicas))
result = cs.solve(model)
print(result.objective, "hosts,", result.status)
for host in result.solution.vials:
    print(" ", *host)
