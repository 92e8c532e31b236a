"""Rules as flat arrays, evaluated again only where a move has changed an input.

A numeric node holds its value. A constraint holds its violation: 0 if it is met, and otherwise
about `UNIT` for each typical move that it is away from that. A move is tried by `set_input` and
`flush`, and ends with `keep` or `undo`.
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Floats, Ints
from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform

NONE = -1
UNIT, MOST_VIOLATION, FAR = 1024, 2**40, 2**62

# These apply a function to the weighted sum of their children, which is kept up to date.
INPUT, SUM, AT_MOST, ZERO, NONZERO, TRUTH, ABS, FLOOR = range(8)
# These read all of their children again. GUARD is its second child, unless its first is 0.
MIN, MAX, GUARD, PRODUCT, ELEMENT, QUOTIENT = range(8, 14)

TOTAL, VALUE, OP, LEVEL, SEEN, QUEUED, PARENTS, STEP = range(8)  # the columns of `nodes`
CHILDREN, OFFSET, LOW, HIGH, PLACE, RAISED = range(6)  # of `shape`
EPOCH, LOGGED, BROKEN, TOP, HEAVY, DEBUG, WRONG, TRIES = range(8)  # the entries of `counts`


class Graph(NamedTuple):
    """Children come before their parents. Edges are rows of a node and a weight."""

    nodes: Ints
    parents: Ints
    shape: Ints
    children: Ints
    weight: Floats  # of a rule's root; 0 for any other node
    queue: Ints  # the nodes to evaluate, in a stretch for each level
    levels: Ints  # where each stretch begins, and where it ends now
    log: Ints  # rows of a node, and its total and value before the move
    broken: Ints  # roots
    heavy: Ints  # the roots whose weight is raised
    counts: Ints


@inline
def _remember(g: Graph, node: int) -> None:
    if g.nodes[node, SEEN] != g.counts[EPOCH]:
        g.nodes[node, SEEN], row = g.counts[EPOCH], g.counts[LOGGED]
        g.log[row, 0], g.log[row, 1] = node, g.nodes[node, TOTAL]
        g.log[row, 2], g.counts[LOGGED] = g.nodes[node, VALUE], row + 1


@inline
def _assign(g: Graph, node: int, value: int) -> None:
    nodes, change = g.nodes, value - g.nodes[node, VALUE]
    nodes[node, VALUE] = value
    for edge in range(nodes[node, PARENTS], nodes[node + 1, PARENTS]):
        parent = g.parents[edge, 0]
        if not nodes[parent, QUEUED]:
            _remember(g, parent)
            level, nodes[parent, QUEUED] = nodes[parent, LEVEL], 1
            g.queue[g.levels[level, 1]] = parent
            g.levels[level, 1] += 1
            g.counts[TOP] = max(g.counts[TOP], level)
        nodes[parent, TOTAL] += g.parents[edge, 1] * change


@inner
def _change_input(g: Graph, node: int, value: int) -> None:
    _remember(g, node)
    _assign(g, node, value)


@inline
def set_input(g: Graph, node: int, value: int) -> None:
    """`node` is `NONE` for an attribute that no rule reads."""
    if node != NONE and g.nodes[node, VALUE] != value:
        _change_input(g, node, value)


@inline
def _child(g: Graph, edge: int) -> int:
    return int(g.children[edge, 1] * g.nodes[g.children[edge, 0], VALUE])


@inner
def _scanned(g: Graph, node: int, op: int) -> int:
    first, stop = g.shape[node, CHILDREN], g.shape[node + 1, CHILDREN]
    value = _child(g, first)
    if op in (MIN, MAX):
        for edge in range(first + 1, stop):
            value = min(value, _child(g, edge)) if op == MIN else max(value, _child(g, edge))
        return value
    if op == ELEMENT:
        return _child(g, first + 1 + min(max(value, 0), stop - first - 2))
    other = _child(g, first + 1)
    if op == QUOTIENT:
        return value // other if other else 0
    return value * other if op == PRODUCT else other * (value != 0)


@inline
def _computed(g: Graph, node: int, total: int) -> int:
    op = g.nodes[node, OP]
    if op == AT_MOST or op == ZERO:
        excess = total if op == AT_MOST else abs(total)
        if excess <= 0:
            return 0
        return UNIT // 2 + int(min(MOST_VIOLATION, excess * (UNIT / 2) / g.nodes[node, STEP]))
    if op >= MIN:
        return _scanned(g, node, op)
    if op == NONZERO or op == TRUTH:
        return (UNIT if op == NONZERO else 1) * (total == 0)
    return total if op == SUM else abs(total) if op == ABS else total // g.nodes[node, STEP]


@inner
def _summed(g: Graph, node: int) -> int:
    total = g.shape[node, OFFSET]
    for edge in range(g.shape[node, CHILDREN], g.shape[node + 1, CHILDREN]):
        total += _child(g, edge)
    return int(total)


@inner
def flush(g: Graph) -> float:
    """Evaluate what the inputs have changed. Returns the change in weighted violation, in units."""
    change, level = 0.0, 1
    while level <= g.counts[TOP]:
        for at in range(g.levels[level, 0], g.levels[level, 1]):
            node = g.queue[at]
            g.nodes[node, QUEUED] = 0
            value = _computed(g, node, g.nodes[node, TOTAL])
            if value != g.nodes[node, VALUE]:
                change += g.weight[node] * (value - g.nodes[node, VALUE])
                _assign(g, node, value)
        g.levels[level, 1] = g.levels[level, 0]
        level += 1
    g.counts[TOP] = 0
    g.counts[TRIES] += 1
    for node in range(len(g.weight) if g.counts[DEBUG] else 0):
        if g.nodes[node, OP] != INPUT:
            g.counts[WRONG] += g.nodes[node, VALUE] != _computed(g, node, _summed(g, node))
    return change / UNIT


@inner
def undo(g: Graph) -> None:
    for row in range(g.counts[LOGGED]):
        node = g.log[row, 0]
        g.nodes[node, TOTAL], g.nodes[node, VALUE] = g.log[row, 1], g.log[row, 2]
    g.counts[LOGGED] = 0
    g.counts[EPOCH] += 1


@inline
def _list_if_broken(g: Graph, root: int) -> None:
    place, count = g.shape[root, PLACE], g.counts[BROKEN]
    if g.nodes[root, VALUE] and place == NONE:
        g.broken[count], g.shape[root, PLACE], g.counts[BROKEN] = root, count, count + 1
    elif not g.nodes[root, VALUE] and place != NONE:
        last = g.broken[count - 1]
        g.broken[place], g.shape[last, PLACE] = last, place
        g.shape[root, PLACE], g.counts[BROKEN] = NONE, count - 1


@inner
def keep(g: Graph) -> None:
    for row in range(g.counts[LOGGED]):
        if g.weight[g.log[row, 0]]:
            _list_if_broken(g, g.log[row, 0])
    g.counts[LOGGED] = 0
    g.counts[EPOCH] += 1


@kernel
def evaluate_all(g: Graph) -> None:
    for node in range(len(g.weight)):
        if g.nodes[node, OP] != INPUT:
            g.nodes[node, TOTAL] = _summed(g, node)
            g.nodes[node, VALUE] = _computed(g, node, g.nodes[node, TOTAL])
        if g.weight[node]:
            _list_if_broken(g, node)


@kernel
def set_inputs(g: Graph, nodes: Ints, values: Ints) -> None:
    for i in range(len(nodes)):
        set_input(g, nodes[i], values[i])
    flush(g)
    keep(g)


@inline
def cost_of(g: Graph, root: int) -> float:
    return float(g.weight[root] * g.nodes[root, VALUE] / UNIT)


@inner
def broken_cost(g: Graph) -> float:
    cost = 0.0
    for place in range(g.counts[BROKEN]):
        cost += cost_of(g, g.broken[place])
    return cost


@inline
def raise_weight(g: Graph, root: int, growth: float) -> None:
    g.weight[root] += growth
    if not g.shape[root, RAISED]:
        g.shape[root, RAISED], g.heavy[g.counts[HEAVY]] = 1, root
        g.counts[HEAVY] += 1


@inner
def fade_weights(g: Graph, memory: float) -> None:
    kept = 0
    for place in range(g.counts[HEAVY]):
        root = g.heavy[place]
        g.weight[root] = 1 + (g.weight[root] - 1) * memory
        g.shape[root, RAISED], g.heavy[kept] = g.weight[root] > 1.01, root
        kept += g.shape[root, RAISED]
    g.counts[HEAVY] = kept


@inline
def _wanted_of_sum(g: Graph, node: int, want: int, random: Bits) -> int:
    """The change in a node's total that changes its value as wanted."""
    op, total = g.nodes[node, OP], g.nodes[node, TOTAL]
    either = 1 if uniform(random) < 0.5 else -1
    if op == AT_MOST:
        return -total if want < 0 else 1 - total
    if op == ZERO or op == NONZERO or op == TRUTH:
        return -total if total else either if op != TRUTH else 1
    if op == ABS:
        return want if total > 0 else -want if total < 0 else want * either
    return want * g.nodes[node, STEP] if op == FLOOR else want


