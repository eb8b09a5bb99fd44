import pytest

from tests.clinic import Clinic
from tests.operations.served import Served
from tests.stores import database_url, no_starters, store  # noqa: F401


@pytest.fixture
def clinic(store, no_starters):  # noqa: F811
    return Clinic(store)


@pytest.fixture
def serve(clinic, no_starters, tmp_path):  # noqa: F811
    """Starts a server process on the clinic's installation."""
    started = []

    def start(dies_after=None, port=0):
        log = tmp_path / f"server{len(started)}.log"
        started.append(Served(clinic, no_starters, log, dies_after, port))
        return started[-1].start()

    yield start
    for server in started:
        server.kill()
