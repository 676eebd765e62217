"""Lays XMX files out from the tables in spec/xmx.md."""

import struct
from dataclasses import dataclass, field
from typing import Any

from .case import Json, number, patched
from .spec import NUMBERS, tables

TABLES = tables("xmx.md")
SIZES = {"GeneralHeader": 76, "ChannelHeader": 116, "EventHeader": 64, "DataHeader": 64}
RATE = 1024.0
VOICE = -1
CREATED = dict(zip("year month day hour minute second millisecond".split(), (2004, 2, 29, 23, 59, 58, 125)))


def place(record: str, name: str) -> int:
    return next(int(row["Offset"]) for row in TABLES[record] if row["Field"] == name)


def pack(record: str, values: Json, filler: int = 0) -> bytes:
    """`filler` stands in spare bytes and behind each NUL."""
    data = bytes([filler]) * SIZES[record]
    for row in TABLES[record]:
        kind, value = row["Type"], values.get(row["Field"], 0)
        if kind == "id":
            data = patched(data, 0, struct.pack("<4i", 99, value, value, 99))
        elif kind.startswith("text"):
            data = patched(data, int(row["Offset"]), value + b"\0")
        elif kind in NUMBERS:
            data = patched(data, int(row["Offset"]), struct.pack(NUMBERS[kind], value))
    return data


def wave(channel: int, buffer: int, count: int = 4) -> list[float]:
    """Samples that tell their channel, their buffer and their place in it."""
    return [100.0 * (channel + 1) + buffer + index / 8 for index in range(count)]


@dataclass
class Block:
    channel: int
    number: int
    samples: list[float]
    trigger: int = 0
    stored: bytes | None = None  # where the samples are not floats
    offset: int = 0
    header: Json = field(default_factory=dict)

    def data(self) -> bytes:
        return struct.pack(f"<{len(self.samples)}f", *self.samples) if self.stored is None else self.stored

    def at(self, name: str) -> int:
        return self.offset + place("DataHeader", name)


def rounds(channels: int, numbers: Any, trigger_in: int = 0) -> list[Block]:
    """One block of each channel for each number. The trigger is at sample 3 of its buffer."""
    return [Block(c, n, wave(c, n), 3 * (n == trigger_in)) for n in numbers for c in range(channels)]


@dataclass
class Event:
    post: list[Block]
    pre: list[Block] = field(default_factory=list)
    unwritten: int = 0
    header: Json = field(default_factory=dict)
    data_offset_skips: int = 0
    offset: int = 0

    def at(self, name: str) -> int:
        return self.offset + place("EventHeader", name)

    def in_time_order(self, channel: int) -> list[Block]:
        return sorted((block for block in self.pre + self.post if block.channel == channel), key=lambda b: b.number)

    def before_zero(self, channel: int) -> int:
        pre = [block for block in self.in_time_order(channel) if block in self.pre]
        return sum(len(block.samples) for block in pre[:-1]) + pre[-1].trigger if pre else 0


@dataclass
class Recording:
    channels: int
    events: list[Event]
    header: Json = field(default_factory=dict)
    entries: dict[int, Json] = field(default_factory=dict)
    encoding: str = "ascii"
    gap: int = 0
    filler: int = 0
    marks: tuple[int, int] = (2, 1)  # the middle longs of the events' identifier, and of the end marker's

    def entry(self, channel: int) -> Json:
        address = {"group": 1, "module": channel // 4 + 1, "channel": channel % 4 + 1}
        usual = {"title": f"Point {channel + 1}", "units": "g", "rate": RATE, "slope": 10.0, "offset": 0.5}
        return usual | address | {"direction": 1} | self.entries.get(channel, {})

    def entry_at(self, channel: int, name: str) -> int:
        return 76 + self.gap + 116 * channel + place("ChannelHeader", name)

    def _blocks(self, blocks: list[Block], offset: int) -> bytes:
        data = b""
        for block in blocks:
            block.offset = offset + len(data)
            owner = {"identifier": 12} if block.channel == VOICE else self.entry(block.channel) | {"identifier": 11}
            values = owner | {"length": len(block.data()), "number": block.number, "trigger_position": block.trigger}
            data += pack("DataHeader", values | block.header, self.filler) + block.data()
        return data

    def _event(self, event: Event, position: int, offset: int) -> bytes:
        event.offset = offset
        ring = self._blocks(event.pre, offset + 64) + bytes(event.unwritten)
        body = ring + self._blocks(event.post, offset + 64 + len(ring))
        last = max((block.number for block in event.pre), default=0)
        values = {
            "identifier": self.marks[0],
            "next_event": offset + 64 + len(body),
            "data_offset": offset + 64 + len(ring) + event.data_offset_skips,
            "number": position,
            "pre_history_buffers": sum(block.channel == 0 for block in event.pre),
            "last_pre_history": last,
            "first_data_buffer": last + 1,
            "total_buffers": len(event.in_time_order(0)),
        }
        return pack("EventHeader", values | event.header, self.filler) + body

    def data(self) -> bytes:
        """The file. It also fills in the offsets of the events and blocks."""
        gap = bytes([self.filler]) * self.gap
        values = {f"created.{name}": value for name, value in CREATED.items()} | {
            "file_type": 4040,
            "version": 3,
            "sub_version": 1,
            "channel_count": self.channels,
            "table_offset": 76 + self.gap,
            "first_event_offset": 76 + 2 * self.gap + 116 * self.channels,
            "triggered": int(all(event.pre for event in self.events)),
            "event_count": len(self.events),
            "bits": 32,
        }
        data = pack("GeneralHeader", values | self.header, self.filler) + gap
        for entry in map(self.entry, range(self.channels)):
            texts = {key: entry[key].encode(self.encoding) for key in ("title", "units")}
            data += pack("ChannelHeader", entry | texts, self.filler)
        data += gap
        for position, event in enumerate(self.events, 1):
            data += self._event(event, position, len(data))
        return data + pack("EventHeader", {"identifier": self.marks[1], "number": -1}, self.filler)

    def decoded(self) -> Json:
        entries = list(map(self.entry, range(self.channels)))
        events = []
        for event in self.events:
            starts = [-event.before_zero(index) / entry["rate"] for index, entry in enumerate(entries)]
            tracks = map(event.in_time_order, range(self.channels))
            samples = [[number(value) for block in blocks for value in block.samples] for blocks in tracks]
            events.append({"start": min(starts), "samples": samples})
        channels = [{"name": entry["title"], "units": entry["units"], "rate": entry["rate"]} for entry in entries]
        return {"channels": channels, "events": events}
