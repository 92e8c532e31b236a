"""An LNS neighbourhood of your own, competing with the built-in ones."""

import cpsched as cs


def both_ends(plan, size, rng):
    """Free the last vial and a few at random, and drain the last as far as possible."""
    last = len(plan.vials) - 1
    chosen = [last, *rng.permutation(last)[: size // 4]]
    jobs = [job for k in chosen for job in plan.vials[k]]
    return cs.Window(jobs, minimize=lambda v: v.load_of(last))


problem = cs.generate_vials(40, kind=6, seed=3)
result = cs.solve(problem, method=cs.LNS([both_ends]), max_iterations=25)
print(result.objective, "vials")
for name, row in result.statistics["neighbourhoods"].items():
    print(f"{name:15} {row['calls']:3} calls, {row['improvements']} improvements")
