"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from vitalcase.recording import Floats

_MISSING = {
    "",
    "nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#nv",
    "null",
    "none",
    "nil",
    "-",
    "--",
    "?",
    ".",
}
_NOISE = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\"'’=\u00a0\u202f\u2009\u200b\x1a"))
_SPACED = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, thousands: str = "") -> float:
    """NaN for what is no number. A lone comma is a decimal mark, unless it is `thousands`."""
    cell = cell.translate(_NOISE).strip()
    if thousands:
        cell = cell.replace(thousands, "")
    if " " in cell and _SPACED.fullmatch(cell):
        cell = cell.replace(" ", "")
    if cell.count(",") + cell.count(".") > 1:
        mark = next((mark for mark, form in _GROUPED.items() if form.fullmatch(cell)), "")
        cell = cell.replace(mark, "")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) and "_" not in cell else math.nan


def numbers(cells: Sequence[str], thousands: str = "") -> Floats:
    if not thousands:
        try:
            return np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=np.float64)
        except ValueError:
            pass
    return np.array([number(cell, thousands) for cell in cells], dtype=np.float64)


def thousands_mark(cells: Sequence[str]) -> str:
    """The mark that groups digits in a column: `1,024` beside `980` is not a little over one."""
    for mark, form in _GROUPED.items():
        marked = (cell.strip() for cell in cells if mark in cell)
        if not (first := next(marked, "")) or not form.fullmatch(first):
            continue
        if all(form.fullmatch(cell) for cell in marked):
            plain = [abs(number(cell)) for cell in cells if mark not in cell]
            plain = [value for value in plain if not math.isnan(value)]
            smallest = min(abs(number(cell, mark)) for cell in cells if mark in cell)
            if plain and 100 <= max(plain) < 1000 and smallest < 10 * max(plain):
                return mark
    return ""
