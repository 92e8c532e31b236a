"""The audit's first seeds, and proof that it notices faults that are put in on purpose."""

import audit
import numpy as np
import pytest

from cpsched.models.pharmacy.demands import Demands
from cpsched.search.otif.toolkit import OtifToolkit
from cpsched.search.vials.patterns import PatternLP

SEEDS_A_TEST = 20


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        pytest.param(name, range(first, min(count, first + SEEDS_A_TEST)), id=f"{name}, {first}")
        for name, (_, count) in audit.TRIALS.items()
        for first in range(0, count, SEEDS_A_TEST)
    ],
)
def test_against_brute_force(name, seeds):
    for seed in seeds:
        audit.run(name, seed)


def _pricing_skips_jobs_priced_zero(patch):
    listed = PatternLP.listed

    def faulty(self, prices, aim):
        rows = self.rows
        self.rows = rows if aim.every else rows[prices.job[rows] > 0]
        found = yield from listed(self, prices, aim)
        self.rows = rows
        return found

    patch.setattr(PatternLP, "listed", faulty)


def _labelling_assumes_the_machine(patch):
    labelling = OtifToolkit.labelling

    def faulty(self):
        self.model.waives = lambda rule: False
        labelling(self)

    patch.setattr(OtifToolkit, "labelling", faulty)


def _no_order_can_precede_started_work(patch):
    from cpsched.models.pharmacy.data import DayData

    nothing = property(lambda self: np.zeros(len(self), bool), lambda self, value: None)
    patch.setattr(DayData, "instant", nothing, raising=False)


def _fragments_demand_nothing(patch):
    patch.setattr(Demands, "push", lambda *_: None)


def _cp_sat_is_trusted_with_its_own_gap(patch):
    from cpsched.backends import ortools

    configured = ortools.configured

    def faulty(request):
        solver = configured(request)
        solver.parameters.absolute_gap_limit = 1e-4
        return solver

    patch.setattr(ortools, "configured", faulty)
    patch.setattr(ortools.OrToolsBackend, "largest_trusted", 2**63, raising=False)


def _cp_sat_is_trusted_on_billions(patch):
    patch.setattr("cpsched.backends.ortools.LARGEST_FOR_CP_SAT", 2**63)


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (_pricing_skips_jobs_priced_zero, "vials: pricing"),
        (_labelling_assumes_the_machine, "otif: labelling"),
        (_no_order_can_precede_started_work, "pharmacy: overload"),
        (_fragments_demand_nothing, "pharmacy: waiting"),
        (_fragments_demand_nothing, "pharmacy: waste"),
        (_cp_sat_is_trusted_with_its_own_gap, "backends: cp_sat"),
        (_cp_sat_is_trusted_on_billions, "backends: cp_sat"),
    ],
)
def test_the_audit_catches(fault, name, monkeypatch):
    fault(monkeypatch)
    with pytest.raises(AssertionError):
        for seed in range(audit.TRIALS[name][1]):
            audit.run(name, seed)
