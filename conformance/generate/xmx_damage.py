"""XMX files after what disks and transfers do, and sound ones whose signals look like that."""

import math
import random
import struct
from collections.abc import Callable, Iterator

from .case import Case, Json, patched
from .xmx import SIZES, Block, Event, Recording
from .xmx_faults import case

SECTOR = 512
CLUSTER = 4096
BLOCK_SAMPLES = 300
ROUNDS = 7
HEADER = SIZES["DataHeader"]
# The first sector holds only samples, of the second channel's second block; the other has the next block's header.
AMONG_SAMPLES, WITH_HEADER = 9 * SECTOR, 10 * SECTOR
OVERWRITTEN, SUSPECT, NEVER_CLOSED = "xmx::overwritten", "xmx::suspect_samples", "xmx::never_closed"
TEXT = (b"Gearbox trial, second run of 14 May.\n" * 14)[:SECTOR]

# The value of a channel's sample.
Signal = Callable[[int, int], float]


def tones(channel: int, sample: int) -> float:
    """Two tones that never repeat, one of them on a level of its own."""
    return round(2000 + 700 * math.sin(0.0377 * sample + 2) if channel else 900 * math.sin(0.0913 * sample + 1))


def recorded(signal: Signal = tones, rounds: int = ROUNDS) -> Recording:
    def block(channel: int, index: int) -> Block:
        first = index * BLOCK_SAMPLES
        return Block(channel, index + 1, [signal(channel, first + sample) for sample in range(BLOCK_SAMPLES)])

    recording = Recording(2, [Event([block(channel, index) for index in range(rounds) for channel in (0, 1)])])
    recording.data()
    return recording


def other_take() -> bytes:
    """The same rig on another day: a round longer, and elsewhere in its tones."""
    recording = recorded(lambda channel, sample: tones(channel, sample + 4231), ROUNDS + 1)
    recording.header = {"created.day": 28}
    return recording.data()


def without(start: int, end: int) -> Json:
    """The values with NaN for each sample that has a byte in the range."""
    recording = recorded()
    for block in recording.events[0].post:
        for index in range(BLOCK_SAMPLES):
            if start - 4 < block.offset + HEADER + 4 * index < end:
                block.samples[index] = math.nan
    return recording.decoded()


