from pathlib import Path

import pytest
from hypothesis import settings

import cpsched as cs

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled(request):
    """Two workers begin at different ends, and each finds the other's kernels in the cache."""
    second = getattr(request.config, "workerinput", {}).get("workerid") == "gw1"
    cs.compile_kernels(*["vials", "batch", "pharmacy"][:: -1 if second else 1])


@pytest.fixture(params=["ortools", "pysat", "highs"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file in a fresh folder, and returns its path."""

    def write(content, name="jobs.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
