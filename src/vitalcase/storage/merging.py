"""What happens where imported cases meet a library that exists."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from vitalcase.cases import Case, Learned, LibraryInfo
from vitalcase.errors import InputError
from vitalcase.storage import libraries as stored
from vitalcase.storage.libraries import LibraryRow


def unknown_cases(
    connection: Connection, row: LibraryRow | None, info: LibraryInfo, cases: Sequence[Case]
) -> tuple[list[Case], int]:
    """The cases that the library lacks, and how many of the others it labels differently."""
    labels = {}
    if row:
        check_window(row.info.window_s, info.window_s)
        labels = stored.labels_by_identity(connection, row)
    new, disputed = [], 0
    for case in cases:
        key = stored.identity(case)
        if key not in labels:
            labels[key] = case.label
            new.append(case)
        disputed += labels[key] != case.label
    return new, disputed


def check_window(library_s: float | str | None, cases_s: float | None) -> None:
    if library_s != cases_s:
        ours, theirs = (
            "whole recordings" if length is None else f"windows of {length:g} s"
            for length in (library_s, cases_s)
        )
        raise InputError(
            f"The library is of {ours}, but these cases are {theirs}. Import them under a new name."
        )


def merged_info(ours: LibraryInfo, theirs: LibraryInfo, learned: Learned | None) -> LibraryInfo:
    """Our own wording and weights stay; imported cases bring their credit and caution along."""

    def joined(first: str, second: str) -> str:
        return first if second in first else f"{first} {second}".strip()

    return replace(
        ours,
        wording={**theirs.wording, **ours.wording},
        caution=joined(ours.caution, theirs.caution),
        credit=joined(ours.credit, theirs.credit),
        starter_studies=tuple(dict.fromkeys(ours.starter_studies + theirs.starter_studies)),
        learned=learned,
    )
