"""A recording saved as it was read, for one whose files are not kept, such as a video."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from vitalcase.recording import Channel, Event, Kind, Recording
from vitalcase.storage.files import replacing

SNAPSHOT = "recording.npz"  # its name in an upload's folder


def write_snapshot(path: Path, recording: Recording) -> None:
    arrays: dict[str, Any] = {}
    for index, channel in enumerate(recording.channels):
        arrays[f"values{index}"] = channel.values
        if channel.stamps_s is not None:
            arrays[f"stamps{index}"] = channel.stamps_s
    head = {
        "format": recording.format,
        "notes": recording.notes,
        "events": recording.events,
        "started_at": recording.started_at and recording.started_at.isoformat(),
        "channels": [
            [c.name, c.kind, c.unit, c.rate_hz, c.start_s, c.site] for c in recording.channels
        ],
    }
    with replacing(path) as file:
        np.savez(file, head=np.array(json.dumps(head, default=float)), **arrays)


def read_snapshot(path: Path) -> Recording:
    with np.load(path, allow_pickle=False) as arrays:
        head = json.loads(str(arrays["head"]))
        channels = tuple(
            Channel(
                name, Kind(kind), unit, arrays[f"values{index}"], rate_hz, start_s,
                arrays.get(f"stamps{index}"), site,
            )
            for index, (name, kind, unit, rate_hz, start_s, site) in enumerate(head["channels"])
        )  # fmt: skip
    return Recording(
        head["format"],
        channels,
        tuple(head["notes"]),
        tuple(Event(*event) for event in head["events"]),
        head["started_at"] and datetime.fromisoformat(head["started_at"]),
    )
