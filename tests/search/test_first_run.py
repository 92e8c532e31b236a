"""Before kernels are compiled, a solve runs them as plain Python, and keeps its time limit."""

import importlib
import os
import pkgutil
import subprocess
import sys
from collections import Counter
from itertools import count

import numpy as np
import pytest

import cpsched as cs
from cpsched import search
from cpsched.search.jit.compiler import Compiler
from cpsched.search.jit.kernels import kernel
from cpsched.search.jit.uncompiled import GivenUpError, arrays_in, run_uncompiled

LOOKS = 300


def kernels():
    for found in pkgutil.walk_packages(search.__path__, "cpsched.search."):
        module = importlib.import_module(found.name)
        for name, value in vars(module).items():
            if hasattr(value, "py_func") and "_compile_for_args" in vars(value):
                yield module, name, value


def test_compiling_ahead_leaves_no_kernel_out():
    assert [name for _, name, kernel in kernels() if not kernel.signatures] == []
    with pytest.raises(cs.InputError, match="ovens"):
        cs.compile_kernels("ovens")


def shortened(kernel, arguments):
    """The arguments, with few steps where a kernel is given a number of them."""
    given = dict(zip(kernel.py_func.__code__.co_varnames, arguments))
    for name in given.keys() & {"steps", "sweeps", "moves", "most", "work"}:
        given[name] = min(given[name], 5)
    if "trials" in given:
        given["trials"] = given["trials"]._replace(gain=given["trials"].gain[:2])
    return tuple(given.values())


def alike(a, b):
    if a.dtype.names:
        return all(alike(a[name], b[name]) for name in a.dtype.names)
    return np.allclose(a, b, equal_nan=True)


def test_plain_python_does_what_the_compiled_kernel_does(monkeypatch):
    tried, compared, faults = Counter(), set(), []

    def compare(kernel, arguments):
        arrays = [array for array in arrays_in(arguments) if array.flags.writeable]
        before, looks = [array.copy() for array in arrays], count()
        try:
            plain = run_uncompiled(kernel, arguments, lambda: next(looks) > LOOKS)
        except GivenUpError as error:
            if not isinstance(error.__cause__, GivenUpError):
                faults.append((kernel, error.__cause__))
            return
        after = [array.copy() for array in arrays]
        for array, copy in zip(arrays, before):
            array[...] = copy
        same = kernel(*arguments) == pytest.approx(plain)
        if not (same and all(alike(*pair) for pair in zip(arrays, after))):
            faults.append((kernel, "differs"))
        for array, copy in zip(arrays, before):
            array[...] = copy
        compared.add(kernel)

    def watched(kernel):
        def call(*arguments):
            tried[kernel] += 1
            if tried[kernel] in (1, 3, 30):
                compare(kernel, shortened(kernel, arguments))
            return kernel(*arguments)

        return call

    for module, name, each in list(kernels()):
        monkeypatch.setattr(module, name, watched(each))
    cs.compile_kernels()
    assert not faults
    assert [each.py_func for each in tried if each not in compared] == []


def test_a_kernel_that_is_given_up_has_changed_nothing():
    @kernel
    def fill(numbers):
        for k in range(len(numbers)):
            for _ in range(2):
                numbers[k] += 1

    numbers = np.zeros(1_000)
    with pytest.raises(GivenUpError):
        run_uncompiled(fill, (numbers,), lambda: True)
    assert not numbers.any()
    run_uncompiled(fill, (numbers,), lambda: False)
    assert (numbers == 2).all()


NEVER_COMPILED = """
import threading
import cpsched as cs
from cpsched.search.jit.compiler import Compiler

Compiler.ready = lambda *_: threading.Event()
small = cs.solve(cs.read("examples/data/six_jobs.json", max_lateness=5), time_limit=None)
assert (small.status, small.objective, small.explanation) == ("optimal", 3, None), small
for problem in cs.generate_vials(200), cs.generate_batch(100), cs.generate_pharmacy(split=False):
    large = cs.solve(problem, time_limit=1.5)  # long enough to reach a kernel on a busy machine
    assert large.status == "feasible" and "cpsched compile" in large.explanation, large
"""


def test_solves_end_even_if_the_compiler_never_does(root, tmp_path):
    empty = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", NEVER_COMPILED], env=empty, cwd=root, check=True)


TOY = "from cpsched.search.jit.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.mark.parametrize("has_python", [True, False])
def test_the_compiler_delivers(file, monkeypatch, has_python):
    """In a process of its own if one can be started, and else in this one."""
    monkeypatch.syspath_prepend(file(TOY, f"toy_{has_python}.py").parent)
    twice = importlib.import_module(f"toy_{has_python}").twice
    if not has_python:
        monkeypatch.setattr("sys.executable", "no such program")
    assert Compiler().ready(twice, (twice.typeof_pyval(1),), twice.stats.cache_path).wait(60)
    assert (len(twice.signatures), bool(twice.stats.cache_hits)) == (1, has_python)