@inner
def _movable_child(g: Graph, node: int, want: int, random: Bits) -> int:
    """The edge to a random child that can move its node the wanted way."""
    op, first = g.nodes[node, OP], g.shape[node, CHILDREN]
    decisive = (op == MAX and want < 0) or (op == MIN and want > 0)
    chosen, seen = NONE, 0
    for edge in range(first, g.shape[node + 1, CHILDREN]):
        child, value = g.children[edge, 0], g.nodes[g.children[edge, 0], VALUE]
        up = (want > 0) == (g.children[edge, 1] > 0)
        able = value < g.shape[child, HIGH] if up else value > g.shape[child, LOW]
        if op > GUARD:
            able = g.shape[child, LOW] < g.shape[child, HIGH]
        if able and not (decisive and _child(g, edge) != g.nodes[node, VALUE]):
            seen += 1
            chosen = edge if seen == 1 or below(random, seen) == 0 else chosen
    return chosen


@inner
def blame(g: Graph, root: int, random: Bits) -> tuple[int, int]:
    """An input that bears on a broken rule, or `NONE`, and a value for it that would help."""
    node, want = root, -1
    while g.nodes[node, OP] != INPUT:
        op = g.nodes[node, OP]
        want = _wanted_of_sum(g, node, want, random) if op < MIN else want
        edge = _movable_child(g, node, want, random) if want else NONE
        if edge == NONE:
            return NONE, 0
        node, weight = g.children[edge, 0], g.children[edge, 1]
        size = -(-abs(want) // abs(weight))
        want = size if (want > 0) == (weight > 0) else -size
        if op > GUARD and (g.shape[node, HIGH] == 1 or uniform(random) < 0.5):
            value = g.nodes[node, VALUE]
            up = value <= g.shape[node, LOW] or (
                value < g.shape[node, HIGH] and uniform(random) < 0.5
            )
            want = 1 if up else -1
    return node, min(max(g.nodes[node, VALUE] + want, g.shape[node, LOW]), g.shape[node, HIGH])


@inner
def try_own(g: Graph, node: int, value: int, ceiling: float) -> float:
    """Give a rule's own variable this value, if that adds no more than `ceiling` to the cost."""
    set_input(g, node, value)
    change = flush(g)
    if change <= ceiling:
        keep(g)
        return change
    undo(g)
    return 0.0
