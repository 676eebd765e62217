"""TAFFmat pairs whose samples show what a disk or a transfer did to them, and headers that are cut short."""

import math
from collections.abc import Iterator
from dataclasses import replace

from .case import Case, patched
from .taffmat import LX1000, Pair, case, valid

SCANS = 1200
SECTOR = 512
DATA = "RUN001.DAT"
SLIP, SUSPECT = "taffmat::slip", "taffmat::suspect_samples"


def tones() -> Pair:
    """Two tones that never repeat, one of them on a level of its own. A scan has 4 bytes."""
    special: dict[tuple[int, int], float] = {}
    for sample in range(SCANS):
        special[0, sample] = round(9000 * math.sin(0.0913 * sample + 1))
        special[1, sample] = round(20000 + 700 * math.sin(0.0377 * sample + 2))
    return Pair(device=LX1000, scans=SCANS, special=special)


def without(pair: Pair, start: int, end: int) -> Pair:
    """The pair with NaN for each word that has a byte in the range."""
    lost = {(word % 2, word // 2): math.nan for word in range(start // 2, (end + 1) // 2)}
    return replace(pair, special=pair.special | lost)


def slips() -> Iterator[Case]:
    pair, at = tones(), 4 * SECTOR
    data, found = pair.data(), (SLIP, at, DATA)
    for name, about, size in [
        ("sector-dropped", "A sector is gone, so the later samples come too early.", SECTOR),
        ("bytes-dropped", "Seven bytes are gone, so the later words are torn.", 7),
    ]:
        left = without(pair, at, at + size).decoded()
        yield case(name, about, pair, found, data=data[:at] + data[at + size :], repaired=left)
    for name, about, gained in [
        ("sector-repeated", "A sector stands twice.", data[at - SECTOR : at]),
        ("bytes-inserted", "A line of text stands among the samples.", b"226 Transfer done\r\n"),
    ]:
        yield case(name, about, pair, found, data=data[:at] + gained + data[at:], repaired=pair.decoded())
    found, left = ("taffmat::data_short", 3000, DATA), replace(pair, scans=750).decoded()
    yield case("cut-without-slip", "The tones run on to the cut.", pair, found, data=data[:3001], repaired=left)


def suspects() -> Iterator[Case]:
    pair, at = tones(), 4 * SECTOR
    data = pair.data()
    for name, about, sector in [
        ("dead-sector", "A sector of zeros.", bytes(SECTOR)),
        ("erased-sector", "A sector of erased flash.", b"\xff" * SECTOR),
        ("text-sector", "A sector of another file's text.", (b"Gearbox trial, second run of 14 May.\n" * 14)[:SECTOR]),
        ("foreign-sector", "A sector from further on, a second time.", data[7 * SECTOR : 8 * SECTOR]),
    ]:
        yield case(name, about, pair, (SUSPECT, at, DATA), data=patched(data, at, sector))
    pause = {(series, sample): 0 for series in (0, 1) for sample in range(400, 900)}
    yield valid(
        "silence", "A pause that ignores the sectors is no damage.", replace(pair, special=pair.special | pause)
    )


def cut_headers() -> Iterator[Case]:
    pair = Pair()
    for name, key, kept, expect in [
        ("in-rate", "RATE", len("RATE 10"), {}),
        ("in-last-key", "NUM_SAMPS", len("NUM_SA"), {"repaired": pair.decoded()}),
    ]:
        line = pair.at(key) - len(key) - 1
        about, header = f"The header ends within its {key} line.", pair.text()[: line + kept].encode()
        yield case(f"header-cut-{name}", about, pair, ("taffmat::header_cut", line), header=header, **expect)
    yield valid("no-last-line-end", "The header is whole without it.", pair, header=pair.text().rstrip().encode())


def cases() -> Iterator[Case]:
    for group in (slips, suspects, cut_headers):
        yield from group()
