"""A writer that passes every job of `xmxkit conform --writer`, and a start for an adapter of your own.

It follows the tables in spec/, and shares no code with xmxkit. The last argument is the file to write, and standard
input has the recording as JSON.
"""

import json
import struct
import sys
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

Json = dict[str, Any]

UNSUPPORTED = 3
GENERAL_SIZE, CHANNEL_SIZE, HEADER_SIZE = 76, 116, 64
# The 32-bit word that a TEAC recorder gives 100% of its input range.
FULL_SCALE = 6_400_000


def number(sample: float | str) -> float:
    """A sample is a number, "inf", "-inf", or "nan:" and its bits."""
    return float(sample.partition(":")[0]) if isinstance(sample, str) else sample


def address(index: int) -> tuple[int, int, int]:
    return 1 + index // 24, 1 + index // 4 % 6, 1 + index % 4


def block(index: int, buffer: int, samples: list[float], trigger: int = 0) -> bytes:
    header = struct.pack("<12i16x", 99, 11, 11, 99, *address(index), 4 * len(samples), buffer, 0, 0, trigger)
    return header + struct.pack(f"<{len(samples)}f", *samples)


def event_bytes(event: Json, channels: list[Json], event_number: int, offset: int) -> bytes:
    """With a pre-history, each channel's first buffer ends with the sample at time zero, and a second has the rest."""
    history = int(event["start"] < 0)
    before, after = b"", b""
    for index, (channel, given) in enumerate(zip(channels, event["samples"])):
        samples = [number(sample) for sample in given]
        if history:
            zero = round(-event["start"] * channel["rate"])
            before += block(index, 1, samples[: zero + 1], trigger=zero)
            samples = samples[zero + 1 :]
        after += block(index, 1 + history, samples)
    data = offset + HEADER_SIZE + len(before)
    buffers = (history, history, 1 + history, 1 + history)
    return struct.pack("<4i2q5i12x", 99, 2, 2, 99, data + len(after), data, event_number, *buffers) + before + after


def write_xmx(path: Path, job: Json) -> None:
    channels, events, started = job["channels"], job["events"], datetime.fromisoformat(job["started"])
    triggered = any(event["start"] < 0 for event in events)
    data = struct.pack("<3i7h2x", 4040, 3, 1, *started.timetuple()[:6], started.microsecond // 1000)
    first_event = GENERAL_SIZE + CHANNEL_SIZE * len(channels)
    data += struct.pack("<7ifi12x", len(channels), GENERAL_SIZE, first_event, triggered, 0, len(events), 0, 0, 32)
    for index, channel in enumerate(channels):
        data += struct.pack("<34s2h10sh2x", channel["name"].encode(), 1, 0, channel["units"].encode(), 0)
        data += struct.pack("<3i16x3f2i16x", *address(index), channel["rate"], 1, 0, 1, 0)
    for event_number, event in enumerate(events, 1):
        data += event_bytes(event, channels, event_number, len(data))
    path.write_bytes(data + struct.pack("<4i2q5i12x", 99, 1, 1, 99, 0, 0, -1, 0, 0, 0, 0))


def write_pair(path: Path, job: Json) -> None:
    channels, (event,), started = job["channels"], job["events"], datetime.fromisoformat(job["started"])
    slopes = [(max(map(abs, samples)) or 1) / FULL_SCALE for samples in event["samples"]]
    series = [[round(sample / slope) for sample in samples] for samples, slope in zip(event["samples"], slopes)]
    scans = min(map(len, series))
    # Neighbours with one rate share a slot, whose samples of a scan stand together.
    slots = [list(slot) for _, slot in groupby(range(len(channels)), key=lambda index: channels[index]["rate"])]
    words: list[int] = []
    for scan in range(scans):
        for slot in slots:
            per_scan = len(series[slot[0]]) // scans
            words += [series[index][at] for at in range(scan * per_scan, (scan + 1) * per_scan) for index in slot]
    lines = [
        f"DATASET {path.stem}",
        "VERSION 1",
        "SERIES " + ",".join(f"CH{index}_{channel['name']}" for index, channel in enumerate(channels, 1)),
        f"DATE {started:%m-%d-%Y}",
        f"TIME {started:%H:%M:%S}.{started.microsecond // 10_000:02}",
        f"RATE {min(channel['rate'] for channel in channels)}",
        "VERT_UNITS " + ",".join(channel["units"] for channel in channels),
        "HORZ_UNITS Sec",
        f"NUM_SERIES {len(channels)}",
        "STORAGE_MODE INTERLACED",
        "FILE_TYPE LONG",
        "SLOPE " + ",".join(map(repr, slopes)),
        f"X_OFFSET {event['start']}",
        "Y_OFFSET " + ",".join("0.0" for _ in channels),
        f"NUM_SAMPS {scans}",
        "DATA",
    ]
    if len(slots) > 1:
        lines.append("CH_SLOT " + ", ".join(str(len(slot)) for slot in slots))
        lines.append("RATE_MULTI " + ", ".join(str(channels[slot[0]]["rate"]) for slot in slots))
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    path.with_suffix(".dat").write_bytes(struct.pack(f"<{len(words)}i", *words))


def write(path: Path, job: Json) -> None:
    writers = {".xmx": write_xmx, ".hdr": write_pair}
    if path.suffix not in writers:
        raise SystemExit(UNSUPPORTED)
    writers[path.suffix](path, job)


if __name__ == "__main__":
    write(Path(sys.argv[-1]), json.load(sys.stdin))
