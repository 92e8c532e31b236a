"""Rules that a day states, and that no plan for it will be held to."""

from collections.abc import Iterator

from cpsched.errors import named
from cpsched.problems.pharmacy.day import Day


def cautions(day: Day) -> Iterator[str]:
    yield from _on_orders(day)
    yield from _on_vials(day)
    if gone := sorted({o.station for o in day.outages if o.station > day.station_count}):
        yield f"there is no station {gone[0]}, so its outage does not apply."


def _on_orders(day: Day) -> Iterator[str]:
    started = {work.id: work.start for work in day.started}
    waiting = [job for job in day.jobs if job.id not in started]
    stability = {drug.name: drug.stability for drug in day.drugs}
    unlimited = (j.drug for j in waiting if j.given is not None and stability[j.drug] is None)
    if drugs := list(dict.fromkeys(unlimited)):
        yield (
            f"there is no dose stability for {named('drug', drugs)}, so the times of giving do "
            "not limit how early those doses are made."
        )
    if ids := [j.id for j in waiting if j.given is not None and j.given < j.due]:
        yield (
            f"the time of giving comes before the due time for {named('order', ids)}, but only "
            "the due time says when a dose has to be ready."
        )
    perishable = [job for job in day.jobs if stability[job.drug] is not None]
    if ids := [j.id for j in perishable if j.duration > stability[j.drug]]:
        yield f"the dose stability is shorter than the preparation for {named('order', ids)}."
    if ids := [j.id for j in perishable if j.id in started and started[j.id] < day.keeps_from(j)]:
        yield (
            f"work on {named('order', ids)} has started too early for the dose to keep until it "
            "is needed. To make a dose again, list it as a new order."
        )


def _on_vials(day: Day) -> Iterator[str]:
    if not day.split and (drugs := [drug.name for drug in day.drugs if drug.min_draw]):
        yield f"no dose is split, so the least draw of {named('drug', drugs)} does not apply."
    placed = [vial for vial in day.open_vials if vial.station is not None]
    if placed and not day.vials_stay:
        yield (
            f"any station may draw on {named('open vial', [vial.id for vial in placed])}. To keep "
            'each vial at its own, set sharing to "station".'
        )
    elif ids := [vial.id for vial in placed if (vial.station or 0) > day.station_count]:
        yield f"the station of {named('open vial', ids)} does not exist, so none can draw on it."
    if ids := [vial.id for vial in day.open_vials if vial.id in day.dropped]:
        yield (
            f"the plan may draw on {named('open vial', ids)}, though listed as dropped. Take a "
            "lost vial out of the open vials."
        )
