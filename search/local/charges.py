"""The terms of an objective that a tariff can take, however they are spelt."""

from collections.abc import Container, Mapping

from cpsched.models.groups.tariff import FAR, Tariff
from cpsched.models.rules.graph import Node, Read

_WEIGHTS = {"lateness": "lateness", "makespan": "makespan", "setup cost": "change"}


class Charges:
    def __init__(self, number: Mapping[str, int], optional: Container[str]) -> None:
        self._number, self._optional = number, optional
        self.tariff = Tariff.free(len(number))

    def take(self, weight: int, node: Node) -> int | None:
        """If the term fits in the tariff, put it there, and return the constant that is left."""
        tariff = self.tariff
        if isinstance(node, Read) and (name := _WEIGHTS.get(node.attribute.kind)) and weight > 0:
            self.tariff = tariff._replace(**{name: getattr(tariff, name) + weight})
            return 0
        if (job := _ending(node)) is not None:
            tariff.pace[self._number[job]] += weight
            return 0
        if node.op == "<=" and node.weights in ((1,), (-1,)) and (job := _ending(node.args[0])):
            on_time = node.weights == (1,)
            if not self._is_due(job, -node.offset if on_time else node.offset - 1):
                return None
            tariff.fee[self._number[job]] += -weight if on_time else weight
            return weight * on_time
        return self._take_tardiness(weight, node) if node.op == "max" else None

    def _take_tardiness(self, weight: int, node: Node) -> int | None:
        """The greater of a number, and a multiple of a job's end plus another."""
        floor, *others = sorted(node.args, key=lambda arg: arg.op != "sum" or bool(arg.args))
        if floor.op != "sum" or floor.args or len(others) != 1:
            return None
        slope, offset, end = 1, 0, others[0]
        if end.op == "sum" and len(end.args) == 1:
            slope, offset, end = end.weights[0], end.offset, end.args[0]
        due, rest = divmod(floor.offset - offset, slope)
        if slope < 0 or rest or (job := _ending(end)) is None or not self._is_due(job, due):
            return None
        self.tariff.rate[self._number[job]] += weight * slope
        return weight * floor.offset

    def _is_due(self, job: str, due: int) -> bool:
        """Give the job this due date, unless it has another. One that is left out ends at 0."""
        dues, j = self.tariff.due, self._number[job]
        fits = dues[j] in (due, FAR) and abs(due) < FAR and (due >= 0 or job not in self._optional)
        dues[j] = due if fits else dues[j]
        return bool(fits)


def _ending(node: Node) -> str | None:
    """The job, if the node is its end."""
    return node.attribute.job if isinstance(node, Read) and node.attribute.kind == "end" else None
