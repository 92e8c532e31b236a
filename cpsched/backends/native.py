"""What the HiGHS back end shares with search, which uses HiGHS without CPMpy."""

from typing import Any

from cpsched.deadline import Deadline


def run_until(highs: Any, deadline: Deadline) -> None:
    """Run a mixed-integer solve that ends with the deadline, even one cancelled meanwhile."""
    highs.setOptionValue("time_limit", max(1e-3, deadline.remaining))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.expired))
    highs.run()
