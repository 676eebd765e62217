"""Setups of every version, laid out from the tables in spec/xsu.md, and setups with one fault."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from .case import Case, Finding, Json, patched
from .spec import NUMBERS, tables

TABLES = tables("xsu.md")
# Added up from the vendor's tables, apart from spec/: each record's bytes without text, from each version on,
# and how many of it a file has.
SIZES = [
    (1, {0: 19}),
    (1, {0: 48, 1: 54, 4: 70, 5: 80, 6: 92, 7: 96, 10: 98, 13: 102, 17: 106, 19: 114, 20: 118}),
    (1, {0: 0, 15: 12, 16: 16}),
    (8, {0: 16, 8: 18, 11: 30}),
    (48, {0: 36, 3: 40, 6: 46, 13: 52, 14: 58, 21: 72}),
    (192, {0: 98, 2: 100, 6: 114, 9: 120, 13: 128, 21: 156}),
    (2, {0: 840}),
    (8, {0: 0, 12: 52, 18: 168}),
]
POSITIONS = {"group_number": 0, "module_number": 1, "channel_number": 2, "window_number": 0}
# The fields that a case lists: all outside arrays, and all of one element of each array.
LISTED = re.compile(r"(groups\[7\](\.modules\[5\](\.channels\[3\])?)?\.\w+|(?!groups|last)([^[]|\[1\])*)")


class Setup:
    def __init__(
        self, minor: int, bays: str = "nine", base: int = 1, is_blank: bool = False, values: Json | None = None
    ) -> None:
        self.minor, self.bays, self.base, self.is_blank, self.values = minor, bays, base, is_blank, values or {}
        self.items = 0 if is_blank else 2
        self.data = bytearray()
        self.fields: dict[str, tuple[int, Any]] = {}
        self._record("Setup", "")

    def _record(self, name: str, prefix: str) -> None:
        for row in TABLES[name]:
            is_other_form = row["Field"].startswith("bays.") and not row["Field"].endswith(self.bays)
            if int(row["Since"][2:] or 0) <= self.minor and not is_other_form:
                self._field(row["Type"], prefix + row["Field"])

    def _field(self, kind: str, path: str) -> None:
        count, is_array, inner = kind.partition(" × ")
        if is_array:
            for index in range(self.items if count == "count" else int(count)):
                self._field(inner, f"{path}[{index}]")
        elif kind in TABLES:
            self._record(kind, path + ".")
        else:
            self._leaf(kind, path, self._value(kind, path))

    def _value(self, kind: str, path: str) -> Any:
        """A value that depends on the path, so that no two neighbours can be swapped unnoticed."""
        name, mix = path.rsplit(".", 1)[-1], 0 if self.is_blank else zlib.crc32(path.encode())
        if name in POSITIONS and path not in self.values:
            return int(re.findall(r"\[(\d+)\]", path)[POSITIONS[name]]) + self.base
        special = {"identifier": "PCSCANSETUPFILE", "version": 1 + self.minor / 100, "count": self.items}
        coded = {"data_bits": mix % 2, "dsp_datatype": mix % 15, "graph_type": mix % 5}
        by_kind = {
            "string": "" if mix % 3 == 0 and name != "name" or not mix else f"{name[:4]} {mix % 1000}",
            "bool": mix >> 8 & 1,
            "coded": f"{mix % 8 + 1}.{mix % 6 + 1}.{mix // 8 % 4 + 1}",
            "f32": mix % 800 / 8,
            "f64": mix % 800 / 8,
        }
        return self.values.get(path, (special | coded).get(name, by_kind.get(kind, mix % 200)))

    def _leaf(self, kind: str, path: str, value: Any) -> None:
        if kind == "string":
            text = value.encode("cp1252")
            self._leaf("i16", path + ".length", len(text))
        if path != "version" and value != "":
            self.fields[path] = (len(self.data), value)
        if kind == "coded":
            self.data += bytes([*map(int, reversed(value.split("."))), 0])
        else:
            self.data += struct.pack(NUMBERS[kind], value) if kind in NUMBERS else value.encode("cp1252")

    def at(self, path: str) -> int:
        return self.fields[path][0]

    def with_bytes(self, path: str, new: bytes) -> bytes:
        return patched(bytes(self.data), self.at(path), new)

    def expected(self) -> Json:
        channels = [f"groups[{g}].modules[{m}].channels[{c}]" for g in range(8) for m in range(6) for c in range(4)]
        texts = [{key: self.fields.get(f"{path}.{key}", (0, ""))[1] for key in ("name", "units")} for path in channels]
        listed = {path: found for path, found in self.fields.items() if LISTED.fullmatch(path)}
        return {"decoded": {"version": f"1.{self.minor:02}", "channels": texts}, "fields": listed}


def valid(name: str, about: str, setup: Setup, *findings: Finding, tail: bytes = b"") -> Case:
    return Case(f"xsu-{name}", about, {"setup.xsu": bytes(setup.data) + tail}, list(findings), setup.expected())


def versions() -> Iterator[Case]:
    for minor in range(22):
        size = sum(count * sizes[max(since for since in sizes if since <= minor)] for count, sizes in SIZES)
        if len(Setup(minor, is_blank=True).data) != size:
            raise ValueError(f"spec/xsu.md disagrees with the vendor's record sizes in version 1.{minor:02}")
        yield valid(f"v1{minor:02}", f"Version 1.{minor:02}, with every field filled.", Setup(minor))


def oddities() -> Iterator[Case]:
    yield valid("blank", "No text, no lists, and all numbers 0.", Setup(15, is_blank=True))
    yield valid("from-zero", "Records number themselves from 0.", Setup(12, base=0))
    pairs = Setup(18, bays="pairs")
    found = ("xsu::eight_pairs", pairs.at("dsp_windows[0].bays.pairs[0].bay"))
    yield valid("eight-pairs", "Eight pairs of bay and colour.", pairs, found)
    channel = "groups[2].modules[1].channels[3]"
    changes: list[tuple[str, str, Any]] = [
        ("xsu::position", f"{channel}.module_number", 5),
        ("xsu::bool", f"{channel}.record", -1),
        ("xsu::enumeration", "globals.data_bits", 2),
        ("file::encoding", f"{channel}.units", "°C"),
    ]
    for rule, path, value in changes:
        setup = Setup(0, values={path: value})
        yield valid(rule.split("::")[1], f"`{path}` is {value}.", setup, (rule, setup.at(path)))
    setup, path = Setup(3, values={f"{channel}.record": 2}), f"{channel}.record"
    yield valid("bool-two", f"`{path}` is 2.", setup, ("xsu::bool", setup.at(path)))
    setup = Setup(6)
    yield valid("trailing-bytes", "Padding at the end.", setup, ("xsu::trailing_bytes", len(setup.data)), tail=bytes(6))


def faults() -> Iterator[Case]:
    def restorable(name: str, about: str, setup: Setup, data: bytes, rule: str, offset: int) -> Case:
        files = {"setup.xsu": data, "original.xsu": bytes(setup.data)}
        return Case(f"xsu-{name}", about, files, [(rule, offset)], {"original": "original.xsu"})

    old, new, channel = Setup(0), Setup(15), "groups[3].modules[0].channels[1]"
    data = bytes(old.data)
    yield restorable("identifier", "A wrong letter.", old, patched(data, 6, b"z"), "xsu::identifier", 6)
    for name, setup, version in (("version-unknown", old, 2.0), ("version-mislabelled", new, 1.14)):
        wrong = patched(bytes(setup.data), 15, struct.pack("<f", version))
        yield restorable(name, f"It calls itself {version}.", setup, wrong, "xsu::version", 15)
    for name, rule, setup, path, code, change in [
        ("length-long", "string_length", old, f"{channel}.name.length", "<h", 2),
        ("length-negative", "string_length", old, f"{channel}.units.length", "<h", -900),
        ("length-in-last-window", "string_length", new, "dsp_windows[7].name.length", "<h", -1),
        ("group-count", "count", new, "channel_groups.count", "<I", -1),
        ("replay-count", "count", new, "replay.channels.count", "<h", 1),
    ]:
        wrong = setup.with_bytes(path, struct.pack(code, setup.fields[path][1] + change))
        yield restorable(name, f"`{path}` is off by {change}.", setup, wrong, f"xsu::{rule}", setup.at(path))
    copied = data.replace(b"\n", b"\r\n")
    yield restorable("text-mode", "Every LF became CR LF.", old, copied, "file::text_mode", data.index(b"\n"))

    slope = old.at(f"{channel}.cal_slope")
    yield Case("xsu-cut", "Cut inside a number.", {"setup.xsu": data[: slope + 2]}, [("xsu::truncated", slope)])
    # The damage can be placed no closer than behind the last string that reads as text.
    dated = Setup(0, values={f"{channel}.cal_date": "2004-02-29"})
    data, flags, level = bytes(dated.data), dated.at(f"{channel}.process_flags"), dated.at(f"{channel}.cal_eu1")
    for name, rule, wrong in [
        ("bytes-removed", "shifted", data[:level] + data[level + 3 :]),
        ("bytes-inserted", "shifted", data[:level] + b"\xee" * 5 + data[level:]),
        ("overwritten", "overwritten", patched(data, level, b"\xee" * 400)),
    ]:
        yield Case(f"xsu-{name}", "Among a channel's last numbers.", {"setup.xsu": wrong}, [(f"xsu::{rule}", flags)])
    zeros = {"setup.xsu": data[:flags].ljust(len(data), b"\0")}
    yield Case("xsu-zero-filled", "An unfinished copy.", zeros, [("xsu::overwritten", flags)])


def cases() -> Iterator[Case]:
    for group in (versions, oddities, faults):
        yield from group()
