"""Compiled kernels on disk, each filed under the source that it was compiled from.

Numba renews a kernel only when the kernel's own file changes. But its machine code also holds the
functions, constants and tuples that it takes from other files. So the names of our cache files end
in a digest of the whole package, and after an upgrade no old file is ever opened.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from cpsched import errors, models, search

log = logging.getLogger("cpsched")


def source_digest() -> str:
    """Of every module of the package, as it is on disk now; empty if they are not plain files."""
    # In a checkout, the three folders lie side by side.
    folders = {Path(own.__file__ or "").resolve().parent for own in (errors, models, search)}
    digest, paths = hashlib.sha256(), {path for own in folders for path in own.rglob("*.py")}
    for path in sorted(paths):
        with suppress(OSError):  # an editor's lock file
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16] if paths else ""


SOURCE = source_digest()


class _NamedBySource(CompileResultCacheImpl):
    def get_filename_base(self, *arguments: Any) -> str:
        return f"{super().get_filename_base(*arguments)}.{SOURCE}"


class KernelCache(FunctionCache):
    """A cache that is damaged, full or unwritable costs a compilation, and nothing else."""

    _impl_class = _NamedBySource

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # or saving would trip over the same index
            return None

    def holds(self, signature: Any, context: Any) -> bool:
        try:
            key = self._index_key(signature, context.codegen())
            return self._cache_file.load(key) is not None
        except Exception:
            return False

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if source_digest() != SOURCE:  # upgraded under this process, whose modules may be mixed
            return
        try:
            super().save_overload(signature, compiled)
            self._remove_older()
        except Exception as error:
            log.info("A compiled kernel could not be kept: %s", error)
            with suppress(OSError):
                self.flush()  # the index is written first, and may now point at older code

    def _remove_older(self) -> None:
        """This kernel's files from other sources, which pip leaves behind."""
        name = self._impl.filename_base.rpartition("-")[0]  # a line number follows
        for path in Path(self.cache_path).glob(f"{name}-*.nb[ic]"):
            if SOURCE not in path.name:
                with suppress(OSError):
                    path.unlink()

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "KernelCache | None":
        """None if there is nowhere to write, or if Numba would not file it under its source."""
        try:
            cache = cls(function)
            filed = bool(SOURCE) and SOURCE in cache._cache_file._index_name  # noqa: SLF001
        except Exception as error:
            log.info("Compiled kernels cannot be kept: %s", error)
            return None
        return cache if filed else None
