"""Simulated files, folders and zips, told by their content."""

import gzip
import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from tests.readers import made
from tests.readers.made import EDA, HR, SECONDS, START_S, table, zipped
from vitalcase.errors import InputError
from vitalcase.readers import read
from vitalcase.recording import Kind

EACH = made.one_of_each()
SINGLE = {form: next(iter(files.values())) for form, files in EACH.items() if len(files) == 1}


@pytest.mark.parametrize("name", ["upload", "wrong.pdf", "mätning 測定.EDF"])
@pytest.mark.parametrize("form", SINGLE)
def test_a_files_name_does_not_matter(reading, form, name):
    assert reading({name: SINGLE[form]}).fingerprints == reading(EACH[form]).fingerprints


@pytest.mark.parametrize("form", [form for form in EACH if form != "zip"])
def test_a_zip_made_on_a_mac_reads_as_its_files(reading, form):
    files = {f"Übung 1/{name}": content for name, content in EACH[form].items()}
    litter = {f"__MACOSX/._{name}": b"\0\5\26\7" for name in EACH[form]} | {".DS_Store": b"\0"}
    plain, packed = reading(EACH[form]), reading({"a.zip": zipped(files | litter)})
    assert (packed.fingerprints, packed.events) == (plain.fingerprints, plain.events)


