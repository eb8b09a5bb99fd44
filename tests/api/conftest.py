import pytest

from tests.clinic import Clinic
from tests.stores import database_url, no_starters, store  # noqa: F401


@pytest.fixture
def clinic(store, no_starters):  # noqa: F811
    return Clinic(store)
