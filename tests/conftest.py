import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. A test that does not take it runs on simulated signals."""
    if not DATA.is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return DATA


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the user's own installation."""
    monkeypatch.setenv("VITALCASE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("VITALCASE_DATABASE_URL", raising=False)
    return tmp_path / "home"


@pytest.fixture
def cli(capsys):
    """Run a command in this process: (status, standard output, standard error)."""
    from vitalcase.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("VITALCASE_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, though nothing may be: {report.longrepr[2]}"
    return report
