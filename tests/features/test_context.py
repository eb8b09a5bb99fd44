import pytest

from vitalcase.errors import InputError
from vitalcase.features.context import describe


def kss(time_of_day, woke_at="07:00", slept_h="8", at_s=0):
    given = {"time_of_day": time_of_day, "woke_at": woke_at, "slept_h": slept_h}
    return float(describe(given, at_s)["alertness_kss"])


def test_known_keys_are_spelled_one_way_and_others_pass_through():
    given = {"Road": " Highway", "light": "NIGHT", "Time of day": "4:30 pm", "slept_h": "7,5 h"}
    assert describe(given | {"task": "HP", "scenario": ""}, 1800) == {
        "road": "motorway",
        "light": "dark",
        "time_of_day": "17:00",
        "slept_h": "7.5",
        "task": "HP",
    }


def test_predicted_sleepiness_follows_the_clock_the_last_sleep_and_waking():
    assert kss("11:00") < 4 < kss("23:00") < 7 < kss("05:00")
    assert kss("11:00", slept_h="3") > kss("11:00") + 1
    assert kss("07:05") > kss("09:00") + 2


def test_a_later_window_is_later_in_the_night():
    assert kss("23:00", at_s=6 * 3600) == kss("05:00")


@pytest.mark.parametrize(
    ("key", "text"),
    [("light", "blue"), ("woke_at", "25:00"), ("time_of_day", "7.5"), ("slept_h", "nan")],
)
def test_a_value_that_cannot_be_is_refused_by_its_key(key, text):
    with pytest.raises(InputError, match=key):
        describe({key: text}, 0)
