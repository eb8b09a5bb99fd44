"""One suite over all readers: real exports, held to what their README says of them."""

import csv
import functools
import shutil
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

from tests.readers import made
from vitalcase.errors import InputError
from vitalcase.readers import read
from vitalcase.recording import Kind, Span
from vitalcase.signals.options import SignalOptions
from vitalcase.signals.processed import Signals


class Known(NamedTuple):
    format: str
    duration_s: float
    channels: dict  # kind: (how many, unit, rate in Hz, samples[, mean])
    events: int = 0


H10 = "polar-sensor-logger/Polar_H10_00000000_20240513_131447"
SENSE = "polar-sensor-logger/verity-sense"
BIDS = "bids-physio/sub-01/func/sub-01_task-rest_run-01_physio.tsv.gz"
XDF = "xdf/polar_emotibit_ecg_ppg_eda.xdf"
EMBRACE = "embraceplus/1-1-P01_1714683042.avro"
LOGGER = "polar-sensor-logger"

# fmt: off
KNOWN = {
    "shimmer/gsr_ppg_ibi_hr.csv": Known("shimmer", 60.9, {
        "eda": (1, "µS", 128, 7796, 0.325), "ppg": (1, "mV", 128, 7796),
        "acc": (3, "g", 128, 7796), "gyro": (3, "deg/s", 128, 7796),
        "rr": (1, "ms", None, 59, 60_000 / 70.9), "hr": (1, "bpm", 128, 7796, 70.7)}),
    "shimmer/gsr_ppg_no_pulse.csv": Known("shimmer", 20, {
        "eda": (1, "µS", 256, 5120, 0.767), "ppg": (1, "mV", 256, 5120)}),
    "shimmer/all_sensors_semicolon.csv": Known("shimmer", 1.74, {
        "eda": (1, "µS", 51.2, 90, 2.461), "acc": (3, "g", 51.2, 90),
        "gyro": (3, "deg/s", 51.2, 90)}),
    "shimmer/ppg_resaved_in_spreadsheet.csv": Known("shimmer", 60, {"ppg": (1, "mV", 128, 7680)}),
    f"{H10}_RR.txt": Known(LOGGER, 145, {"rr": (1, "ms", None, 181, 60_000 / 74.9)}),
    f"{H10}_HR.txt": Known(LOGGER, 145, {"hr": (1, "bpm", 1, 145, 75.2)}),
    f"{H10}_ECG.txt": Known(LOGGER, 143.7, {"ecg": (1, "mV", 130.02, 18_688)}),
    f"{SENSE}/Polar_Sense_PPI.txt": Known(LOGGER, 510.3, {
        "rr": (1, "ms", None, 442 - 21, 60_000 / 52.0)}),
    f"{SENSE}/Polar_Sense_HR.txt": Known(LOGGER, 548, {"hr": (1, "bpm", 1, 548, 52.1)}),
    SENSE: Known(LOGGER, 550, {"hr": (1, "bpm", 1, 548), "rr": (1, "ms", None, 421)}, 2),
    "elite-hrv/2017-06-29 13-11-53.txt": Known("rr-text", 3089.5, {
        "rr": (1, "ms", None, 4201, 60_000 / 81.6)}),
    "elite-hrv/2017-06-29 14-36-38.txt": Known("rr-text", 3092.5, {
        "rr": (1, "ms", None, 5294, 60_000 / 102.7)}),
    "elite-hrv/plain_rr.txt": Known("rr-text", 916.1, {"rr": (1, "ms", None, 771, 60_000 / 50.5)}),
    "empatica-e4/short": Known("empatica-e4", 90, {
        "ppg": (1, "", 64, 5731), "eda": (1, "µS", 4, 354), "acc": (3, "g", 32, 2856),
        "temperature": (1, "°C", 4, 336, 31.2), "hr": (1, "bpm", 1, 80, 66.5),
        "rr": (1, "ms", None, 30, 60_000 / 72.2)}, 5),
    "empatica-e4/uneven": Known("empatica-e4", 8934, {
        "ppg": (1, "", 64, 9998), "eda": (1, "µS", 4, 9998), "acc": (3, "g", 32, 9998),
        "temperature": (1, "°C", 4, 4998, 32.6), "hr": (1, "bpm", 1, 4998, 70.7),
        "rr": (1, "ms", None, 4999, 60_000 / 55.6)}),
    # Of the systolic peaks, those before the first sample of any signal are left out.
    EMBRACE: Known("embraceplus", 485, {
        "ppg": (1, "", 64, 31_040), "eda": (1, "µS", 4, 1940), "acc": (3, "g", 64, 30_880),
        "temperature": (1, "°C", 1, 485, 31.3), "rr": (1, "ms", None, 564, 60_000 / 70.5)}),
    "embraceplus/1-1-P01_1714163277.avro": Known("embraceplus", 9.5, {
        "ppg": (1, "", 64, 384), "eda": (1, "µS", 4, 30), "acc": (3, "g", 64, 416),
        "temperature": (1, "°C", 1, 5), "rr": (1, "ms", None, 3)}),
    "opensignals/bitalino_ecg.txt": Known("opensignals", 22.35, {"ecg": (1, "", 1000, 22_350)}),
    "opensignals/bitalino_eda.txt": Known("opensignals", 20, {"eda": (1, "", 1000, 20_000)}),
    "opensignals/plux_eda.txt": Known("opensignals", 28.2, {"eda": (1, "", 100, 2820, 39_184)}),
    "opensignals/plux_respiration.txt": Known("opensignals", 30, {"resp": (1, "", 1000, 30_000)}),
    "biopac/physio-5.0.1-c.acq": Known("biopac", 61.9, {
        "ecg": (1, "mV", 1000, 61_893), "resp": (1, "Volts", 3.90625, 241),
        "eda": (1, "µS", 2000, 123_787, 3.718)}, 8),  # 10, of which 2 are set on two channels
    "biopac/nojournal-3.8.1.acq": Known("biopac", 61.69, {
        "ecg": (1, "mV", 1000, 61_696), "resp": (1, "Volts", 3.90625, 241),
        "eda": (1, "µS", 2000, 123_392, 3.718)}, 1),
    "edf/faros_mixed_rates.edf": Known("edf", 360, {
        "ecg": (1, "mV", 1000, 360_000), "acc": (3, "g", 100, 36_000), "rr": (1, "ms", None, 240)}),
    "edf/oximeter_gaps_edfplusD.edf": Known("edf", 15_840, {"hr": (1, "bpm", 0.25, 2748, 72.9)}, 4),
    "edf/generator_gaps_edfplusD.edf": Known("edf", 20, {"ecg": (1, "mV", 200, 2200)}, 1),
    "edf/psg_mixed_rates.edf": Known("edf", 300, {
        "eeg": (2, "µV", 100, 30_000), "eog": (1, "µV", 100, 30_000), "resp": (1, "", 1, 300)}),
    "edf/biosemi_unknown_length.bdf": Known("bdf", 30, {"eeg": (16, "µV", 256, 7680, -528.2)}, 19),
    XDF: Known("xdf", 459.5, {
        "ecg": (2, "", 119.3, 54_745), "ppg": (3, "", 24.8, 11_405), "eda": (1, "µS", 15, 6894),
        "temperature": (1, "°C", 15, 6894, 34.8)}),
    "brainvision/test.vhdr": Known("brainvision", 7.9, {"eeg": (26, "µV", 1000, 7900)}, 14),
    "brainvision/testbva.vhdr": Known("brainvision", 10.56, {
        "eeg": (29, "µV", 200, 2112), "eog": (1, "µV", 200, 2112), "ecg": (2, "mV", 200, 2112)},
        17),
    BIDS: Known("bids-physio", 612, {"ppg": (1, "", 50, 30_600), "resp": (1, "", 50, 30_600)}),
    "garmin-fit/indoor_cycling_hrv.fit": Known("fit", 1074, {
        "rr": (1, "ms", None, 2705, 60_000 / 151.1), "hr": (1, "bpm", 1, 1072, 156.0)}, 15),
    "openbci/OpenBCI-RAW-2020-12-11_13-34-40.txt": Known("openbci", 8, {
        "eeg": (8, "µV", 250, 2000), "acc": (3, "g", 250, 2000)}),
    "muse/muse_lsl.csv": Known("muse-lsl", 40, {"eeg": (4, "µV", 256, 10_240)}),
    "muse/mind_monitor_constant.csv": Known("mind-monitor", 1.6, {
        "eeg": (4, "µV", 256, 418), "acc": (3, "g", 256, 418), "gyro": (3, "deg/s", 256, 418)}, 1),
    "muse/mind_monitor_1hz.csv": Known("mind-monitor", 522.8, {
        "eeg": (4, "µV", 0.98, 387), "acc": (3, "g", 0.98, 387), "gyro": (3, "deg/s", 0.98, 387)},
        12),
    "apple-watch/ecg_2021-12-17.csv": Known("apple-watch", 30, {"ecg": (1, "mV", 513.625, 15_409)}),
    "polar-flow/strength_training.csv": Known("polar-flow", 3709, {
        "hr": (1, "bpm", 1, 3709, 132.9)}),
}
# fmt: on
COMPANIONS = (".vmrk", ".eeg", ".dat", ".json", ".md")


