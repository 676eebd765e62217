"""TAFFmat pairs: each recorder's header, each way of saving one, and each fault."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from .case import Case, Finding, Json, number

CODES = {"INTEGER": "h", "LONG": "i", "FLOAT": "f", "DOUBLE": "d"}
LX1000 = "DEVICE LX-1000|SLOT1 PA_AMP,MAXCH=4,REV=0|CH2_2 Rear,RANGE=2V|CH1_1 Front,RANGE=1V|CH5_5 Out,OUTPUTCH=1"
LX10 = (
    "DEVICE LX-10|SLOT1_AMP AD_AMP,8,V01.00  ,V01.00  |SLOT2_AMP DA_AMP,8,V01.00  ,|CH1_1 Front,RANGE=1V,FILTER=ON|"
    "CH2_2 Rear,RANGE=2V,FILTER=ON|ID_NO 1|TIME 20190304050607,20190304050608|REC_MODE PC |START_TRIGGER COMMAND  |"
    "STOP_CONDITION COMMAND  |ID_END|LX10_VERSION V01.00  ,V01.00|MEMO_LENGTH 4,0,0,0,0,0,0,0|MEMO Ramp|"
)
Scan = list[tuple[int, int]]


@dataclass
class Pair:
    keys: Json = field(default_factory=dict)  # changes to the usual lines; None leaves one out
    device: str = LX10
    names: tuple[str, ...] = ("CH1_Front", "CH2_Rear")
    kind: str = "INTEGER"
    scan: Scan = field(default_factory=lambda: [(0, 0), (1, 0)])  # each word's series, and its sample in the scan
    scans: int = 5
    special: dict[tuple[int, int], float] = field(default_factory=dict)

    def word(self, series: int, sample: int) -> float:
        ramp = (1000 * (series + 1) + sample) * (-1) ** sample * (256 if self.kind == "LONG" else 1)
        return self.special.get((series, sample), ramp)

    def per_scan(self, series: int) -> int:
        return sum(owner == series for owner, _ in self.scan)

    def text(self) -> str:
        count = len(self.names)
        usual = {
            "DATASET": "RUN001",
            "VERSION": 1,
            "SERIES": ",".join(self.names),
            "DATE": "03-04-2019",
            "TIME": "05:06:07.08",
            "RATE": 1000,
            "VERT_UNITS": ",".join("V" * count),
            "HORZ_UNITS": "Sec",
            "COMMENT": "Ramp, both ways",
            "NUM_SERIES": count,
            "STORAGE_MODE": "INTERLACED",
            "FILE_TYPE": self.kind,
            "SLOPE": ",".join(f"{4e-5 * (series + 1):e}" for series in range(count)),
            "X_OFFSET": "0.0",
            "Y_OFFSET": ",".join(f"{series / 2}" for series in range(count)),
            "NUM_SAMPS": self.scans,
        }
        lines = [f"{key} {value}" for key, value in (usual | self.keys).items() if value is not None]
        return "\r\n".join(lines + (["DATA", *self.device.split("|")] if self.device else [])) + "\r\n"

    def at(self, key: str) -> int:
        """The offset of a key's value."""
        return ("\n" + self.text()).index(f"\n{key} ") + len(key) + 1

    def data(self) -> bytes:
        places = [(series, scan * self.per_scan(series) + n) for scan in range(self.scans) for series, n in self.scan]
        if self.keys.get("STORAGE_MODE") == "SEQUENTIAL":
            places.sort()
        return struct.pack(f"<{len(places)}{CODES[self.kind]}", *(self.word(*place) for place in places))

    def decoded(self, rate: float = 1000, start: float = 0) -> Json:
        channels, samples = [], []
        for series, name in enumerate(self.names):
            channels.append({"name": name, "units": "V", "rate": rate * self.per_scan(series)})
            words = [self.word(series, sample) for sample in range(self.scans * self.per_scan(series))]
            samples.append([number(word * 4e-5 * (series + 1) + series / 2) for word in words])
        return {"channels": channels, "events": [{"start": start, "samples": samples}]}


def case(name: str, about: str, pair: Pair, *findings: Finding, **more: Any) -> Case:
    files = {
        "RUN001.HDR": more.pop("header", None) or pair.text().encode(),
        "RUN001.DAT": more.pop("data", pair.data()),
    }
    return Case(f"taffmat-{name}", about, files, list(findings), more)


def valid(name: str, about: str, pair: Pair, *findings: Finding, **more: Any) -> Case:
    return case(name, about, pair, *findings, **{"decoded": pair.decoded()} | more)


def fast(*series: int) -> Scan:
    return [(one, sample) for sample in range(10) for one in series]


