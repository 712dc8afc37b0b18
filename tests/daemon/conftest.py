import pytest

from tests.daemon.surroundings import Sim


@pytest.fixture(scope="module")
def sim():
    with Sim("--flow", "still") as sim:
        yield sim
