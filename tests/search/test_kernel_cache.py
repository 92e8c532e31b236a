"""A cache of kernels that is damaged or full costs a compilation."""

import importlib
import sys

import pytest

SOURCE = "from cpsched.search.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def twice(file, monkeypatch, tmp_path):
    """Defines a kernel anew, calls it, and says whether it came from the cache."""
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(file(SOURCE, "toy_kernel.py").parent)

    def call():
        sys.modules.pop("toy_kernel", None)
        function = importlib.import_module("toy_kernel").twice
        assert function(21) == 42
        return bool(function.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("keep", [0, 40])
def test_a_damaged_cache_is_mended(twice, tmp_path, suffix, keep):
    assert (twice(), twice()) == (False, True)
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:keep])
    assert (twice(), twice()) == (False, True)


def test_a_full_disk(twice, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert (twice(), twice()) == (False, False)
