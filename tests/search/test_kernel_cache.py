"""A cache of kernels that is damaged, full or from other source costs a compilation."""

import importlib
import os
import shutil
import subprocess
import sys

import pytest

SOURCE = "from cpsched.search.jit.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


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


def test_a_numba_that_names_its_files_otherwise_gets_no_cache(twice, monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl.filename_base", "kernel")
    assert (twice(), twice()) == (False, False)


def test_nothing_is_kept_once_the_source_has_changed_under_the_process(twice, monkeypatch):
    monkeypatch.setattr("cpsched.search.jit.kernel_cache.source_digest", lambda: "upgraded")
    assert (twice(), twice()) == (False, False)


CALLER = """
from cpsched.search import callee
from cpsched.search.jit import kernels
@kernels.kernel
def call():
    return callee.answer()
"""
CALLEE = """
from cpsched.models.constant import VALUE
from cpsched.search.jit.kernels import inner
@inner
def answer():
    return VALUE
"""
PLAIN = "import numba; call = numba.njit(cache=True)(call.py_func)"  # as the first releases cached
RUN = "from cpsched.search.caller import call\n{}\nprint(call(), len(call.stats.cache_hits))"


def test_an_upgrade_of_another_file_renews_a_kernel(root, tmp_path):
    package = tmp_path / "cpsched"
    shutil.copytree(root / "cpsched", package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in ("caller", CALLER), ("callee", CALLEE):
        (package / f"search/{name}.py").write_text(text)
    environment = {name: own for name, own in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def run(value, first=""):
        (package / "models/constant.py").write_text(f"VALUE = {value}\n")
        command = [sys.executable, "-c", RUN.format(first)]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert run(1, PLAIN) == ["1", "0"]
    assert [run(22), run(333), run(333)] == [["22", "0"], ["333", "0"], ["333", "1"]]
    assert len(list(package.rglob("caller.call-*.nbi"))) == 1
