"""Input past a limit. How soon it is refused is measured by benchmarks/long_ecg.py."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from tests.readers import made
from tests.readers.made import HR, SECONDS, START_S, table, zipped
from vitalcase.errors import InputError
from vitalcase.readers import Limits, read

YEAR_S = 365 * 86_400
TABLE = table("time [s],HR", SECONDS, HR)
EACH = made.one_of_each()


def test_the_default_limits_are_those_in_the_docs():
    assert Limits.from_environment() == Limits(2 * 10**9, 8 * 10**9, 10_000, 7, 512)


@pytest.mark.parametrize(
    ("setting", "value"),
    [("FILE_BYTES", 900), ("UNPACKED_BYTES", 5e3), ("MEMBERS", 4), ("DAYS", 1e-4), ("CHANNELS", 3)],
)
@pytest.mark.parametrize("form", ["zip", "e4"])
def test_each_limit_is_a_setting_that_its_refusal_names(refusal, monkeypatch, form, setting, value):
    monkeypatch.setenv(f"VITALCASE_MAX_{setting}", str(value))
    assert f"VITALCASE_MAX_{setting}" in refusal(EACH[form])


@pytest.mark.parametrize("form", EACH)
def test_every_format_is_held_to_the_longest_recording(refusal, form):
    assert "VITALCASE_MAX_DAYS" in refusal(EACH[form], limits=Limits(days=1e-5))


def test_a_setting_that_is_no_number_is_refused(refusal, monkeypatch):
    monkeypatch.setenv("VITALCASE_MAX_DAYS", "a week")
    assert "VITALCASE_MAX_DAYS must be a number" in refusal(TABLE)


def wide_edf():
    content = made.edf()
    return content[:252] + b"600 " + content[256:] + bytes(256 * 600)


def sheet_with_a_far_cell():
    with zipfile.ZipFile(io.BytesIO(made.xlsx(a=[["HR"], [70]]))) as book:
        files = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(files | {sheet: files[sheet].replace(b'r="A2"', b'r="SF1048576"')})


PAST = {
    "two stamps a year apart": (lambda: table("time [s],ECG", [0, YEAR_S], [1, 2]), "DAYS"),
    "one stamp a year out": (lambda: TABLE.replace("\n60,", f"\n{YEAR_S},"), "DAYS"),
    "beats a year apart": (lambda: f"{START_S}, IBI\n1,0.8\n{YEAR_S},0.8\n", "DAYS"),
    "XDF over a year": (lambda: made.xdf(("s", "ECG", [0, YEAR_S], [[1], [2]])), "DAYS"),
    "FIT over a year": (lambda: made.fit([0, YEAR_S]), "DAYS"),
    "Avro over a year": (lambda: made.embrace(START_S, START_S + YEAR_S), "DAYS"),
    "WFDB that claims a year": (lambda: made.wfdb(frames=250 * YEAR_S), "DAYS"),
    "a wide table": (lambda: table(",".join(["EEG"] * 513), *[HR[:5]] * 513), "CHANNELS"),
    "a wide EDF": (wide_edf, "CHANNELS"),
    "a wide WFDB": (lambda: made.wfdb(signals=513), "CHANNELS"),
    "a wide XDF": (lambda: made.xdf(("s", "EEG", [0], np.zeros((1, 513)))), "CHANNELS"),
    "many members": (lambda: zipped({f"{n}": "" for n in range(10_001)}, 0), "MEMBERS"),
    "a sheet with a far cell": (sheet_with_a_far_cell, "cells"),
    "a zip in a zip": (lambda: zipped({"a.csv": TABLE, "b.zip": zipped({})}), "Nested"),
    "a zip in a zip, renamed": (lambda: zipped({"a.csv": TABLE, "b.csv": zipped({})}), "Nested"),
    "a zip in a gzip": (lambda: gzip.compress(zipped({"a.csv": TABLE})), "Nested"),
    "a gzip in a gzip": (lambda: gzip.compress(gzip.compress(TABLE.encode())), "Nested"),
}


@pytest.mark.parametrize("what", PAST)
def test_input_past_a_limit_is_refused_without_being_unfolded(saved, what):
    make, message = PAST[what]
    path = saved(make())
    with pytest.raises(InputError, match=message):
        read(path)  # also imports the format's library, which is not to be measured
    tracemalloc.start()
    with pytest.raises(InputError):
        read(path)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 20e6


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda z: zipped({"a": z}), lambda z: zipped({"a": z})[:-40]],
    ids=["gzip", "zip", "zip with no directory"],
)
def test_a_bomb_is_held_to_the_size_of_a_file(refusal, pack):
    assert "FILE_BYTES" in refusal(pack(b"0\n" * 1_000_000), limits=Limits(file_bytes=100_000))


@pytest.mark.parametrize("member", ["../out.csv", "a/../../out.csv", "..\\out.csv", "C:\\out.csv"])
def test_a_zip_member_never_reaches_outside(refusal, member):
    assert "outside the zip" in refusal(zipped({"a.csv": TABLE, member: TABLE}))


@pytest.mark.parametrize("make", [made.wfdb, made.brainvision])
@pytest.mark.parametrize("way", ["../other.dat", "{folder}/other.dat", "link.dat"])
def test_a_header_never_reaches_outside(saved, tmp_path, make, way):
    (tmp_path / "other.dat").write_bytes(made.wfdb()["r.dat"])
    folder = saved(make(data=way.format(folder=tmp_path)))
    (folder / "link.dat").symlink_to(tmp_path / "other.dat")
    with pytest.raises(InputError, match="outside"):
        read(folder)


def test_a_bids_table_does_not_take_a_sidecar_from_beside_its_upload(refusal, tmp_path):
    sidecar, samples = made.bids().values()
    (tmp_path / "task-rest_physio.json").write_text(sidecar)
    assert "_physio.json" in refusal({"sub-01_task-rest_physio.tsv": samples})


def test_nothing_is_left_behind_by_a_refusal(refusal, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    refusal(zipped({"a.csv": TABLE, "b.csv": zipped({})}))
    assert not list(scratch.iterdir())


def test_a_very_long_title_does_not_stall_the_search_for_a_rate(reading):
    title = "sampl" * 20_000 + "1" * 100_000
    assert reading(f"# {title}\n# fs = 2\n{table('HR', HR)}").duration_s == 60
