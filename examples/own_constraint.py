"""Your own constraints, and what happens when they contradict each other."""

import cpsched as cs

model = cs.VialModel(cs.generate_vials(20, eta=1.2, seed=1))
model.add(lambda v: v.vial_of("J1") != v.vial_of("J3"), "allergy")
model.add(lambda v: v.completion_of("J7") <= v.start_of("J2"), "J7 first")
model.add(cs.keep_together("J3", "J4"))

result = cs.solve(model, time_limit=5)
print(result.status, result.solution.vials)

model.add(cs.keep_together("J1", "J4"))
print(cs.solve(model).explanation)