@pytest.fixture(scope="module")
def export(data):
    return functools.cache(lambda name: read(data / "formats" / name))


def test_every_export_is_in_this_suite(data):
    folder = data / "formats"
    files = [file.relative_to(folder) for file in folder.rglob("*") if file.is_file()]
    unknown = [
        file.as_posix()
        for file in files
        if file.suffix not in COMPANIONS and not {file.as_posix(), str(file.parent)} & KNOWN.keys()
    ]
    assert unknown == ["xdf/empty_streams.xdf"]


@pytest.mark.parametrize("name", KNOWN)
def test_an_export_has_its_channels_units_rates_and_duration(export, name):
    recording, known = export(name), KNOWN[name]
    made.assert_sound(recording)
    assert recording.format == known.format
    assert recording.duration_s == approx(known.duration_s, rel=0.008, abs=0.03)
    assert len(recording.events) == known.events
    assert {channel.kind for channel in recording.channels} == known.channels.keys()
    for kind, (count, unit, rate_hz, samples, *mean) in known.channels.items():
        first, *others = recording.of_kind(kind)
        assert (1 + len(others), first.unit, first.values.size) == (count, unit, samples)
        # Under two seconds of stamps that come in bursts cannot fix a rate closely.
        within = 0.02 if known.duration_s < 2 else 0.005
        assert first.rate_hz == (rate_hz and approx(rate_hz, rel=within))
        assert not mean or np.nanmean(first.values) == approx(mean[0], rel=0.004)


