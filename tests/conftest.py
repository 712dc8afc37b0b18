from contextlib import ExitStack, closing

import pytest


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres

    with closing(Postgres()) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import chromium

    with chromium() as browser:
        yield browser


@pytest.fixture
def tidy():
    """Closes what it is given, once the test is over."""
    with ExitStack() as stack:
        yield stack
