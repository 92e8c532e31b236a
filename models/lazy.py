"""CPMpy, imported at first use: it takes half a second, and compiled search does not need it."""

from importlib import import_module
from typing import Any


class _Cpmpy:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(import_module("cpmpy"), name)
        setattr(self, name, value)
        return value


cp: Any = _Cpmpy()
