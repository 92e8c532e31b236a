"""An autoclave with arrivals: trays come back from theatre, and each needs one of two cycles."""

import cpsched as cs

# Synthetic trays. Times are minutes from the start of the shift.
arrivals = [0, 0, 10, 25, 40, 45, 70, 95, 100, 130, 150, 160]
trays = [
    cs.BatchJob(
        f"tray {k}",
        duration=30 if k % 3 else 45,
        size=2 + k % 4,
        due=arrival + 100,
        release=arrival,
        family="134 °C" if k % 3 else "121 °C",
    )
    for k, arrival in enumerate(arrivals, 1)
]
cooling = {("134 °C", "121 °C"): 10}
problem = cs.BatchProblem(trays, capacity=12, closed=[(120, 135)], setups=cooling)

model = cs.BatchModel(problem)
model.then_minimize(lambda v: v.batches_used)  # of the plans with the least lateness
result = cs.solve(model)

lateness, loads = result.objectives
print(f"lateness {lateness.value} ({lateness.status}), in {loads.value} loads")
for batch, (start, end) in zip(result.solution.batches, problem.spans(result.solution)):
    print(f"{start:3} to {end:3}: {', '.join(batch)}")
cs.plot(problem, result, "autoclave.png")