@pytest.mark.parametrize(
    ("name", "channel", "from_s", "bpm"),
    [
        ("shimmer/gsr_ppg_ibi_hr.csv", None, 0, 70.7),
        ("shimmer/ppg_resaved_in_spreadsheet.csv", None, 0, 59.1),
        (f"{H10}_ECG.txt", None, 60, 74.4),
        ("opensignals/bitalino_ecg.txt", None, 0, 77.7),
        ("biopac/physio-5.0.1-c.acq", None, 0, 66.7),
        ("biopac/nojournal-3.8.1.acq", None, 0, 66.7),
        ("edf/faros_mixed_rates.edf", "ECG", 180, 68.7),
        ("edf/faros_mixed_rates.edf", "HRV", 180, 68.6),
        (XDF, "ArduinoWiFi_ECG", 0, 76.3),
        (XDF, "PolarH10_ECG", 0, 76.3),
        (BIDS, None, 0, 62.5),
        ("apple-watch/ecg_2021-12-17.csv", None, 0, 76.4),
    ],
)
def test_a_wave_gives_its_known_heart_rate(export, name, channel, from_s, bpm):
    beats = Signals(export(name), SignalOptions(channel=channel)).beats
    assert 60_000 / beats.cut(Span(from_s, 1000)).nn_ms.mean() == approx(bpm, abs=2)


@pytest.mark.parametrize(
    ("name", "started"),
    [
        ("shimmer/gsr_ppg_ibi_hr.csv", "2023-10-24T13:19:33.903"),
        ("elite-hrv/2017-06-29 13-11-53.txt", "2017-06-29T13:11:53"),
        ("empatica-e4/short", "2020-10-16T17:04:29+00:00"),
        (EMBRACE, "2024-05-02T20:50:38.39"),
        ("opensignals/bitalino_ecg.txt", "2016-06-11T07:03:47.29"),
        ("edf/psg_mixed_rates.edf", "1989-"),
        ("brainvision/test.vhdr", "2013-11-13T16:14:03.794"),
        ("garmin-fit/indoor_cycling_hrv.fit", "2022-02-07T16:47:52+00:00"),
        ("polar-flow/strength_training.csv", "2020-02-12T08:14:34"),
        (f"{H10}_ECG.txt", "2024-05-13T13:14"),
    ],
)
def test_an_export_has_its_start(export, name, started):
    assert export(name).started_at.isoformat().startswith(started)


@pytest.mark.parametrize(
    ("name", "spans_s"),
    [
        ("oximeter", [0, 2724, 5631, 11_715, 13_656, 15_840]),
        ("generator", [0, 1, 2, 3, 4, 10, 12, 13, 15, 16, 19, 20]),
    ],
)
def test_the_segments_of_a_discontinuous_edf_keep_their_times(export, name, spans_s):
    runs = export(f"edf/{name}_gaps_edfplusD.edf").channels[0].runs()
    assert [time_s for run in runs for time_s in (run.start_s, run.end_s)] == approx(spans_s)