def multi_sampled() -> Iterator[Pair]:
    """The vendor's two examples, word for word."""
    names = tuple(f"CH{n}_DC" for n in range(1, 9))
    first = [(0, 0), (1, 0), *fast(2, 3), *fast(4, 5), (6, 0), (7, 0)]
    yield Pair({}, "DEVICE GX-1|CH_SLOT 2, 2, 2, 2|RATE_MULTI 1000, 10000, 10000, 1000", names, scan=first, scans=2)
    second = [(0, 0), (1, 0), *fast(2, 3), (4, 0), (5, 0), *fast(6, 7), (8, 0)]
    device = "DEVICE GX-1|CH_SLOT 2, 2, 2, 2, 1|MARK 1|RATE_MULTI 1000, 10000, 1000, 10000, 1000"
    yield Pair({}, device, (*names, "MEMO"), scan=second, scans=2)


def recorders() -> Iterator[Case]:
    yield valid("lx10", "An LX-10 header.", Pair(), decoded=Pair().decoded() | {"started": "2019-03-04T05:06:07.080"})
    yield valid("lx1000", "24 bits, with channel lines out of order.", Pair({}, LX1000, kind="LONG"))
    spaced = {"SERIES": "CH3_DC, MEMO", "VERT_UNITS": "V , V ", "X_OFFSET": 0}
    yield valid("gx1", "A GX-1 with voice.", Pair(spaced, "DEVICE GX-1|CH_SLOT 1, 1|GX-1_SYS", ("CH3_DC", "MEMO")))
    for pair, words in zip(multi_sampled(), (44, 45)):
        if len(pair.scan) != words:
            raise ValueError(f"the scan has {len(pair.scan)} words, not {words}")
        yield valid(f"gx1-{words}-words", f"The vendor's scan of {words} words.", pair)
    yield valid("wx7000", "No TIME, and unknown keys.", Pair({"TIME": None}, "REM a|DEVICE WX-7000|REM b|ODD 1"))
    yield valid("no-device-part", "It ends before DATA.", Pair({"DATE": None, "COMMENT": None}, ""))
    yield valid("no-samples", "Stopped at once.", Pair(scans=0))
    yield valid("sequential", "Series after series.", Pair({"STORAGE_MODE": "SEQUENTIAL"}))
    for kind in ("FLOAT", "DOUBLE"):
        yield valid(kind.lower(), f"DADiSP's {kind}.", Pair(kind=kind, special={(0, 1): 0.375}))
    yield valid("pre-trigger", "It starts early.", Pair({"X_OFFSET": -0.002}), decoded=Pair().decoded(start=-0.002))
    yield valid("interval", "INTERVAL for RATE.", Pair({"RATE": None, "INTERVAL": 0.4}), decoded=Pair().decoded(2.5))
    filled = Pair(device="REM NO_DATA series=2 first=1 count=1", special={(1, 1): 0})
    marked = replace(filled, special={(1, 1): math.nan}).decoded()
    yield valid("no-data", "A REM line marks a sample as fill.", filled, decoded=marked)


def savings() -> Iterator[Case]:
    text = Pair().text()
    forms = {
        "lf": text.replace("\r\n", "\n").encode(),
        "cr": text.replace("\r\n", "\r").encode(),
        "padded": ("\r\n  " + text.replace("\r\n", " \t\r\n\n").replace("RATE ", "RATE\t ") + "\x1a").encode(),
        "lower-case": text.replace("NUM_S", "num_s").replace("FILE_TYPE INTEGER", "file_type integer").encode(),
        "utf8-bom": text.encode("utf-8-sig"),
        "utf16": ("\ufeff" + text).encode("utf-16-le"),
        "utf16-big-endian": ("\ufeff" + text).encode("utf-16-be"),
    }
    for name, header in forms.items():
        yield valid(name, "The LX-10 header, saved another way.", Pair(), header=header)
    for encoding, name in (("cp1252", "CH2_Température"), ("cp932", "CH2_回転数")):
        pair = Pair(names=("CH1_Front", name))
        found = ("file::encoding", pair.at("SERIES") - 7)
        yield valid(encoding, f"A name in {encoding}.", pair, found, header=pair.text().encode(encoding))
    files = {"run001.dat": Pair().data(), "Run001.HDR": text.encode()}
    yield Case(
        "taffmat-by-data-file", "Opened by a data file in other letters.", files, [], {"decoded": Pair().decoded()}
    )


