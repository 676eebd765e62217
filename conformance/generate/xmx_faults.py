"""XMX files with one fault each, and what a repair must make of them."""

import math
import struct
from collections.abc import Iterator
from typing import Any

from .case import Case, Finding, patched
from .xmx import VOICE, Block, Event, Recording, rounds, wave

JUNK = bytes(range(0xF1, 0xF8)) * 40


def sound(shared: bool = False) -> Recording:
    """Three channels: four plain rounds, and then an event with a ring of three and three more rounds."""
    events = [Event(rounds(3, range(1, 5))), Event(rounds(3, (11, 12, 13)), rounds(3, (10, 8, 9), trigger_in=10))]
    for block in (block for event in events for block in event.pre + event.post if shared):
        block.number = 3 * block.number + block.channel - 2
    recording = Recording(3, events)
    recording.data()
    return recording


def case(name: str, about: str, data: bytes, *findings: Finding, **expect: Any) -> Case:
    return Case(f"xmx-{name}", about, {"rec.xmx": data}, list(findings), expect)


def restorable(name: str, rule: str, offset: int, value: int, of: Recording, code: str = "<i") -> Case:
    """One field is wrong, and a repair gives the original bytes."""
    files = {"rec.xmx": patched(of.data(), offset, struct.pack(code, value)), "original.xmx": of.data()}
    about = f"The field at byte {offset} is {value}."
    return Case(f"xmx-{name}", about, files, [(f"xmx::{rule}", offset)], {"original": "original.xmx"})


def fields() -> Iterator[Case]:
    recording = sound()
    first, second = recording.events
    block, end = first.post[4], len(recording.data()) - 64
    for name, rule, offset, value in [
        ("file-type", "file_type", 0, 4041),
        ("byte-order", "byte_order", 0, struct.unpack(">i", struct.pack("<i", 4040))[0]),
        ("major-version", "major_version", 4, 4),
        ("channel-count-low", "channel_count", 28, 2),
        ("channel-count-high", "channel_count", 28, 4),
        ("channel-count-huge", "channel_count", 28, 2**31 - 1),
        ("table-offset", "table_offset", 32, 80),
        ("table-offset-one-entry-on", "table_offset", 32, 192),
        ("first-event-offset", "first_event_offset", 36, 420),
        ("first-event-skipped", "first_event_offset", 36, second.offset),
        ("channel-address", "channel_address", recording.entry_at(1, "module"), 5),
        ("channel-address-twice", "channel_address", recording.entry_at(2, "channel"), 1),
        ("event-identifier", "event_identifier", second.offset + 4, 6),
        ("first-event-identifier", "event_identifier", first.offset, 98),
        ("end-marker-identifier", "event_identifier", end + 12, 0),
        ("end-marker-number", "event_number", end + 32, 3),
        ("event-number", "event_number", second.at("number"), -1),
        ("last-pre-history", "last_pre_history", second.at("last_pre_history"), 9),
        ("trigger-position", "trigger_position", second.pre[1].at("trigger_position"), 5),
        ("block-identifier", "block_identifier", block.offset + 8, 75),
        ("block-address", "block_address", block.at("group"), 7),
        ("block-address-of-another", "block_address", block.at("channel"), 3),
        ("block-length-long", "block_length", block.at("length"), 24),
        ("block-length-odd", "block_length", block.at("length"), 15),
        ("block-length-negative", "block_length", first.post[0].at("length"), -64),
        ("block-length-swallows", "block_length", block.at("length"), 96),
        ("block-length-last", "block_length", second.post[-1].at("length"), 2**30),
        ("buffer-number-repeated", "buffer_number", block.at("number"), 1),
        ("buffer-number-wild", "buffer_number", second.pre[3].at("number"), 2**30),
        ("buffer-number-last", "buffer_number", first.post[-1].at("number"), 68),
    ]:
        yield restorable(name, rule, offset, value, recording)
    yield restorable("next-event-loop", "next_event", first.at("next_event"), first.offset, recording, "<q")
    yield restorable("next-event-far", "next_event", second.at("next_event"), 2**40, recording, "<q")
    yield restorable("data-offset", "data_offset", first.at("data_offset"), 7, recording, "<q")
    yield restorable(
        "data-offset-in-ring", "data_offset", second.at("data_offset"), second.pre[3].offset, recording, "<q"
    )
    # These leave neither a gap nor a repeat, and would move every sample of the channel.
    plain = Recording(2, [Event(rounds(2, (1, 2, 3, 4)))])
    plain.data()
    blocks = plain.events[0].post
    yield restorable("buffer-number-before-first", "buffer_number", blocks[-1].at("number"), 0, plain)
    yield restorable("buffer-number-after-last", "buffer_number", blocks[0].at("number"), 5, plain)
    shared = sound(shared=True)
    yield restorable("shared-number", "buffer_number", block.at("number"), 999, shared)
    yield restorable("shared-address", "block_address", block.at("module"), 0, shared)
    unfilled = Recording(2, [Event(rounds(2, (3, 4)), rounds(2, (1, 2), trigger_in=2), 320)])
    unfilled.data()
    yield restorable("unfilled-length", "block_length", unfilled.events[0].pre[3].at("length"), 8, unfilled)
    yield restorable("unfilled-data-offset", "data_offset", unfilled.events[0].at("data_offset"), 9, unfilled, "<q")

    rate = recording.entry_at(1, "rate")
    no_rate = patched(recording.data(), rate, struct.pack("<f", 0))
    yield case("channel-rate", "A rate of 0.", no_rate, ("xmx::channel_rate", rate), repaired=recording.decoded())
    mute = Recording(1, [Event([*rounds(1, (1, 2)), Block(VOICE, 1, wave(0, 1))])])
    yield case("voice-rate", "Voice without a rate.", mute.data(), ("xmx::voice_rate", 56), repaired=mute.decoded())
    copied = {"rec.xmx": recording.data().replace(b"\n", b"\r\n"), "original.xmx": recording.data()}
    found: Finding = ("file::text_mode", recording.data().index(b"\n"))
    yield Case("xmx-text-mode", "Every LF became CR LF.", copied, [found], {"original": "original.xmx"})


