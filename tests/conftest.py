import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from porewave._cli.main import main

# Set before numpy loads: test processes run side by side, and BLAS threads would fight for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")

DATA = Path(os.environ.get("POREWAVE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_collection_modifyitems(items):
    """The longest test goes first, or one core would end up waiting for the other."""
    items.sort(key=lambda item: item.path.name != "test_wheel.py")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def data():
    """The folder of other people's field data and reference answers."""
    if not DATA.is_dir():
        pytest.skip("the reference data are absent; name their folder in POREWAVE_DATA")
    return DATA


@pytest.fixture
def cli(capsys):
    """Run `porewave` in this process, and check its exit status."""

    def run(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run
