"""Three back ends on the whole model of three small instances."""

import cpsched as cs

instances = {f"seed {seed}": cs.generate_vials(12, kind=6, seed=seed) for seed in range(3)}
comparison = cs.compare(instances, ["exact"], ["ortools", "pysat", "highs"], time_limit=3)
for row in comparison.summary():
    print(
        "{backend:8} {proved} proved, {build_seconds} s building, {solve_seconds} s solving".format(
            **row
        )
    )
comparison.plot_convergence("convergence.png")
