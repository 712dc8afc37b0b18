import pytest

from tests.reports import journals


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    return journals.troubled(tmp_path_factory.mktemp("troubled"))
