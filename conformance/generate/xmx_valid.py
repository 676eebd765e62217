"""XMX files that are valid: the vendor's examples, each ruling's readings, and each warning."""

import json
import math
import struct
from collections.abc import Iterator
from typing import Any

from .case import Case, Finding, Json
from .xmx import RATE, VOICE, Block, Event, Recording, rounds, wave

STARTED = "2004-02-29T23:59:58.125"
LIST = "rec.xmx.losses.json"


def case(name: str, about: str, recording: Recording, *findings: Finding, tail: bytes = b"", **more: Any) -> Case:
    data = recording.data() + tail
    decoded = recording.decoded() | more.pop("decoded", {})
    return Case(f"xmx-{name}", about, {"rec.xmx": data}, list(findings), {"decoded": decoded} | more)


def plain(**settings: Any) -> Recording:
    """Two channels and three rounds. The event is at 308, and its blocks of 80 bytes start at 372."""
    return Recording(2, [Event(rounds(2, range(1, 4)))], **settings)


def examples() -> Iterator[Case]:
    layout = Recording(8, [Event(rounds(8, (1, 2))), Event(rounds(8, (1, 2)))])
    # Literal, from the vendor's offsets: 76 + 8 × 116 = 1004, and an event takes 64 + 16 × 80 = 1344.
    fields: Json = {
        "header.channel_count": [28, 8],
        "header.first_event_offset": [36, 1004],
        "header.bits": [60, 32],
        "channels[1].title": [192, "Point 2"],
        "channels[1].units": [230, "g"],
        "channels[4].module": [596, 2],
        "channels[7].rate": [968, 1024],
        "channels[7].slope": [972, 10],
        "events[0].next_event": [1020, 2348],
        "events[0].blocks[1].channel": [1172, 2],
        "events[0].blocks[1].length": [1176, 16],
        "events[1].data_offset": [2372, 2412],
        "events[1].blocks[8].number": [3084, 2],
        "end_marker.number": [3724, -1],
    }
    about = "The vendor's layout: two modules of four channels, and two events."
    yield case("layout-example", about, layout, fields=fields, decoded={"version": "3.1", "started": STARTED})

    ring = Event(rounds(1, (25, 26, 27)), rounds(1, (21, 22, 23, 24, 15, 16, 17, 18, 19, 20), trigger_in=24))
    # Literal: buffers 15 to 27 in order, with nine buffers and three samples before time zero.
    events = [{"start": -39 / 1024, "samples": [[value for n in range(15, 28) for value in wave(0, n)]]}]
    about = "The vendor's ring: buffers 21 to 24, 15 to 20, and then 25 to 27."
    yield case("ring-example", about, Recording(1, [ring]), decoded={"events": events})


def rings() -> Iterator[Case]:
    events = [Event(rounds(3, (8, 9)), rounds(3, order, trigger_in=7)) for order in ((7, 5, 6), (6, 7, 5), (5, 6, 7))]
    yield case("ring-events", "Three events whose rings wrap at different slots.", Recording(3, events))
    unfilled = Event(rounds(2, (3, 4)), rounds(2, (1, 2), trigger_in=2), 320, {"pre_history_buffers": 4})
    yield case("ring-unfilled", "The trigger came before the ring was full.", Recording(2, [unfilled]))
    uneven = Event(rounds(2, (6, 7)), rounds(2, (5, 3, 4), trigger_in=5)[:3] + rounds(2, (4,)))
    yield case("ring-uneven", "One channel's history is a buffer shorter.", Recording(2, [uneven]))
    shared = [Block(n % 2, n, wave(n % 2, n), 3 * (n in (8, 9))) for n in (8, 9, 6, 7, 10, 11, 12, 13)]
    other = Event(shared[4:], shared[:4], 0, {"pre_history_buffers": 4, "total_buffers": 8}, 64)
    about = "One counter for all channels, counts over all, the data offset at a sample, and the end marker counted."
    yield case("other-readings", about, Recording(2, [other], {"event_count": 2}))
    highest = Event(rounds(2, (8,)), rounds(2, (7, 6), 7), 0, {"pre_history_buffers": 7, "total_buffers": 8})
    yield case("highest-numbers", "The buffer counts are the highest numbers.", Recording(2, [highest]))


