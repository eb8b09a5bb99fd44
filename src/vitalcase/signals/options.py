"""What a user may decide about signal processing."""

from dataclasses import dataclass, replace
from typing import Literal

from vitalcase.recording import Span


@dataclass(frozen=True)
class SignalOptions:
    channel: str | None = None  # by name, where several could serve
    pulse_method: str = "pos"  # for a camera
    clean_eeg: bool = True
    excluded: tuple[Span, ...] = ()  # treated as missing in every channel
    added_beats_s: tuple[float, ...] = ()
    removed_beats_s: tuple[float, ...] = ()  # the nearest beat to each goes
    mmse_form: Literal["full", "naive"] = "full"  # curves match only within one form

    def for_another(self, channel: str | None) -> "SignalOptions":
        """For another recording: exclusions and beat edits are of this one's time."""
        return replace(self, channel=channel, excluded=(), added_beats_s=(), removed_beats_s=())
