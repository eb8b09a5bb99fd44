"""Where the header, the units and the numbers are in a delimited text file."""

import math
import re
from dataclasses import dataclass

from vitalcase.readers.names import Role, guess_meanings
from vitalcase.readers.numbers import is_missing, number
from vitalcase.readers.text import NO_SEPARATOR, SPACES, Text, declared_separator, split_rows
from vitalcase.readers.times import is_time
from vitalcase.readers.units import unit_key

SAMPLE_LINES = 3000
COMMENT = "#%"


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int  # of the data
    headings: list[str]  # empty where the file has no header
    units: list[str]
    preamble: list[str]  # the lines above the data
    sample: list[list[str]]  # the first rows of the data

    @property
    def width(self) -> int:
        return max(len(self.headings), *(_filled_width(row) for row in self.sample[:50]))


def find_layout(text: Text) -> Layout | None:
    """None if the text has no rows of numbers."""
    lines = text.head[:SAMPLE_LINES]
    separator = find_separator(lines)
    rows = split_rows(lines, separator)
    first = _first_data_row(rows)
    if first is None:
        return None
    sample = [row for row in rows[first:] if "".join(row).strip() and not _is_comment(row)]
    headings, units = _header(rows[:first], max(map(_filled_width, sample[:50])), separator)
    return Layout(separator, first, headings, units, lines[:first], sample)


def find_separator(lines: list[str]) -> str:
    for line in lines[:3]:
        if declared := declared_separator(line):
            return declared
    filled = [line.strip(" ") for line in lines if line.strip() and line.lstrip()[0] not in COMMENT]
    body = [re.sub(r'"[^"]*"', "0", line[:20_000]) for line in filled[len(filled) // 2 :][-40:]]
    for separator in "\t;|,":
        if sum(separator in line for line in body) > len(body) / 2:
            if separator == "," and _commas_are_decimal(filled, body):
                break
            return separator
    for separator in "\t;|,":  # the rows may all stop short of the header
        if filled and separator in filled[0] and _known_names(filled[0].split(separator)) > 1:
            return separator
    spaced = sum(len(line.split()) > 1 and all(map(_is_value, line.split())) for line in body)
    return SPACES if spaced > len(body) / 2 and not is_time(body[-1]) else NO_SEPARATOR


def _commas_are_decimal(lines: list[str], body: list[str]) -> bool:
    """`0,812` is one number, unless a header or a rising first column says that it is two."""
    if not all(
        re.fullmatch(r"(\s*[-+]?[\d:]+(,\d+)?([eE][-+]?\d+)?(?!\S))+", line) for line in body
    ):
        return False
    above = [line for line in lines[:30] if re.search(r"[^\W\deE]", line)]
    if any("," in line and _known_names(line.split(",")) for line in above) or (
        above and re.search(r",\S", above[-1])
    ):
        return False
    if above or len(body[0].split()) > 1:
        return True
    firsts = [number(line.partition(",")[0]) for line in body]
    return len(firsts) < 3 or firsts != sorted(set(firsts))


def _is_value(cell: str) -> bool:
    return not math.isnan(number(cell)) or is_time(cell)


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(tuple(COMMENT)) and not is_missing(row[0])


def _filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _first_data_row(rows: list[list[str]]) -> int | None:
    """The first of a run of rows that have values in the columns where the later rows do."""
    filled = [i for i, row in enumerate(rows) if "".join(row).strip() and not _is_comment(row)]
    later = [rows[i] for i in filled[len(filled) // 2 :][-12:]]
    votes: dict[int, int] = {}
    for row in later:
        for column, cell in enumerate(row[:600]):
            if not is_missing(cell):
                votes[column] = votes.get(column, 0) + (2 if _is_value(cell) else -1)
    columns = [column for column, vote in votes.items() if vote > 0]

    def is_data(row: list[str]) -> bool:
        cells = [row[c] for c in columns if c < len(row) and not is_missing(row[c])]
        return bool(cells) and all(map(_is_value, cells))

    def is_filler(row: list[str]) -> bool:
        return all(map(is_missing, row))

    for at, index in enumerate(filled):
        if is_data(rows[index]):
            following = [rows[i] for i in filled[at + 1 : at + 4]]
            if not any(_known_names(row) for row in following if not is_data(row)):
                while at and is_filler(rows[filled[at - 1]]):
                    at -= 1
                return filled[at]
    return None


def _known_names(row: list[str]) -> int:
    cells = [cell for cell in row[:600] if cell.strip() and not _is_value(cell)]
    return sum(m.kind is not Role.IGNORE for m in guess_meanings(cells, [""] * len(cells)))


def _header(above: list[list[str]], width: int, separator: str) -> tuple[list[str], list[str]]:
    """Of the last rows above the data, the one that names the most signals, and its units."""
    rows = [
        _cleaned(row, separator) for row in above if not declared_separator(separator.join(row))
    ]
    rows = [row for row in rows if any(row)][-5:]
    units: list[str] = []
    if len(rows) > 1 and _is_units_row(rows[-1]):
        units = [cell.strip("[]()") if cell[:1] in "[(" else cell for cell in rows.pop()]
    candidates = [row for row in rows if len(row) >= width or _known_names(row) > 1]
    if not candidates:
        return [], []
    # Among rows that name several signals the nearest wins: a summary may stand above the table.
    headings = max(reversed(candidates), key=lambda row: min(2, _known_names(row)))
    if width == 1 and not _known_names(headings) and _is_title(headings[0], above):
        return [], []
    headings = headings[: max(width, _filled_width(headings))]
    return headings, (units + [""] * len(headings))[: len(headings)]


def _cleaned(row: list[str], separator: str) -> list[str]:
    cells = [cell.strip().strip("'\"").strip() for cell in row]
    if cells:
        cells[0] = cells[0].lstrip(COMMENT + " ")
    if separator != SPACES:
        return cells
    joined: list[str] = []
    for cell in filter(None, cells):  # `time [s]` is one heading
        if joined and cell[0] in "[(" and joined[-1][0] not in "[(":
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell and not is_missing(cell)]
    units = sum(bool(unit_key(cell)) or "mm:ss" in cell.lower() for cell in cells)
    return units >= len(cells) / 3 and not _known_names(
        [cell for cell in cells if not unit_key(cell)]
    )


def _is_title(heading: str, above: list[list[str]]) -> bool:
    return len(heading.split()) > 2 or ":" in heading or any(map(_is_comment, above[-1:]))
