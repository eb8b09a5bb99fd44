"""Files that are no recording, named so that the user knows what went wrong."""

import re
from pathlib import Path

from vitalcase.errors import InputError

ACCEPTED = (
    "Accepted: tables (CSV, text, xlsx), lists of RR intervals, EDF, BDF, WFDB, BrainVision, XDF, "
    "BIOPAC, FIT, BIDS physio, Empatica, Wi-Mind radar, video, and a zip or folder of these."
)
_MARKS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0": "an image",
    rb"RIFF....WEBP|....ftyp(hei|mif1|avif)": "an image",
    rb"RIFF....WAVE|ID3[\2\3\4]|OggS|fLaC|....ftypM4A": "a sound file",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file (save it as xlsx or CSV)",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|.{257}ustar": "an archive other than zip (unpack it)",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file (export it as CSV or EDF)",
    rb"\x93NUMPY|PAR1|\x80[\2-\5]": "a NumPy, Parquet or pickle file (export it as CSV)",
    rb"SQLite format": "a database (export it as CSV)",
    rb"version https://git-lfs": "a Git LFS pointer (fetch the file with git lfs pull)",
    rb"\{\\rtf": "a rich text document (save it as plain text)",
    rb"(\xef\xbb\xbf)?\s*<[?!a-zA-Z]": "an XML or HTML document",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*\{)': "a JSON document",
}


class UnknownFileError(InputError):
    """A file that is no recording. Among others in a folder it is passed over."""

    def __init__(self, message: str) -> None:
        super().__init__(message if message.endswith(ACCEPTED) else f"{message} {ACCEPTED}")


def refuse_foreign(path: Path, head: bytes) -> None:
    if not head:
        raise UnknownFileError(f"{path.name} is empty.")
    for mark, what in _MARKS.items():
        if re.match(mark, head, re.DOTALL):
            raise UnknownFileError(f"{path.name} is {what}, not a recording.")
