from contextlib import closing

import pytest


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres

    with closing(Postgres()) as cluster:
        yield cluster
