"""The built-in fragments that vials and batches share."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

from cpsched.models.groups.variables import GroupVariables

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def families(v: GroupVariables[Any]) -> Iterator[Expression]:
    """Only jobs of one family share a vial or batch."""
    for a, b in combinations(v.problem.jobs, 2):
        if a.family != b.family:
            yield v.group_of(a.id) != v.group_of(b.id)