def blocks() -> Iterator[Case]:
    order = [(2, 1), (0, 1), (1, 1), (1, 2), (1, 3), (2, 2), (0, 2), (0, 3), (2, 3), (0, 4)]
    mixed = [Block(c, n, wave(c, n, (c + 3 * n) % 5)) for c, n in order]
    yield case("any-order", "Blocks in any order and of any length, 0 too.", Recording(3, [Event(mixed)]))
    starts = [Block(c, start + n, wave(c, n)) for n in range(3) for c, start in enumerate((0, 500))]
    yield case("any-start", "The channels count from 0 and from 500.", Recording(2, [Event(starts)]))
    fast = [Block(c, n, wave(c, n, 8 if c else 2)) for n in (1, 2) for c in (0, 1)]
    rates: dict[int, Json] = {0: {"rate": 204.8}, 1: {"rate": 819.2}}
    yield case("two-rates", "Two rates with fractions.", Recording(2, [Event(fast)], entries=rates))
    events = [Event(rounds(2, (1,))), Event([]), Event(rounds(2, (1, 2))[:3])]
    yield case("empty-event", "An empty event, and one that stops in mid-round.", Recording(2, events))
    yield case("no-events", "Armed, and never triggered.", Recording(2, []))
    microphone = {"has_voice": 1, "voice_rate": 8000.0}
    own = [Block(c, n, wave(c, n)) for n in (1, 2, 3) for c in (0, 1, VOICE)]
    yield case("voice", "Voice blocks between the rounds.", Recording(2, [Event(own)], microphone))
    turns = [Block(c, n, wave(c, n)) for n, c in enumerate((0, VOICE, 0, VOICE, 0, 0, VOICE, 0), 1)]
    yield case("voice-shared", "One channel and the voice share a counter.", Recording(1, [Event(turns)], microphone))
    odd = [*rounds(1, (1, 2)), Block(VOICE, 0, [], stored=b"\x80\x81\x82"), Block(VOICE, 0, [], stored=b"\x7f")]
    about = "Voice as bytes, in blocks that have no numbers."
    yield case("voice-bytes", about, Recording(1, [Event(odd)], microphone), options={"voice_format": "u8"})
    gap = [*rounds(1, (1, 2, 3, 4, 5)), *(Block(VOICE, n, wave(0, n)) for n in (1, 2, 4, 5))]
    found = ("xmx::voice_sequence", 256 + 7 * 80 + 32)
    yield case("voice-sequence", "A voice buffer is missing.", Recording(1, [Event(gap)], microphone), found)

    spelled = list(struct.unpack("<4f", struct.pack("<4i", 99, 1, 1, 99))) + [1.0] * 28
    lookalike = [Block(0, n, spelled) for n in (1, 2)]
    yield case("identifier-in-samples", "Samples spell an identifier.", Recording(1, [Event(lookalike)]))
    silent = [Block(0, n, spelled[:4] + [0.0] * 28) for n in (1, 2)]
    about = "Zeros follow samples that spell an identifier."
    yield case("identifier-before-silence", about, Recording(1, [Event(silent)]), ("xmx::raw_words", 320))
    words = (0xAB123456, 0x00000100, 0x00FFFF00, 0x00000200, 0x00000300)
    for bits in (16, 32):
        levels = [float(word if bits == 32 else word >> 8 & 0xFFFF) for word in words]
        digital = Recording(1, [Event([Block(0, 1, levels, stored=struct.pack("<5I", *words))])], {"bits": bits})
        yield case(f"digital-{bits}", f"A digital channel in {bits}-bit mode.", digital, options={"digital": ["1.1.1"]})
    about = "A digital channel that no flag names."
    yield Case("xmx-raw-words", about, {"rec.xmx": digital.data()}, [("xmx::raw_words", 324)])
    wild = plain()
    wild.events[0].post[3].samples[1:] = [math.nan, math.inf, -math.inf]
    yield case("non-finite", "A NaN and both infinities.", wild, ("xmx::non_finite", 372 + 3 * 80 + 64 + 4))


