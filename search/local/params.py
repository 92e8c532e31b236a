"""The ways in which one try can search, and every value that has been tuned.

Energy has no unit. A whole group too much counts about 1 as a fault, and the objective counts in
the change that a typical move makes to it.
"""

from typing import NamedTuple


class Style(NamedTuple):
    """By default it squeezes: it demands a better objective at once, and mends what that breaks."""

    share: float = 1.0  # of the tries, until some have gained
    hot: float = 0.0  # the heat at which it begins; with any, it anneals, and demands nothing
    cold: float = 0.0  # and at which that ends
    care: float = 1.0  # the share of the steps that are careful
    strictness: float = 1.0  # what a fault counts at first
    adapting: float = 0.0  # how fast that follows the share of the time in which the plan is valid
    leniency: float = 1e-3  # and the least to which it falls
    growth: float = 0.6  # of a fault's weight, each time that a step cannot lessen it
    least_fault: float = 0.02  # for any breach at all
    appeal: float = 0.0  # what the objective counts
    pressure: float = 0.0  # and its excess over the target
    slope: float = 0.0  # what each group's lateness beyond the aim counts, beside the greatest
    aim: float = 1.0  # in mean durations below the best lateness
    haste: float = 0.0  # and each mean duration of work, where shorter plans are less late
    tidiness: float = 0.0  # what each mean duration of setups counts
    firmness: float = 0.1  # the fault of two jobs that may not meet, or of any such broken rule


FIRST_PLAN = Style(appeal=0.01, haste=0.05)
BUILDING = Style(strictness=1e4, appeal=1.0, slope=1.0, haste=1.0)

_ANNEAL = Style(strictness=5, adapting=0.1, growth=0.1, least_fault=0.003, appeal=1)
_ANNEAL = _ANNEAL._replace(slope=0.3, haste=0.1)
_LATE = Style(hot=1, cold=0.03, care=0.015, appeal=1, slope=1, haste=1)

# For an objective that is a sum.
SUMS = {
    "settle": _ANNEAL._replace(hot=0.03, cold=0.003, care=0.15),
    "squeeze": Style(pressure=30.0),
    "wander": _ANNEAL._replace(hot=0.15, cold=0.003, care=0.002),
    "press": Style(appeal=0.02, pressure=0.3),
    "anneal": _ANNEAL._replace(share=0.5, hot=0.3, cold=0.01, care=0.1),
}
# For a sum of what jobs and setups cost by when they run.
_TIMED = Style(care=0.0, appeal=1, strictness=400, adapting=0.02, leniency=200, least_fault=0.05)
_TIMED = _TIMED._replace(growth=0.05, tidiness=0.04)
TIMES = {
    "anneal": _TIMED._replace(hot=0.4, cold=0.01),
    "melt": _TIMED._replace(hot=1.5, cold=0.012),
    "settle": _TIMED._replace(share=0.5, hot=0.08, cold=0.003, care=0.002),
}
# For the greatest of several terms.
MAXIMA = {
    "squeeze": Style(),
    "anneal": Style(hot=0.1, cold=0.01, care=0.1, growth=0.1, firmness=1.0),
    "shake": Style(share=0.5, hot=0.03, cold=0.003, care=0.3, growth=0.1),
}
# For a machine's lateness or makespan alone.
LATENESS = {
    "supple": _LATE._replace(strictness=30, adapting=0.05, growth=0.05),
    "strict": _LATE._replace(share=0.5, strictness=300),
    "squeeze": Style(share=0.3, haste=1.5),
}
# The same on several machines, or where each job runs alone.
_FINE = LATENESS["strict"]._replace(share=1, hot=0.2, cold=0.01, care=0, aim=0.2)
SEQUENCING = {"fine": _FINE, "coarse": _FINE._replace(share=0.5, hot=1, cold=0.02, aim=0.5)}

WORK_A_SLICE = 2_000_000  # about 10 ms
WORK_A_JOB, WORK_A_TERM = 3_000, 150  # more, so that judging a plan after each takes a small share
PATIENCE = 10  # slices without a gain, after which the shortest squeeze ends
FIRST_COOLING, MOST_COOLING = 16, 0.6  # in slices; and as a share of the time that is left
COOLING_A_PAIR = 0.06  # slices for each pair of jobs; a sum of times gains more from a fresh start
SHORTLIST, DRAWN = 8, 4  # exchanges and other moves that a careful step prices in full
RETYPING = 0.5  # the chance that the groups of a move choose their types afresh
MANY_TYPES = 20  # from which that chance falls
BUILDING_REACH = 30  # the last groups that a job may join, if the order of groups matters
SPARE_SLOTS = 1.3  # times the groups of a plan, where rules are compiled for each slot
EXPLORING = 0.3  # the share of the tries that go by `Style.share` alone
