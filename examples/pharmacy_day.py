"""Plan a synthetic day, then plan again at noon when an urgent order arrives."""

import dataclasses
from pathlib import Path

import cpsched as cs

data = Path(__file__).parent / "data" / "unit"
sheets = {"drugs": data / "drugs.csv", "stations": data / "stations.csv"}
day = cs.read(data / "orders.csv", **sheets, sharing="station", start="2026-03-04 08:00")
morning = cs.solve(day, time_limit=3)
for practice, (cost, _, saving) in cs.savings(day, morning).items():
    print(f"{saving / cost:.1%} cheaper than {practice}")

noon = 4 * 60  # minutes from 08:00
urgent = cs.Order("urgent", "drug-A", dose=35, duration=10, release=noon, due=noon + 45)
changed = dataclasses.replace(day, jobs=[*day.jobs, urgent]).replan(morning.solution, noon)
afternoon = cs.solve(changed, start=morning, time_limit=3)
print(len(changed.started), "orders had started; the rest cost", afternoon.objective)
print(len(cs.changes(morning, afternoon)), "orders have changed")
cs.write_report(changed, afternoon, "afternoon.html")