def oddities() -> Iterator[Case]:
    for rule, key, value in [("date", "DATE", "02-30-2019"), ("date", "TIME", "25:00:00"), ("dataset", "DATASET", "X")]:
        pair = Pair({key: value})
        yield valid(f"odd-{key.lower()}", f"{key} is {value}.", pair, (f"taffmat::{rule}", pair.at(key)))
    pair = Pair({"X_OFFSET": None})
    yield valid("assumed-key", "No X_OFFSET.", pair, ("taffmat::assumed_key", pair.text().index("\nDATA\r") + 1))
    pair = Pair({"SLOPE": "1.0,0.0"})
    yield case("zero-slope", "The second slope is 0.", pair, ("taffmat::zero_slope", pair.at("SLOPE") + 4))
    pair = Pair({"RATE": 1}, "DEVICE GX-1|CLOCK EXTERNAL")
    yield case("external-clock", "The rate is unknown.", pair, ("taffmat::external_clock", pair.at("RATE")))
    found: Finding = ("taffmat::partial_scan", 20, "RUN001.DAT")
    yield valid("partial-scan", "Three more bytes.", Pair(), found, data=Pair().data() + bytes(3))
    found, header = ("taffmat::header_tail", len(Pair().text())), Pair().text().encode() + b"\x89PNG\r\nMARK 3\x01"
    yield valid("header-tail", "Another file follows the header.", Pair(), found, header=header)
    pair = Pair(device="DEVICE LX-10|VOICE_MEMO 8BITS,327680")
    found = ("taffmat::voice_memo", pair.at("VOICE_MEMO"), "RUN001.HDR")
    yield case("voice-memo-missing", "A folder without the .wav.", pair, found, input=".")
    pair = Pair({}, LX1000, kind="LONG", special={(0, 1): -(2**23), (0, 2): 2**23 - 1, (1, 2): 2**23})
    yield valid("long-range", "One word is past 24 bits.", pair, ("taffmat::long_range", 20, "RUN001.DAT"))
    pair = Pair(kind="FLOAT", special={(1, 3): math.inf})
    yield valid("non-finite", "An infinite sample.", pair, ("taffmat::non_finite", 28, "RUN001.DAT"))
    parts: dict[str, bytes] = {}
    for part in (1, 3):
        pair = Pair(device=f"DIVIDE {part}")
        parts |= {f"RUN001-00{part}.hdr": pair.text().encode(), f"RUN001-00{part}.dat": pair.data()}
    found = ("taffmat::missing_part", pair.at("DIVIDE"), "RUN001-003.hdr")
    yield Case("taffmat-missing-part", "A folder with parts 1 and 3.", parts, [found], {"input": "."})


def observed() -> Iterator[Case]:
    pair = Pair(device="DEVICE GX-1|CH_SLOT 2|GX-1_SYS")
    tail = b"\0\xff\0\x01\r\nGX-1_ID\r\nRATE_MULTI 7\nMARK 1\r\x81 \x89\xf1\x93\x5d\0\0"
    for name, about, header in [
        ("binary-tail", "What follows GX-1_SYS is neither keys nor text.", pair.text().encode() + tail),
        ("binary-tail-as-text", "The same, copied as text.", (pair.text().encode() + tail).replace(b"\n", b"\r\n")),
    ]:
        yield valid(name, about, pair, header=header)
    short = Pair({"STORAGE_MODE": "SEQUENTIAL"}, pair.device)
    left = replace(short, special={(1, sample): math.nan for sample in (2, 3, 4)}).decoded()
    about, found = "The list of the fill must not go into the tail.", ("taffmat::data_short", 12, "RUN001.DAT")
    yield case(
        "binary-tail-cut",
        about,
        short,
        found,
        header=short.text().encode() + tail,
        data=short.data()[:15],
        repaired=left,
    )


def times() -> Iterator[Case]:
    for name, offset, start in (("rounded", "-0.085", -4096 / 48000), ("cut-off", "0", -4096 / 48000)):
        pair = Pair({"RATE": 48000, "X_OFFSET": offset}, "START_TRIGGER LEVEL,PRE|START_PRE_COUNT 4096")
        yield valid(f"pre-count-{name}", "The count gives the exact start.", pair, decoded=pair.decoded(48000, start))
    pair = Pair({"X_OFFSET": "-0.002"}, "START_PRE_COUNT 500")
    found: Finding = ("taffmat::pre_count", pair.at("START_PRE_COUNT"))
    yield valid("pre-count-wrong", "The count is not believed.", pair, found, decoded=pair.decoded(start=-0.002))
    pair = Pair({"HORZ_UNITS": "ms"})
    yield valid("time-unit", "Times in milliseconds.", pair, ("taffmat::time_unit", pair.at("HORZ_UNITS")))
    yield valid("time-unit-spelled", "Seconds, spelled another way.", Pair({"HORZ_UNITS": "SECONDS"}))
    parts: dict[str, bytes] = {}
    for part, offset in ((1, "0.0"), (2, "60.0")):
        pair = Pair({"X_OFFSET": offset}, f"DIVIDE {part}")
        parts |= {f"RUN001-00{part}.hdr": pair.text().encode(), f"RUN001-00{part}.dat": pair.data()}
    found = ("taffmat::part_mismatch", pair.at("X_OFFSET"), "RUN001-002.hdr")
    yield Case("taffmat-part-mismatch", "The second part starts a minute late.", parts, [found], {"input": "."})


