"""Where an installation keeps its data."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """The data folder: `VITALCASE_HOME`, or the user's own."""
    chosen = os.environ.get("VITALCASE_HOME")
    return Path(chosen).expanduser() if chosen else user_data_path("vitalcase", appauthor=False)
