"""What one solve may spend: time, iterations and threads."""

from dataclasses import dataclass, field

from cpsched.deadline import Deadline


@dataclass
class Budget:
    deadline: Deadline = field(default_factory=Deadline)
    workers: int = 1
    max_iterations: int | None = None
    iterations: int = 0
    reserve: float = 0.0  # the last seconds, which are for the toolkit's `finish`

    @property
    def repeatable(self) -> bool:
        """With an iteration budget, no choice may depend on the wall clock."""
        return self.max_iterations is not None

    @property
    def spent(self) -> bool:
        counted_out = self.max_iterations is not None and self.iterations >= self.max_iterations
        return counted_out or self.deadline.remaining <= self.reserve

    def slice(self, seconds: float) -> Deadline:
        """A deadline for a step with a budget of work, which alone counts if repeatable."""
        seconds = min(seconds, self.deadline.remaining - self.reserve)
        return self.deadline if self.repeatable else self.deadline.within(seconds)