def faults() -> Iterator[Case]:
    whole = Pair().decoded()
    for name, rule, key, value, skip, is_mendable in [
        ("rate", "rate", "RATE", "-5", 0, False),
        ("rate-text", "number", "RATE", "fast", 0, False),
        ("rate-decimal-comma", "decimal_commas", "RATE", "1000,0", 0, True),
        ("slope-text", "number", "SLOPE", "4.0e-5,high", 7, False),
        ("decimal-commas", "decimal_commas", "SLOPE", "0,00004,0,00008", 0, True),
        ("slope-short", "list_length", "SLOPE", "4.0e-5", 0, False),
        ("units-long", "list_length", "VERT_UNITS", "V,V,V", 0, True),
        ("file-type", "file_type", "FILE_TYPE", "SHORT", 0, True),
        ("storage-mode", "storage_mode", "STORAGE_MODE", "WOVEN", 0, True),
        ("series-count", "series_count", "NUM_SERIES", "3", 0, True),
        ("series-huge", "series_count", "NUM_SERIES", "2000000000", 0, True),
        ("stale-count", "stale_count", "NUM_SAMPS", "4", 0, True),
        ("count-negative", "number", "NUM_SAMPS", "-5", 0, True),
        ("duplicate-key", "duplicate_key", "RATE", "1000\r\nRATE 2000", 11, True),
    ]:
        pair, expect = Pair({key: value}), {"repaired": whole} if is_mendable else {}
        yield case(name, f"{key} is {value!r}.", pair, (f"taffmat::{rule}", pair.at(key) + skip), **expect)
    pair = Pair({"NUM_SAMPS": None})
    found: Finding = ("taffmat::missing_key", pair.text().index("\nDATA\r") + 1)
    yield case("missing-key", "No NUM_SAMPS.", pair, found, repaired=whole)
    for name, device, key, skip in [
        ("slots-sum", "CH_SLOT 2, 1|RATE_MULTI 1000, 1000", "CH_SLOT", 0),
        ("slots-rate", "CH_SLOT 1, 1|RATE_MULTI 1000,1500", "RATE_MULTI", 5),
        ("slots-count", "CH_SLOT 1, 1|RATE_MULTI 1000", "RATE_MULTI", 0),
        ("slots-missing", "RATE_MULTI 1000, 1000", "RATE_MULTI", 0),
    ]:
        pair = Pair(device=device)
        yield case(name, "The slots describe no scan.", pair, ("taffmat::slots", pair.at(key) + skip))
    pair = Pair(device="CH_SLOT 2|RATE_MULTI 200000000")
    yield case("limit", "A scan of 400000 words.", pair, ("file::limit", pair.at("SERIES")))

    found = ("taffmat::data_short", 12, "RUN001.DAT")
    yield case(
        "cut", "Cut in the fourth scan.", Pair(), found, data=Pair().data()[:15], repaired=Pair(scans=3).decoded()
    )
    pair = Pair({"STORAGE_MODE": "SEQUENTIAL"})
    left = replace(pair, special={(1, sample): math.nan for sample in (2, 3, 4)}).decoded()
    yield case("sequential-cut", "Cut in the second series.", pair, found, data=pair.data()[:15], repaired=left)
    found, padded = ("taffmat::trailing_bytes", 20, "RUN001.DAT"), Pair().data().ljust(512, b"\0")
    yield case("trailing-bytes", "Zeros fill the data's sector.", Pair(), found, data=padded, repaired=whole)
    pair = Pair(special={(0, 1): 10})
    found, copied = ("file::text_mode", 4, "RUN001.DAT"), pair.data().replace(b"\n", b"\r\n")
    yield case("text-mode", "The data was copied as text.", pair, found, data=copied, repaired=pair.decoded())
    half = ("\ufeff" + Pair().text()).encode("utf-16-le")[:-1]
    yield case("not-text", "UTF-16 with half a character.", Pair(), ("taffmat::not_text", 0), header=half)
    yield Case(
        "taffmat-missing-data", "No .dat.", {"RUN001.HDR": Pair().text().encode()}, [("taffmat::missing_data", 8)]
    )
    yield Case("taffmat-missing-header", "No .hdr.", {"RUN001.DAT": Pair().data()}, [("taffmat::missing_header", 0)])


def cases() -> Iterator[Case]:
    for group in (recorders, savings, oddities, observed, times, faults):
        yield from group()
