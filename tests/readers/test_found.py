"""Faults that fuzz/readers.py found, on simulated files."""

import numpy as np

from tests.readers import made
from vitalcase.recording import Kind


def test_a_fit_record_from_before_the_start_is_left_out(reading):
    (heart,) = reading(made.fit([10, 9, *range(11, 20)])).of_kind(Kind.HR)
    assert heart.times_s.tolist() == list(range(10))


def test_wimind_times_count_from_the_earliest_stamp(reading):
    stamps_s = np.r_[1, 0, 2:500].astype("<f4") / 40
    (phase,) = reading(made.wimind() | {"p-time.dat": stamps_s.tobytes()}).channels
    assert (phase.start_s, phase.rate_hz) == (0, 40)
