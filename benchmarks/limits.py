"""Whether the time limit holds on the largest inputs, each in a process of its own (Linux)."""

import random
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from common import arguments, measured, table

import cpsched as cs

MILLION, HUGE = 1_000_000, 10**12
draw = random.Random(1).randint


def vials(count: int, room: int = 1_000) -> cs.VialProblem:
    sizes = (draw(room // 10, room // 2) for _ in range(2 * count))
    jobs = [cs.Job(str(k), next(sizes), next(sizes), draw(0, room)) for k in range(count)]
    return cs.VialProblem(jobs, room, room, "min")


def packing(count: int, dimensions: int = 1, types: int = 0) -> object:
    items = [cs.Item(str(k), [draw(1, 500) for _ in range(dimensions)]) for k in range(count)]
    kinds = [
        cs.VialType(str(k), [draw(500, 1_500) for _ in range(dimensions)], draw(50, 150))
        for k in range(types)
    ]
    return cs.PackingProblem(items, None if types else [1_000] * dimensions, kinds)


def oven(count: int, families: int = 0, closed: int = 0, pairs: int = 0, **rest: object) -> object:
    jobs = [
        cs.BatchJob(str(k), draw(1, 99), draw(1, 10), draw(0, 30 * count), 0, family)
        for k in range(count)
        for family in [f"f{k % families}" if families else None]
    ]
    compatible = [(draw(0, count - 1), draw(0, count - 1)) for _ in range(pairs)] or None
    periods = [(300 * k, 300 * k + 20) for k in range(closed)]
    return cs.BatchProblem(jobs, 10, compatible, closed=periods, **rest)


def day(
    count: int,
    drugs: int = 30,
    stations: int = 0,
    dose: int = 250,
    sizes: int = 2,
    periods: int = 0,
    opened: int = 0,
    **rest: object,
) -> object:
    stations = stations or min(1_000, 1 + count // 40)
    prices = [(100 - 99 * k // sizes, 100 - 90 * k // sizes) for k in range(sizes)]
    known = [cs.Drug(f"d{g}", 240, prices) for g in range(drugs)]
    starts = [15 * k // stations for k in range(count)]
    orders = [
        cs.Order(str(k), f"d{k % drugs}", draw(dose // 2, dose), 10, at, at + 120)
        for k, at in enumerate(starts)
    ]
    hours = [(60 * k, 60 * k + 55) for k in range(periods)] or None
    left = [cs.OpenVial(f"o{k}", f"d{k % drugs}", 30, draw(0, 240)) for k in range(opened)]
    hoods = [cs.Station(None, hours)] * stations
    return cs.PharmacyProblem(orders, known, hoods, open_vials=left, **rest)


def slot(count: int, horizon: int = 1_000) -> object:
    jobs = [
        cs.OtifJob(str(k), 0, draw(1, horizon), draw(1, horizon // 20), draw(0, horizon // 20))
        for k in range(count)
    ]
    return cs.OtifProblem(jobs, horizon)


INPUTS: dict[str, Callable[[], object]] = {
    "vials, 100,000 jobs": lambda: vials(100_000),
    "vials, 1,000,000 jobs": lambda: vials(MILLION),
    "vials, 1,000 jobs, numbers of 10¹²": lambda: vials(1_000, HUGE // 1_000),
    "packing, 1,000,000 items": lambda: packing(MILLION),
    "packing, 10,000 items, 100 dimensions": lambda: packing(10_000, 100),
    "packing, 100,000 items, 100 dimensions": lambda: packing(100_000, 100),
    "packing, 100,000 items, 5 types": lambda: packing(100_000, 2, 5),
    "packing, 5,000 items, 5,000 types": lambda: packing(5_000, 3, 5_000),
    "oven, 100,000 jobs": lambda: oven(100_000),
    "oven, 1,000,000 jobs": lambda: oven(MILLION),
    "oven, 2,000 families with setups": lambda: oven(2_000, 2_000, setups=2),
    "oven, 5,000 families with setups": lambda: oven(5_000, 5_000, setups=2),
    "oven, 50,000 jobs of 5 families": lambda: oven(50_000, 5, setups=2),
    "oven, 50,000 families": lambda: oven(50_000, 50_000),
    "oven, 100,000 jobs of 5 families": lambda: oven(100_000, 5),
    "oven, 10,000 jobs, 10,000 closed periods": lambda: oven(10_000, closed=10_000),
    "oven, 50,000 jobs, 200,000 compatible pairs": lambda: oven(50_000, pairs=200_000),
    "ovens, 100,000 jobs on 10": lambda: oven(100_000, machines=10, objective="tardiness"),
    "ovens, 10,000 jobs on 200": lambda: oven(10_000, 5, setups=2, machines=200),
    "vials, 100,000 jobs on 3 lines": lambda: replace(
        vials(100_000), machines=3, max_lateness="min"
    ),
    "day, 10,000 orders": lambda: day(10_000),
    "day, 1,000,000 orders": lambda: day(MILLION),
    "day, 5,000 orders, 1,000 stations": lambda: day(5_000, stations=1_000, sharing="station"),
    "day, 1,000 stations of 100 periods": lambda: day(5_000, stations=1_000, periods=100),
    "day, 1,000 orders of 1,000 vials": lambda: day(1_000, dose=100_000),
    "day, 2,000 drugs with setups": lambda: day(2_000, 2_000, setups=2),
    "day, 1,000 orders, 50 sizes a drug": lambda: day(1_000, sizes=50),
    "day, 1,000 orders, 20,000 open vials": lambda: day(1_000, opened=20_000),
    "slot, 10,000 jobs": lambda: slot(10_000),
    "slot, 1,000,000 jobs": lambda: slot(MILLION),
    "slot, 1,000 jobs, numbers of 10¹²": lambda: slot(1_000, HUGE),
}


def timed(name: str, seconds: float) -> list[object]:
    for small in (
        vials(30),
        oven(30, 2, setups=1),
        oven(30, machines=2),
        day(30),
        slot(30),
    ):  # imports and kernels
        cs.solve(small, time_limit=0.05)
    problem, began = INPUTS[name](), time.monotonic()
    try:
        answer = cs.solve(problem, time_limit=seconds).status
    except cs.InputError:
        answer = "refused"
    return [answer, round(time.monotonic() - began, 1)]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=1)
    parser.add_argument("names", nargs="*", default=[""], help="parts of the inputs' names")
    options = parser.parse_args()
    code = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import limits\n"
    rows = []
    for name in (name for name in INPUTS if any(part in name for part in options.names)):
        found, peak = measured(f"{code}found = limits.timed({name!r}, {options.seconds})")
        print(name, *found, peak, file=sys.stderr)
        rows.append([name, *found, peak])
    table(f"With a limit of {options.seconds:g} s", ("input", "answer", "s", "MB"), rows)
