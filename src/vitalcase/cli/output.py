"""Results go to standard output; notes to standard error."""

import csv
import json
import sys
from collections.abc import Iterable


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def print_csv(rows: Iterable[Iterable[object]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    """Users' text stays text in a spreadsheet."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str):
        return ("'" if value.lstrip()[:1] in tuple("=+-@") else "") + printable(value)
    return value


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
