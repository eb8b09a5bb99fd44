"""Which reader a file or a folder goes to, judged by content."""

import importlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from vitalcase.errors import InputError
from vitalcase.readers import archive
from vitalcase.readers.devices import device_of
from vitalcase.readers.e4 import read_e4
from vitalcase.readers.edf import is_edf, read_edf
from vitalcase.readers.layout import find_layout
from vitalcase.readers.limits import LimitError
from vitalcase.readers.merge import merged
from vitalcase.readers.reading import Part, Reading, listed
from vitalcase.readers.table import read_table
from vitalcase.readers.text import Text, open_text
from vitalcase.readers.wfdb_record import is_wfdb, read_wfdb
from vitalcase.readers.wimind import is_wimind, read_wimind

T = TypeVar("T")

ACCEPTED = (
    "Accepted: tables (CSV, text, xlsx), lists of RR intervals, EDF, BDF, WFDB, BrainVision, XDF, "
    "BIOPAC, FIT, BIDS physio, Empatica, Wi-Mind radar, video, and a zip or folder of these."
)
_VIDEO = re.compile(
    rb"(?s)....(ftyp(?!hei|mif1|avif|M4A)|moov|mdat|wide)|RIFF....AVI |\x1a\x45\xdf\xa3"
)
_FOREIGN = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|RIFF....WEBP|....ftyp(hei|mif1|avif)|BM....\0\0": "an image",
    rb"RIFF....WAVE|ID3|OggS|fLaC|....ftypM4A": "a sound file",
    rb"\xd0\xcf\x11\xe0": "an old Office file (save it as xlsx or CSV)",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|.{257}ustar": "an archive other than zip (unpack it)",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file (export it as CSV or EDF)",
    rb"SQLite format": "a database",
    rb"(\xef\xbb\xbf)?\s*<[?!a-zA-Z]": "an XML or HTML document",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*\{)': "a JSON document",
}


class UnknownFileError(InputError):
    """A file that is no recording. Among others in a folder it is passed over."""


def read_path(path: Path, reading: Reading) -> Part:
    if path.is_dir():
        return _read_folder(path, path.name, reading)
    if _is_zip(path):
        reading.limits.check_file(path.name, path.stat().st_size)
        reading.root = _guarded(path, lambda: archive.unzip(path, reading))
        return _read_folder(reading.root, path.name, reading)
    return _guarded(path, lambda: _read_file(path, reading))


def _guarded(path: Path, work: Callable[[], T]) -> T:
    """Other people's parsers meet damage with any exception at all; users get a refusal."""
    try:
        return work()
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise LimitError(
            f"Reading {path.name} needs {error.name}: pip install 'vitalcase[devices]'"
        ) from error
    except MemoryError as error:
        raise LimitError(f"There is not enough memory to read {path.name}. Split it.") from error
    except OSError as error:
        reason = error.strerror or "it is damaged"
        raise InputError(f"{path.name} cannot be read: {reason}.") from error
    except Exception as error:
        raise InputError(
            f"{path.name} is damaged, or is a variant of its format that is not supported. "
            "Export it again, as EDF or CSV if you can."
        ) from error


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(512)


def _is_zip(path: Path) -> bool:
    return _guarded(path, lambda: _head(path).startswith((b"PK\x03\x04", b"PK\x05\x06")))


def _read_file(path: Path, reading: Reading) -> Part:
    reading.limits.check_file(path.name, path.stat().st_size)
    head = _head(path)
    if not head:
        raise UnknownFileError(f"{path.name} is empty. {ACCEPTED}")
    if is_edf(head):
        return read_edf(path, reading)
    if _VIDEO.match(head):
        return _read_video(path, reading)
    for mark, what in _FOREIGN.items():
        if re.match(mark, head, re.DOTALL):
            raise UnknownFileError(f"{path.name} is {what}, not a recording. {ACCEPTED}")
    if text := open_text(path):
        return _read_text(text, reading)
    if is_wimind(path, head):
        return read_wimind(path, reading)
    raise UnknownFileError(f"{path.name} is a binary file of no known format. {ACCEPTED}")


def _read_text(text: Text, reading: Reading) -> Part:
    if is_wfdb(text):
        return read_wfdb(text, reading)
    if part := read_e4(text, reading):
        return part
    if not (layout := find_layout(text)):
        raise UnknownFileError(f"{text.path.name} is text with no rows of numbers. {ACCEPTED}")
    device = device_of(layout)
    return read_table(text, layout, device, device.header(layout), reading)


def _read_video(path: Path, reading: Reading) -> Part:
    video = importlib.import_module("vitalcase.readers.video").read_video(path, reading.region)
    reading.notes.extend(video.notes)
    return Part(video.format, video.channels, video.events, video.started_at)


def _files(folder: Path, name: str, reading: Reading) -> list[Path]:
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [f for f in folders if not archive.is_litter(Path(f))]
        files += [Path(parent, n) for n in names if not archive.is_litter(Path(n))]
        reading.limits.check_members(name, len(files))
    files = [file for file in files if file.is_file()]
    for file in files:
        reading.limits.check_file(file.name, file.stat().st_size)
    reading.limits.check_unpacked(name, sum(file.stat().st_size for file in files))
    # Headers first, so that the data files which they name are not tried alone.
    return sorted(
        files, key=lambda f: (f.suffix.lower() not in (".hea", ".vhdr"), "_" in f.stem, f)
    )


def _read_folder(folder: Path, name: str, reading: Reading) -> Part:
    parts: dict[str, Part] = {}
    refusals: dict[Path, InputError] = {}
    for file in _files(folder, name, reading):
        if file.resolve() in reading.companions or (
            file.name.lower() in ("tags.csv", "ibi.csv") and not file.stat().st_size
        ):  # an E4 leaves these empty when it has nothing to say
            continue
        if _is_zip(file):
            raise archive.nested(name, file.name)
        try:
            part = _guarded(file, partial(_read_file, file, reading))
        except LimitError:
            raise
        except InputError as error:
            refusals[file] = error
        else:
            parts[file.relative_to(folder).as_posix()] = part
            reading.limits.check_channels(
                name, len({c.name for p in parts.values() for c in p.channels})
            )
    refusals = {f: error for f, error in refusals.items() if f.resolve() not in reading.companions}
    unknown = [file.name for file, e in refusals.items() if isinstance(e, UnknownFileError)]
    faults = [error for error in refusals.values() if not isinstance(error, UnknownFileError)]
    if not any(part.channels for part in parts.values()):
        if faults:
            raise faults[0]
        if parts:
            return replace(next(iter(parts.values())), events=())
        found = f"only {listed(unknown)}" if unknown else "no files"
        raise InputError(f"{name} holds no recording, {found}. {ACCEPTED}")
    if unknown:
        reading.note(f"Files that hold no recording were ignored: {listed(unknown)}.")
    for fault in faults:
        reading.note(f"A file was left out: {fault}")
    return merged(name, parts, reading)
