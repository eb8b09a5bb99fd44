"""The real studies and reference signals."""

import numpy as np
import pytest
from pytest import approx

from tests.readers.made import assert_sound
from vitalcase.readers import read
from vitalcase.readers.manifest import read_manifest
from vitalcase.recording import Kind, Span


@pytest.mark.parametrize(
    ("manifest", "people", "kinds"),
    [
        ("wearable-stress/manifest.csv", 36, "acc eda hr ppg rr temperature"),
        ("wearable-stress/exercise.csv", 12, "acc eda hr ppg rr temperature"),
        ("noneeg/manifest.csv", 20, "acc eda hr temperature"),
        ("gudb/manifest.csv", 25, "rr"),
        ("eegmat/manifest.csv", 36, "ecg eeg"),
        ("wimind/manifest.csv", 23, "radar_phase"),
        ("wimind/difficulty.csv", 23, "radar_phase"),
        ("sleep-onset/manifest.csv", 16, "rr"),
        ("driving/manifest.csv", 57, "eda hr lane_offset resp_rate speed steering"),
    ],
)
def test_a_study_has_its_people_and_signals(data, manifest, people, kinds):
    segments = read_manifest(data / "studies" / manifest)
    assert len({segment.subject for segment in segments}) == people
    recording = read(segments[0].recording)
    assert_sound(recording)
    assert {channel.kind for channel in recording.channels} == set(kinds.split())
    assert recording.duration_s > segments[0].end_s - 1


@pytest.mark.parametrize("name", ["S02", "f04-cycling"])
def test_beats_of_another_session_are_left_out_of_an_e4_zip(data, name):
    recording = read(data / f"studies/wearable-stress/{name}.zip")
    assert not recording.of_kind(Kind.RR)
    assert any(note.startswith("IBI.csv does not start") for note in recording.notes)


def test_a_duplicated_tail_is_noted(data):
    notes = read(data / "studies/wearable-stress/S02.zip").notes
    assert any("From 1548 s" in note for note in notes)


def test_conductance_with_no_unit_is_not_called_microsiemens(data):
    assert read(data / "studies/noneeg/Subject1").of_kind(Kind.EDA)[0].unit == ""


@pytest.mark.parametrize("name", ["100", "105", "a103l"])
def test_wfdb_samples_equal_the_reference_librarys(data, name):
    import wfdb

    path = data / "signals/ecg" / name
    samples = np.array([channel.values for channel in read(path).channels]).T
    np.testing.assert_allclose(samples, wfdb.rdrecord(str(path)).p_signal)


def test_wfdb_channels_keep_their_own_rates(data):
    channels = {c.name: c for c in read(data / "signals/ecg/drive05_40min.hea").channels}
    assert [channels[name].rate_hz for name in ("ECG", "hand GSR", "HR")] == [496, 31, 15.5]
    hand = channels["hand GSR"]
    assert hand.values[Span(120, 900).select(hand.times_s)].mean() == approx(2.99, abs=0.01)


def test_a_pulse_that_overflows_its_range_is_unwrapped(data):
    recording = read(data / "signals/ecg/v102s.hea")
    values = recording.of_kind(Kind.PPG)[0].values[: 98 * 250]
    assert np.nanmax(np.abs(np.diff(values))) < 0.5 * 4096 / 1250
    assert any('"PLETH" overflows' in note for note in recording.notes)


@pytest.mark.parametrize(
    ("name", "kinds", "rate_hz"),
    [
        ("camera/ubfc_rgb.csv", ["red", "green", "blue"], 29.875),
        ("radar/breathing_sitting.csv", ["radar_i", "radar_q"], 20),
    ],
)
def test_tables_of_colours_and_of_radar_are_read(data, name, kinds, rate_hz):
    channels = read(data / "signals" / name).channels
    assert [channel.kind for channel in channels] == kinds
    assert channels[0].rate_hz == approx(rate_hz, abs=0.005)