def up_to(end: int) -> Json:
    """The values of the samples that lie before this byte."""
    recording = recorded()
    for block in recording.events[0].post:
        del block.samples[max(0, (end - block.offset - HEADER) // 4) :]
    return recording.decoded()


def non_finite(sector: bytes, offset: int) -> list[tuple[str, int]]:
    """The warning for the first of its words that is NaN or infinite, if any is."""
    words = enumerate(struct.iter_unpack("<f", sector))
    return [("xmx::non_finite", offset + 4 * index) for index, (value,) in words if not math.isfinite(value)][:1]


def undone(name: str, about: str, data: bytes, rule: str, offset: int) -> Case:
    """A repair gives the original bytes."""
    files = {"rec.xmx": data, "original.xmx": recorded().data()}
    return Case(f"xmx-{name}", about, files, [(rule, offset)], {"original": "original.xmx"})


def fillings() -> Iterator[Case]:
    data = recorded().data()
    for name, filling, sector in [
        ("dead", "zeros", bytes(SECTOR)),
        ("erased", "erased flash", b"\xff" * SECTOR),
        ("text", "another file's text", TEXT),
        ("noise", "random bytes", random.Random(1).randbytes(SECTOR)),
    ]:
        about, damaged = (
            f"A sector of {filling} takes a header; the rest of its block comes back.",
            patched(data, WITH_HEADER, sector),
        )
        left = without(WITH_HEADER, WITH_HEADER + SECTOR)
        yield case(f"{name}-sector-on-header", about, damaged, (OVERWRITTEN, WITH_HEADER), repaired=left)
        about, damaged = f"A sector of {filling} among samples.", patched(data, AMONG_SAMPLES, sector)
        yield case(f"{name}-sector", about, damaged, (SUSPECT, AMONG_SAMPLES), *non_finite(sector, AMONG_SAMPLES))
    damaged = patched(data, AMONG_SAMPLES, other_take()[SECTOR : 2 * SECTOR])
    yield case("foreign-sector", "A sector of another recording's samples.", damaged, (SUSPECT, AMONG_SAMPLES))
    at = CLUSTER
    about, damaged = (
        "A cluster from further on in another recording.",
        patched(data, at, other_take()[3 * at : 3 * at + CLUSTER]),
    )
    yield case("foreign-cluster", about, damaged, (OVERWRITTEN, at), repaired=without(at, at + CLUSTER))

    # Without a table, times count samples.
    carved = without(0, SECTOR)
    carved["channels"] = [{"name": f"lost 1.1.{number}", "units": "", "rate": 1} for number in (1, 2)]
    about = "The first sector is zeros: the general header, the table, and the first event's and block's headers."
    yield case("zeroed-head", about, patched(data, 0, bytes(SECTOR)), (OVERWRITTEN, 0), repaired=carved)


def moves() -> Iterator[Case]:
    data, at, later = recorded().data(), CLUSTER, 3 * CLUSTER
    swapped = patched(patched(data, at, data[later : later + CLUSTER]), later, data[at : at + CLUSTER])
    yield undone("swapped-clusters", "Two clusters changed places.", swapped, "xmx::swapped", at)
    twice = data[:later] + data[later - CLUSTER :]
    yield undone("repeated-cluster", "A cluster stands twice.", twice, "xmx::repeated", later)
    resumed = at + 777
    yield undone(
        "overlap", "A transfer was resumed too early.", data[:resumed] + data[resumed - 601 :], "xmx::repeated", resumed
    )
    junk = b"Content-Type: application/octet-stream\r\n\r\n"
    yield undone("junk-in-front", "A download's header stands first.", junk + data, "xmx::bytes_inserted", 0)
    about = "Another recording follows; the first one gets the repair's own name."
    yield undone("two-recordings", about, data + other_take(), "xmx::second_recording", len(data))
    found, left = ("xmx::bytes_removed", at - 1), without(at, at + CLUSTER)
    yield case("dropped-cluster", "A cluster is gone.", data[:at] + data[at + CLUSTER :], found, repaired=left)


def power_cuts() -> Iterator[Case]:
    recording, cut = recorded(), 2 * CLUSTER
    recording.header, recording.events[0].header = {"event_count": 0}, {"next_event": 0, "total_buffers": 0}
    written = recording.data()[:cut]
    for name, behind, rest, offset in [
        ("power-cut", "Nothing", b"", cut - 1),
        ("power-cut-zeros", "A cluster of zeros", bytes(CLUSTER), cut),
        ("power-cut-older", "An older recording with the same headers", other_take()[cut:], cut),
    ]:
        about = f"The recorder stopped at a cluster's end. {behind} follows."
        yield case(name, about, written + rest, (NEVER_CLOSED, offset), repaired=up_to(cut))


def lookalikes() -> Iterator[Case]:
    hiss = random.Random(2)
    signals: list[tuple[str, str, Signal]] = [
        ("pause", "Zeros that ignore the sectors.", lambda c, n: 0 if 350 <= n < 800 else tones(c, n)),
        ("idle-channel", "One channel has only zeros.", lambda c, n: 0 if c else tones(c, n)),
        (
            "clipping",
            "Long plateaus at full scale.",
            lambda c, n: max(-99, min(99, round(900 * math.sin(0.01 * n + c)))),
        ),
        (
            "sector-pulses",
            "Pulses and pauses as long as a sector.",
            lambda c, n: 5 * ((n + 11 * c) // (SECTOR // 4) % 2),
        ),
        (
            "sector-period",
            "Each sector of a block repeats the one before.",
            lambda c, n: abs(n % (SECTOR // 4) - 64) + c,
        ),
        (
            "impact",
            "All channels jump at once.",
            lambda c, n: tones(c, n) + (round(9000 * 0.98 ** (n - 700)) if n >= 700 else 0),
        ),
        ("broadband", "Every sample jumps.", lambda c, n: hiss.randrange(-999, 1000)),
    ]
    for name, about, signal in signals:
        recording = recorded(signal, rounds=4)
        yield case(f"signal-{name}", f"{about} It is no damage.", recording.data(), decoded=recording.decoded())


def cases() -> Iterator[Case]:
    for group in (fillings, moves, power_cuts, lookalikes):
        yield from group()
