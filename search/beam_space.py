"""The tree that a family gives beam search."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from cpsched.problems.base import Solution

Node = TypeVar("Node")
Plan = TypeVar("Plan", bound=Solution, covariant=True)
Scores = NDArray[np.int64] | NDArray[np.float64]


@dataclass(frozen=True)
class Children:
    """The ways to extend one node, as arrays with an entry for each.

    `job` is the position in `problem.jobs` of the job placed next. `lower` and `upper` bound the
    objective below that child (in a sharper tree, `upper` is an estimate), and equal scores go to
    the smaller `tie`. `depth` counts the jobs placed before it, and `move` is the family's own
    name for the child.
    """

    job: NDArray[np.int64]
    lower: Scores
    upper: Scores
    tie: Scores
    depth: int
    move: NDArray[np.int64]


class BeamSpace(Protocol[Node, Plan]):
    """A tree in which a node fixes one more job than its parent, and implies a complete plan."""

    def root(self) -> Node: ...

    def branch(self, node: Node, depth: int) -> Children: ...

    def child(self, node: Node, depth: int, move: int) -> Node: ...

    def recover(self, node: Node, depth: int) -> Node:
        """A better node with `depth` jobs fixed, or the same one."""

    def key(self, node: Node, depth: int) -> object:
        """Equal for nodes that are the same."""

    def value(self, node: Node) -> float:
        """The family's objective for the node's plan."""

    def placed(self, node: Node, depth: int) -> Collection[str]: ...

    def plan(self, node: Node) -> Plan: ...
