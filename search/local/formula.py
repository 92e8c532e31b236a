"""All that is said of one group, as a short program that runs on many candidate groups at once.

A register is a row of lanes, and a lane is one candidate. Each instruction is a plain loop over
the lanes, so that interpreting costs little and the processor's vector units do the work. The
first registers hold the summaries, and the next ones the other inputs.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints, Records, record_type
from cpsched.search.jit.kernels import inline, inner
from cpsched.search.local.forms import LOWEST

SUM, MAX, CLASSES = range(3)  # how a summary is put together from parts
COUNT, LENGTH = range(2)  # the summaries that every formula has

# With x = wa * a + c and y = wb * b: x + y; x * y; the greater and the lesser of x and y + u; the
# quotient of x and y, rounded down; the bits in a; and an entry of the tables from u to u + wb.
ADD, MULTIPLY, GREATER, LESSER, DIVIDE, BITS, LOOK_UP = range(7)
# These are 0 unless x + y is above 0. Then: 1; a fault of u for each unit; and nearly 1, growing.
STEP, FAULT, SOFT_STEP = range(7, 10)
SOFTNESS = 0.5  # the share of a soft step that depends on how far it is passed

INSTRUCTION = record_type("op to a b", "wa wb c u")
REGISTERS = record_type("cost guide peak opens closes limit by_number by_type by_machine")


class Formula(NamedTuple):
    code: Records
    named: Records  # one row: the registers of inputs and results, or the first of several
    joins: Ints  # by summary: SUM, MAX or CLASSES
    rows: Ints  # by group number and summary, the row of `by_job`
    by_job: Floats  # a last column stands for no job
    by_number: Floats  # by group number and input; one row if numbers do not matter
    by_type: Floats
    by_machine: Floats
    tables: Floats
    results: Ints  # the registers of the faults, and then of what the interpreter reads
    faults: int  # how many


@inline
def joined(join: int, a: float, b: float) -> float:
    if join == SUM:
        return a + b
    return max(a, b) if join == MAX else float(np.int64(a) | np.int64(b))


@inline
def of_nothing(join: int) -> float:
    return LOWEST if join == MAX else 0.0


@inline
def set_inputs(
    f: Formula, registers: Floats, lane: int, number: int, kind: int, machine: int
) -> None:
    """What a lane's group has by its number, its type and its machine."""
    named, row = f.named[0], min(number, len(f.by_number) - 1)
    for i in range(f.by_number.shape[1]):
        registers[named.by_number + i, lane] = f.by_number[row, i]
    for i in range(f.by_type.shape[1]):
        registers[named.by_type + i, lane] = f.by_type[kind, i]
    for i in range(f.by_machine.shape[1]):
        registers[named.by_machine + i, lane] = f.by_machine[machine, i]


@inline
def _bits(mask: float) -> float:
    x = np.int64(mask)
    x -= (x >> 1) & 0x5555555555555555
    x = (x & 0x3333333333333333) + ((x >> 2) & 0x3333333333333333)
    x = (x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F
    x += x >> 8
    x += x >> 16
    return float((x + (x >> 32)) & 0x7F)


@inner
def run(code: Records, tables: Floats, registers: Floats, lanes: int, least_fault: float) -> None:
    """Any fault at all counts `least_fault`, which gathers faults into few groups."""
    for i in range(len(code)):
        own = code[i]
        op, wa, wb, c, u = own.op, own.wa, own.wb, own.c, own.u
        to, a, b = registers[own.to], registers[own.a], registers[own.b]
        if op == FAULT:
            for k in range(lanes):
                z = wa * a[k] + c + wb * b[k]
                to[k] = least_fault + z * u if z > 0 else 0.0
        elif op == ADD:
            for k in range(lanes):
                to[k] = wa * a[k] + c + wb * b[k]
        elif op == MULTIPLY:
            for k in range(lanes):
                to[k] = (wa * a[k] + c) * (wb * b[k])
        elif op == GREATER:
            for k in range(lanes):
                to[k] = max(wa * a[k] + c, wb * b[k] + u)
        elif op == LESSER:
            for k in range(lanes):
                to[k] = min(wa * a[k] + c, wb * b[k] + u)
        elif op == STEP:
            for k in range(lanes):
                to[k] = 1.0 if wa * a[k] + c + wb * b[k] > 0 else 0.0
        elif op == SOFT_STEP:
            for k in range(lanes):
                z = max(0.0, wa * a[k] + c + wb * b[k])
                to[k] = 1 - SOFTNESS * u / (z + u) if z > 0 else 0.0
        elif op == BITS:
            for k in range(lanes):
                to[k] = _bits(a[k])
        elif op == DIVIDE:
            for k in range(lanes):
                to[k] = np.floor((wa * a[k] + c) / (wb * b[k])) if wb * b[k] else 0.0
        else:
            for k in range(lanes):
                place = min(max(wa * a[k] + c, 0.0), wb)
                to[k] = tables[0 if math.isnan(place) else int(u + place)]
