import pytest

from tests.support.rig import Rig


@pytest.fixture
def make(tmp_path):
    rigs = []

    def make_rig(**changes):
        rigs.append(Rig(tmp_path, **changes))
        return rigs[-1]

    yield make_rig
    for rig in rigs:
        rig.engine.close()


@pytest.fixture
def rig(make):
    return make().quoting()
