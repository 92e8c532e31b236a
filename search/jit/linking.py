"""Compiles a function that only kernels call no further than they need.

Numba optimises every function together with all that it calls, and makes machine code of it, so a
deep tree of calls is compiled many times over. Here that happens once, in the kernel. This reaches
into Numba, so with any version but the one that it was tried on, Numba is left to itself.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED_ON = (0, 68)


class _ForLinking(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        own = self._codegen
        names = (name for name in dir(own) if name[0] != "_" and name != "set_env")
        return SimpleNamespace(set_env=lambda *_: None, **{n: getattr(own, n) for n in names})

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


PIPELINE = _Pipeline if numba.version_info[:2] == _TRIED_ON else Compiler
