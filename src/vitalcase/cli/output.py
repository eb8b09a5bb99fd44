"""Results go to standard output; notes to standard error."""

import json
import sys
from collections.abc import Iterable


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
