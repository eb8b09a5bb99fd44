"""What a user may decide about signal processing."""

from dataclasses import dataclass

from vitalcase.recording import Span


@dataclass(frozen=True)
class SignalOptions:
    channel: str | None = None  # by name, where several could serve
    pulse_method: str = "pos"  # for a camera
    clean_eeg: bool = True
    excluded: tuple[Span, ...] = ()  # treated as missing in every channel
    added_beats_s: tuple[float, ...] = ()
    removed_beats_s: tuple[float, ...] = ()  # the nearest beat to each goes
