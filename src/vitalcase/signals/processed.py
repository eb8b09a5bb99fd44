"""A recording's signals, each processed once and only when asked for."""

from vitalcase.recording import Recording
from vitalcase.signals.options import SignalOptions


class Signals:
    def __init__(self, recording: Recording, options: SignalOptions | None = None) -> None:
        self.options = options or SignalOptions()
        self.recording = recording
        self.notes: list[str] = []