@pytest.mark.parametrize(
    ("name", "kind", "start_s"),
    [("empatica-e4/short", Kind.HR, 10), (EMBRACE, Kind.EDA, 2.62)],
)
def test_a_signal_that_starts_late_keeps_its_delay(export, name, kind, start_s):
    assert export(name).of_kind(kind)[0].start_s == approx(start_s, abs=0.01)


@pytest.mark.parametrize("name", ["empatica-e4/short", EMBRACE, "edf/faros_mixed_rates.edf"])
def test_acceleration_adds_up_to_gravity(export, name):
    axes = [channel.values for channel in export(name).of_kind(Kind.ACC)]
    assert np.median(np.linalg.norm(axes, axis=0)) == approx(1, abs=0.06)


def test_the_skips_in_an_e4s_beats_are_kept(export):
    (beats,) = export("empatica-e4/uneven").of_kind(Kind.RR)
    assert np.count_nonzero(np.diff(beats.stamps_s) - beats.values[1:] / 1000 > 0.01) == 202


@pytest.mark.parametrize(
    ("name", "first_uv"), [("test", [-23.5, -23.5, -24.0]), ("testbva", [0.3, -0.1, -0.6])]
)
def test_brainvision_samples_are_scaled(export, name, first_uv):
    values = export(f"brainvision/{name}.vhdr").channels[0].values
    assert values[:3] == approx(first_uv, abs=0.05)


def test_both_forms_of_a_biopac_recording_hold_the_same_samples(export):
    plain, packed = export("biopac/nojournal-3.8.1.acq"), export("biopac/physio-5.0.1-c.acq")
    for one, other in zip(plain.channels, packed.channels, strict=True):
        assert one.values == approx(other.values[: one.values.size])


def test_a_biopac_marker_stands_on_the_peak_that_it_names(export):
    recording = export("biopac/physio-5.0.1-c.acq")
    (marked_s,) = [event.time_s for event in recording.events if event.text == "EDA Peak"]
    early = recording.of_kind(Kind.EDA)[0].runs()[0].cut(Span(0, 15))
    assert early.times_s[early.values.argmax()] == approx(marked_s, abs=0.3)


def test_polar_markers_stand_on_the_recordings_clock(export):
    start, stop = export(SENSE).events
    assert (start.text, stop.time_s - start.time_s) == ("MARKER_START", approx(481, abs=0.05))


def test_the_placeholders_of_an_emotibit_are_missing(export):
    values = export(XDF).of_kind(Kind.EDA)[0].values
    assert (np.isnan(values).sum(), np.nanmedian(values)) == (243, approx(0.065, abs=0.001))


def test_eeg_at_one_hertz_is_said_to_be_too_slow(export):
    assert any("too slowly" in note for note in export("muse/mind_monitor_1hz.csv").notes)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("xdf/empty_streams.xdf", "no known signal"),
        (f"{SENSE}/MARKER.txt", "only event marks"),
        ("embraceplus", "not recorded together"),
        ("elite-hrv", "together|several recordings"),
    ],
)
def test_what_is_not_one_recording_is_refused(export, name, message):
    with pytest.raises(InputError, match=message):
        export(name)


@pytest.mark.parametrize("name", [n for n in KNOWN if "." in n and n != BIDS and ".vhdr" not in n])
def test_an_export_is_known_without_its_name(data, export, tmp_path, name):
    copy = read(shutil.copy(data / "formats" / name, tmp_path / "upload"))
    assert (copy.format, copy.fingerprints) == (export(name).format, export(name).fingerprints)


def test_a_biopac_file_that_is_cut_off_keeps_what_is_whole(data, export, reading):
    name = "biopac/nojournal-3.8.1.acq"
    content = (data / "formats" / name).read_bytes()
    cut = reading(content[:-20_000])
    values, whole = (r.of_kind(Kind.EDA)[0].values for r in (cut, export(name)))
    assert 0.5 * whole.size < values.size < whole.size
    assert values == approx(whole[: values.size])
    assert any("cut off" in note for note in cut.notes)


def test_a_shimmer_export_saved_as_xlsx_reads_the_same(data, reading):
    lines = (data / "formats/shimmer/gsr_ppg_ibi_hr.csv").read_text().splitlines()[:1000]
    sep, names, units, *rows = csv.reader(lines, delimiter="\t")
    rows = [[float(cell) for cell in row if cell] for row in rows]
    book = reading({"s.xlsx": made.xlsx(Sheet1=[sep, names, units, *rows])})
    text = reading("\n".join(lines) + "\n")
    assert (book.format, book.fingerprints) == ("shimmer", text.fingerprints)
    assert book.duration_s == approx(text.duration_s)
