import pytest

from tests.support.drop_copy import OtherSystem
from tests.watching.rig import Watcher


@pytest.fixture
def watcher(tmp_path):
    made = []

    def watcher(*arguments, **options):
        made.append(Watcher(tmp_path, *arguments, **options))
        return made[-1]

    yield watcher
    for each in made:
        each.kill()


@pytest.fixture
def other():
    return OtherSystem()