def headers() -> Iterator[Case]:
    yield case("dirty-spares", "Junk in spare bytes, behind NULs, and in gaps.", plain(gap=13, filler=0xCD))
    for year, full in ((0, 2000), (68, 2068), (72, 1972)):
        two_digits = plain(header={"created.year": year})
        yield case(f"year-{year}", "A year of two digits.", two_digits, decoded={"started": f"{full}{STARTED[4:]}"})
    warnings = [
        ("minor_version", "sub_version", 0, 8),
        ("date", "created.year", 2003, 12),  # no leap year
        ("event_count", "event_count", 3, 48),
        ("bits", "bits", 24, 60),
        ("delayed_start", "triggered", 1, 40),
    ]
    for rule, name, value, offset in warnings:
        yield case(
            rule.replace("_", "-"), f"`{name}` is {value}.", plain(header={name: value}), (f"xmx::{rule}", offset)
        )
    for name, offset in (("pre_history_buffers", 344), ("total_buffers", 356)):
        miscounted = plain()
        miscounted.events[0].header = {name: 77}
        yield case(name.replace("_", "-"), f"`{name}` fits no reading.", miscounted, ("xmx::buffer_counts", offset))
    yield case("address-range", "A channel in group 0.", plain(entries={1: {"group": 0}}), ("xmx::address_range", 244))
    yield case("trailing-bytes", "Padding at the end.", plain(), ("xmx::trailing_bytes", 916), tail=bytes(9))
    yield case("full-title", "Texts that fill their fields.", plain(entries={0: {"title": "T" * 32, "units": "u" * 8}}))
    for encoding, title in (("cp1252", "Débit µ"), ("cp932", "排気温度"), ("utf-8", "Débit 温度")):
        text = plain(entries={1: {"title": title}}, encoding=encoding)
        yield case(f"text-{encoding}", f"A title in {encoding}.", text, ("file::encoding", 192))
    for name, encoding, title in (("half-width", "cp932", "ﾓｰﾀ"), ("apostrophe", "cp1252", "DRIVER’S SEAT")):
        text = plain(entries={1: {"title": title}}, encoding=encoding)
        yield case(f"text-{name}", "A title that is text in both code pages.", text, ("file::encoding", 192))
    hostile = plain(entries={1: {"title": "<script>a,b\x1b[2J\x7f\x9b31m"}}, encoding="utf-8")
    yield case("text-hostile", "A title of markup, a comma and control characters.", hostile, ("file::encoding", 192))
    broken = {"rec.xmx": plain(entries={1: {"title": "Débit"}}, encoding="cp1252").data()}
    options = {"options": {"encoding": "utf-8"}}
    yield Case("xmx-undecodable", "The wrong encoding is asked for.", broken, [("file::undecodable", 192)], options)
    yield Case("xmx-extension", "A recording named as a setup.", {"rec.xsu": plain().data()}, [("file::extension", 0)])


def doubts() -> Iterator[Case]:
    huge = plain()
    huge.events[0].post[3].samples[2] = 2.0**100
    yield case("huge-sample", "A sample that no signal has.", huge, ("file::huge_samples", 372 + 3 * 80 + 64 + 8))

    filled = plain()
    filled.events[0].post[3].samples[1:] = [math.nan] * 3
    lost = {"event": 1, "channel": 2, "name": "Point 2", "first": 5, "count": 3, "start": 5 / RATE}
    lists: list[tuple[str, str, Json, list[Finding]]] = [
        ("loss-list", "The list beside it names its NaN samples as lost.", {}, [("file::losses", 0, LIST)]),
        (
            "loss-list-of-another",
            "The list beside it is tied to other content.",
            {"content": {"bytes": len(filled.data()), "xxh128": "0" * 32}},
            [("xmx::non_finite", 372 + 3 * 80 + 64 + 4), ("file::unusable_list", 0, LIST)],
        ),
    ]
    for name, about, tie, findings in lists:
        listed = case(name, about, filled, *findings)
        listed.files[LIST] = json.dumps({"xmxkit_losses": 1, "losses": [lost]} | tie).encode()
        yield listed


def cases() -> Iterator[Case]:
    for group in (examples, rings, blocks, headers, doubts):
        yield from group()
