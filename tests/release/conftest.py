from tests.stores import database_url, no_starters, store  # noqa: F401