@pytest.mark.parametrize(
    ("form", "name"),
    [
        ("edf", "t.edf"),
        ("wfdb", "r.dat"),
        ("brainvision", "b.eeg"),
        ("xdf", "t.xdf"),
        ("fit", "t.fit"),
        ("embraceplus", "t.avro"),
        ("wi-mind", "p-phase.dat"),
        ("zip", "e4.zip"),
    ],
)
def test_a_file_that_is_cut_off_keeps_what_is_whole(reading, form, name):
    files = EACH[form]
    cut = reading(files | {name: files[name][: len(files[name]) * 4 // 5 + 1]})
    values = cut.channels[0].values
    assert values == approx(reading(files).channels[0].values[: values.size])
    assert any("cut off" in note for note in cut.notes)


def test_a_gzip_that_is_cut_off_keeps_what_is_whole(reading):
    recording = reading(gzip.compress(table("RR", made.RR_MS).encode())[:-60])
    values = recording.channels[0].values
    assert values.size > 40 and values == approx(made.RR_MS[: values.size])
    assert any("cut off" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("content", "found"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7\n1 0 obj", "a PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0", "an image"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "an image"),
        (b'{"heart": [70, 71]}', "a JSON"),
        (b"<!DOCTYPE html><p>Sign in", "HTML"),
        (bytes(range(256)), "no known format"),
        (b"Dear all,\nthe files will follow.\n", "no rows of numbers"),
        (b"time,HR\n", "no rows of numbers"),
        (table("price,weight", HR, EDA).encode(), '"price", "weight"'),
        (zipped({"a.pdf": b"%PDF", "b.pdf": b"%PDF"}), 'only "a.pdf", "b.pdf"'),
        (zipped({}), "no files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_named_beside_what_is_accepted(cli, saved, content, found):
    status, output, errors = cli("inspect", saved(content))
    assert (status, output) == (2, "")
    assert found in errors and "Accepted" in errors and errors.count("\n") == 1


def test_a_path_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "gone.csv")


@pytest.mark.parametrize(("form", "name"), [("wfdb", "r.dat"), ("brainvision", "b.eeg")])
def test_a_data_file_leads_to_its_header(saved, refusal, form, name):
    assert read(saved(EACH[form]) / name).format == form
    others = {file: content for file, content in EACH[form].items() if file != name}
    assert f'needs "{name}"' in refusal(others)


def test_a_missing_library_is_named_with_its_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    assert "vitalcase[devices]" in refusal(EACH["xdf"])


def test_files_recorded_together_are_put_on_one_clock(reading):
    files = {
        "heart.csv": table("timestamp,HR", START_S + 30 + SECONDS, HR),
        "skin.csv": table("timestamp,EDA", (START_S + SECONDS) * 1000, EDA),
        "consent.pdf": b"%PDF",
    }
    recording = reading(files)
    assert [(c.kind, c.start_s) for c in recording.channels] == [("hr", 30), ("eda", 0)]
    assert any("consent.pdf" in note for note in recording.notes)


def test_local_times_beside_utc_are_noted(reading):
    local = [f"2023-11-14 22:{14 + second // 60}:{second % 60:02}" for second in SECONDS]
    files = {"a": table("time,HR", local, HR), "b": table("time,EDA", START_S + SECONDS, EDA)}
    assert any("taken as UTC" in note for note in reading(files).notes)


def test_files_that_follow_each_other_are_joined(reading):
    files = {f"{n}.avro": made.embrace(START_S + at_s) for n, at_s in enumerate([0, 30, 100])}
    runs = reading(files).channels[0].runs()
    assert [(run.start_s, run.end_s) for run in runs] == [(0, 60), (100, 130)]


def test_two_peoples_files_are_not_one_recording(refusal):
    files = {"anna.txt": table("", made.RR_MS), "ben.txt": table("", made.RR_MS + 50)}
    assert "several recordings" in refusal(files)


@pytest.mark.parametrize(
    ("form", "events"),
    [
        ("e4", [(5, "tag"), (12.5, "tag")]),
        ("edf", [(2, "task")]),
        ("xdf", [(2, "go")]),
        ("embraceplus", [(3, "tag"), (33, "tag")]),
        ("bids", [(2, "time 0")]),
    ],
)
def test_event_marks_count_from_the_first_sample(reading, form, events):
    assert list(reading(EACH[form]).events) == events


def test_an_e4s_first_temperature_is_missing(reading):
    values = reading(made.e4()).of_kind(Kind.TEMPERATURE)[0].values
    assert np.isnan(values[0]) and values[1] == 33.01


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: f"Participant 4\n\n{text}",
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["a title", "decimal commas", "UTF-16"],
)
def test_e4_files_read_the_same_when_saved_again(reading, resave):
    plain, again = reading(made.e4()), reading({n: resave(t) for n, t in made.e4().items()})
    assert (again.fingerprints, again.events) == (plain.fingerprints, plain.events)
    assert [c.end_s for c in again.channels] == [c.end_s for c in plain.channels]


def test_an_e4_zip_is_read_without_a_heavy_library(saved):
    script = (
        "import sys, vitalcase.readers; vitalcase.readers.read(sys.argv[1]);"
        "print({'pandas', 'scipy', 'wfdb', 'edfio', 'pyxdf', 'cv2'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, saved(EACH["zip"])]
    assert subprocess.check_output(command, text=True) == "set()\n"


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_is_read_in_either_orientation(reading, orientation):
    up, down = reading(made.brainvision(orientation=orientation)).channels
    assert (up.values, down.values) == (approx(np.arange(500) / 2), approx(-np.arange(500) / 2))


def test_a_brainvision_pause_is_a_gap(reading):
    markers = "Mk2=New Segment,,251,1,0,20240101100010000000\nMk3=Stimulus,S 1,276,1,0"
    recording = reading(made.brainvision(markers=markers))
    assert [run.start_s for run in recording.channels[0].runs()] == [0, 10]
    assert recording.events[-1] == (10.1, "S 1")


def test_brainvision_files_that_were_renamed_are_found(reading):
    assert reading(made.brainvision(data="old name.eeg")).duration_s == 2


def test_a_bids_table_inherits_its_sidecar_and_says_when_it_has_none(saved, refusal):
    name = "sub-01/func/sub-01_task-rest_physio.tsv"
    (ecg,) = read(saved(made.bids()) / name).channels
    assert (ecg.kind, ecg.unit, ecg.rate_hz) == ("ecg", "mV", 250)
    assert "_physio.json" in refusal({name: made.bids()[name]})


def test_a_pause_in_a_fit_file_is_a_skip_in_its_beats(reading):
    (beats,) = reading(made.fit([*range(10), *range(70, 80)])).of_kind(Kind.RR)
    assert beats.stamps_s.tolist() == [*range(1, 11), *range(70, 80)]


def test_a_wimind_pair_keeps_its_uneven_times(saved):
    (phase,) = read(saved(made.wimind()) / "p-time.dat").channels
    stamps_s = np.frombuffer(made.wimind()["p-time.dat"], "<f4")
    assert (phase.kind, phase.times_s) == ("radar_phase", approx(stamps_s - stamps_s[0], abs=1e-5))


def test_inspect_prints_the_contracts_json(cli, saved):
    status, output, _ = cli("inspect", saved(table("ECG [mV]", HR)), "--rate", 60, "--json")
    document = json.loads(output)
    assert (status, document["format"], document["duration_s"]) == (0, "table", 2)
    assert document["channels"] == [
        {"name": "ECG", "kind": "ecg", "unit": "mV", "rate_hz": 60, "samples": 120, "site": ""}
    ]


def test_inspect_lists_events_and_keeps_notes_and_escapes_off_its_output(cli, saved):
    marks = ["", "\x1b[2Jgo"] + [""] * 118
    _, output, errors = cli("inspect", saved(table("time [s],HR,event,x", SECONDS, HR, marks, HR)))
    assert "1.00 s   [2Jgo" in output and "\x1b" not in output
    assert errors == 'note: Not used: "x".\n'
