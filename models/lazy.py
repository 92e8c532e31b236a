"""CPMpy, imported at first use: it takes half a second, and compiled search does not need it."""

from typing import TYPE_CHECKING


class _Cpmpy:
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        import cpmpy

        setattr(self, name, value := getattr(cpmpy, name))
        return value


if TYPE_CHECKING:
    import cpmpy as cp
else:
    cp = _Cpmpy()

__all__ = ["cp"]
