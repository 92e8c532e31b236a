"""How long the present thread may wait for a kernel to be compiled, and who is told."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from cpsched.deadline import Deadline

_here = threading.local()


class Patience(NamedTuple):
    """`statistics` gets the key "compiling". Within `stand_in()`, another thread takes over."""

    deadline: Deadline
    statistics: dict[str, object]
    stand_in: Callable[[], AbstractContextManager[None]] | None = None


@contextmanager
def with_patience(patience: Patience) -> Iterator[None]:
    before, _here.patience = present_patience(), patience
    try:
        yield
    finally:
        _here.patience = before


def present_patience() -> Patience | None:
    """None outside a solve, where a kernel is simply compiled when it is called."""
    return getattr(_here, "patience", None)
