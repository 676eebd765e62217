"""XMX files as real recorders write them, sound and damaged, and files that mix the two styles."""

from collections.abc import Iterator
from dataclasses import replace

from . import xmx_faults, xmx_valid
from .case import Case, Json, patched
from .xmx import Event, Recording, pack, rounds


def recorded(end_mark: int = 1) -> Recording:
    """Two triggered events. In the second, a channel lacks its last buffer."""
    events = [Event(rounds(2, (6, 7))[:count], rounds(2, (4, 5, 3), trigger_in=5)) for count in (4, 3)]
    for block in (block for event in events for block in event.pre if block.trigger):
        block.header = {"trigger_to_start": -8, "trigger_to_end": 12}
    entries: dict[int, Json] = {
        0: {"title": "1.1.1 - Mic", "units": "", "range_index": 11},
        1: {"title": "1.1.2 - Force", "range_index": 18},
    }
    recording = Recording(2, events, entries=entries, marks=(1, end_mark))
    recording.data()
    return recording


def sound() -> Iterator[Case]:
    fields: Json = {"channels[1].range_index": [240, 18], "events[0].blocks[2].trigger_to_start": [568, -8]}
    yield xmx_valid.case("recorder", "Events and the end marker have 99,1,1,99.", recorded(), fields=fields)
    yield xmx_valid.case("recorder-end-twos", "Events have 99,1,1,99, and the end marker 99,2,2,99.", recorded(2))
    yield xmx_valid.case("all-twos", "Events and the end marker have 99,2,2,99.", xmx_valid.plain(marks=(2, 2)))
    events = [Event([]), Event(rounds(2, (1,))), Event([])]
    yield xmx_valid.case(
        "recorder-empty-events", "An empty event is no end marker.", Recording(2, events, marks=(1, 1))
    )
    about, found = "An older block lies behind the end marker.", ("xmx::trailing_bytes", len(recorded().data()))
    yield xmx_valid.case("recorder-trailing-block", about, recorded(), found, tail=recorded().data()[372:452])


def damaged() -> Iterator[Case]:
    recording = recorded()
    data, (first, second) = recording.data(), recording.events
    for name, rule, offset, value in [
        ("event-identifier", "event_identifier", second.offset + 4, 2),
        ("first-event-identifier", "event_identifier", first.offset + 8, 2),
        ("end-marker-identifier", "event_identifier", len(data) - 64, 98),
        ("end-marker-number", "event_number", len(data) - 32, 3),
        ("event-number", "event_number", second.at("number"), -1),
        ("first-event-number", "event_number", first.at("number"), -1),
    ]:
        yield xmx_faults.restorable(f"recorder-{name}", rule, offset, value, recording)
    single = replace(recording, events=[first])
    yield xmx_faults.restorable("recorder-only-identifier", "event_identifier", first.offset + 4, 2, single)

    found, whole = ("xmx::overwritten", second.offset), recording.decoded()
    zeroed = patched(data, second.offset, bytes(64))
    yield xmx_faults.case("recorder-zeroed-event-header", "Only that is lost.", zeroed, found, repaired=whole)
    found = ("xmx::truncated", len(data) - 65)
    yield xmx_faults.case("recorder-no-end-marker", "All but the end marker.", data[:-64], found, repaired=whole)

    for style, own, other in (("document", 2, 1), ("recorder", 1, 2)):
        three = Recording(2, [Event(rounds(2, (1, 2))) for _ in range(3)], marks=(own, 1))
        data, at = three.data(), three.events[0].offset
        files = {"rec.xmx": patched(data, at, pack("EventHeader", {"identifier": other})[:16]), "original.xmx": data}
        about, found = "The first of three events has the other style.", ("xmx::event_identifier", at + 4)
        yield Case(f"xmx-{style}-mixed", about, files, [found], {"original": "original.xmx"})


def cases() -> Iterator[Case]:
    yield from sound()
    yield from damaged()