def without(recording: Recording, event: int, lost: list[int], kept: int | None = None) -> dict[str, Any]:
    """The values when these blocks of an event are NaN, and only its first `kept` blocks are left."""
    found = recording.events[event]
    for index in lost:
        (found.pre + found.post)[index].samples[:] = [math.nan] * 4
    found.post = found.post[:kept]
    return recording.decoded()


def stretches() -> Iterator[Case]:
    data, (first, second) = sound().data(), sound().events
    for name, shared, after in (("missing-buffer", False, 6), ("shared-missing-buffer", True, 4)):
        dropped = sound(shared)
        del dropped.events[0].post[4]
        short = dropped.data()
        found = ("xmx::missing_buffer", dropped.events[0].post[after].at("number"))
        yield case(name, "A block was never written.", short, found, repaired=without(sound(shared), 0, [4]))
    dropped = sound()
    del dropped.events[0].post[1]
    short = dropped.data()
    found = ("xmx::missing_buffer", dropped.events[0].post[3].at("number"))
    yield case("missing-first-buffer", "One channel starts at 2.", short, found, repaired=without(sound(), 0, [1]))

    cut = second.post[4].offset
    left = without(sound(), 1, [], kept=4)
    yield case("cut-in-header", "Cut in a data header.", data[: cut + 30], ("xmx::truncated", cut + 29), repaired=left)
    partial = sound()
    del partial.events[1].post[4].samples[2:]
    about, repaired = "Cut in the third sample of a block.", without(partial, 1, [], kept=5)
    yield case("cut-in-samples", about, data[: cut + 74], ("xmx::truncated", cut + 73), repaired=repaired)
    end = ("xmx::truncated", len(data) - 65)
    yield case("no-end-marker", "All but the end marker.", data[:-64], end, repaired=sound().decoded())
    yield case("cut-in-table", "Cut in the channel table.", data[:200], ("xmx::truncated", 199))
    yield case("cut-in-general-header", "Cut in the general header.", data[:40], ("xmx::truncated", 39))
    unclosed = patched(data, second.at("next_event"), bytes(8))[:cut]
    yield case("never-closed", "The power failed.", unclosed, ("xmx::never_closed", cut - 1), repaired=left)
    zeros = data[:cut].ljust(len(data), b"\0")
    yield case("zero-filled", "An unfinished copy.", zeros, ("xmx::zero_filled", cut), repaired=left)

    hit = first.post[4].offset
    for name, filling in (("zeroed", bytes(160)), ("overwritten", JUNK[:160])):
        damaged, repaired = patched(data, hit, filling), without(sound(), 0, [4, 5])
        yield case(name, f"Two blocks are {name}.", damaged, ("xmx::overwritten", hit), repaired=repaired)
    oldest = second.pre[3].offset
    damaged, repaired = patched(data, oldest, bytes(80)), without(sound(), 1, [3])
    yield case(
        "zeroed-in-ring", "The oldest block is zeroed.", damaged, ("xmx::overwritten", oldest), repaired=repaired
    )
    damaged, whole = patched(data, second.offset, bytes(64)), sound().decoded()
    yield case(
        "zeroed-event-header", "Only that is lost.", damaged, ("xmx::overwritten", second.offset), repaired=whole
    )
    damaged = patched(data, 0, JUNK[:76])
    yield case("overwritten-general-header", "Only that is lost.", damaged, ("xmx::overwritten", 0), repaired=whole)
    gained = data[:hit] + JUNK[:7] + data[hit:]
    yield case("bytes-inserted", "Seven bytes between blocks.", gained, ("xmx::bytes_inserted", hit), repaired=whole)
    damaged, repaired = data[: hit + 64] + data[hit + 72 :], without(sound(), 0, [4])
    yield case(
        "bytes-removed", "Two samples are cut out.", damaged, ("xmx::bytes_removed", hit + 64), repaired=repaired
    )
    found = ("xmx::bytes_removed", first.post[7].at("number") - 80)
    yield case("block-removed", "A whole block is cut out.", data[:hit] + data[hit + 80 :], found, repaired=repaired)

    damaged, repaired = patched(data, second.offset, bytes(64 + 80)), without(sound(), 1, [0])
    found = ("xmx::overwritten", second.offset)
    yield case(
        "zeroed-ring-start", "An event header and its first block are zeroed.", damaged, found, repaired=repaired
    )
    unfilled = Recording(2, [Event(rounds(2, (3, 4)), rounds(2, (1, 2), trigger_in=2), 320)])
    ring, last = unfilled.data(), unfilled.events[0].pre[3].offset + 64
    found, repaired = ("xmx::bytes_removed", last), without(unfilled, 0, [3])
    about = "Bytes are cut out of the last block before unwritten slots."
    yield case("removed-before-slots", about, ring[: last + 2] + ring[last + 7 :], found, repaired=repaired)

    unfilled = Recording(2, [Event(rounds(2, (3, 4)), rounds(2, (1, 2), trigger_in=2), 320)])
    found, about = ("xmx::bytes_inserted", last + 16), "Bytes are inserted among unwritten slots."
    damaged = ring[: last + 100] + JUNK[:24] + ring[last + 100 :]
    yield case("inserted-in-slots", about, damaged, found, repaired=unfilled.decoded())

    found, damaged = ("xmx::bytes_inserted", hit), data[: hit + 2] + JUNK[:20] + data[hit + 2 :]
    about, repaired = "Bytes are inserted into an identifier; the block before is whole.", without(sound(), 0, [4])
    yield case("inserted-in-identifier", about, damaged, found, repaired=repaired)
    damaged, repaired = data[: hit + 68] + data[hit + 68 + 73 :], without(sound(), 0, [4, 5])
    found, about = ("xmx::bytes_removed", hit + 64), "The cut leaves a header's spare bytes in the place of samples."
    yield case("removed-across-header", about, damaged, found, repaired=repaired)
    samples = first.post[-1].offset + 64
    damaged, repaired = data[: samples + 8] + data[second.offset + 30 :], without(sound(), 0, [], kept=11)
    found, about = ("xmx::bytes_removed", samples), "The cut takes an event's last samples and half of the next header."
    yield case("removed-event-header", about, damaged, found, repaired=repaired)
    damaged = patched(data, hit, bytes(28))
    about = "Zeros cover an identifier and an address, which must not pass for voice."
    yield case("zeroed-address", about, damaged, ("xmx::overwritten", hit), repaired=whole)

    length, identifier = first.post[2].at("length"), second.pre[4].offset
    damaged = patched(patched(data, length, b"\x0c"), identifier, b"\x00")[: cut + 30]
    faults = [("xmx::block_length", length), ("xmx::block_identifier", identifier), ("xmx::truncated", cut + 29)]
    yield case("three-faults", "A length, an identifier, and a cut.", damaged, *faults, repaired=left)
    length, identifier = first.post[0].at("length"), first.post[2].offset
    covering = first.post[5].offset - (first.post[0].offset + 64)
    damaged = patched(patched(data, length, struct.pack("<i", covering)), identifier, b"\x00")
    files = {"rec.xmx": damaged, "original.xmx": data}
    faults = [("xmx::block_length", length), ("xmx::block_identifier", identifier)]
    about = "A length covers four more blocks, and one of those has a damaged identifier."
    yield Case("xmx-block-length-swallows-damage", about, files, [*faults], {"original": "original.xmx"})
    yield case("empty", "No bytes.", b"", ("file::empty", 0))
    yield case("other-format", "A picture.", b"\x89PNG\r\n\x1a\n" + JUNK, ("file::unknown_format", 0))
    yield case("big-endian", "Every long is swapped.", struct.pack(">19i", 4040, 3, *[1] * 17), ("xmx::byte_order", 0))


def cases() -> Iterator[Case]:
    yield from fields()
    yield from stretches()
