"""Dumps and recipes of format 1, written from docs/. Every later release must still read them."""

import json
import re
import struct
from collections.abc import Iterator
from typing import Any

from .case import Case, Json
from .taffmat import Pair
from .xmx import CREATED, TABLES, Event, Recording, rounds
from .xsu import Setup

RECIPE = """format = 1
rate = 8
duration = 0.5
pre_history = 2
block_samples = 2

[[channel]]
name = "Count"
signal = "counter"

[[channel]]
name = "Square"
units = "g"
signal = "square:freq=2,amp=3"
"""


def record(name: str, **values: Any) -> Json:
    numbers = [row["Field"] for row in TABLES[name] if row["Type"][0] in "if" and "." not in row["Field"]]
    return dict.fromkeys(numbers, 0) | values


def xmx_dump() -> dict[str, bytes]:
    recording = Recording(1, [Event(rounds(1, (1, 2)))])
    general = record("GeneralHeader", file_type=4040, version=3, sub_version=1, channel_count=1, table_offset=76)
    general |= {"first_event_offset": 192, "event_count": 1, "bits": 32, "created": CREATED | {"spare": 0}}
    event = record("EventHeader", identifier=[99, 2, 2, 99], next_event=416, data_offset=256, number=1)
    block = record("DataHeader", identifier=[99, 11, 11, 99], group=1, module=1, channel=1, length=16)
    dump = {"xmxkit_dump": 1, "format": "xmx", "encoding": "windows-1252", "samples": "dump.samples"} | {
        "header": general,
        "channels": [record("ChannelHeader", **recording.entry(0))],
        "events": [
            {
                "header": event | {"first_data_buffer": 1, "total_buffers": 2},
                "blocks": [block | {"number": number} for number in (1, 2)],
            }
        ],
        "end_marker": record("EventHeader", identifier=[99, 1, 1, 99], number=-1),
        "gaps": [],
    }
    samples = b"".join(block.data() for block in recording.events[0].post)
    return {"dump.json": json.dumps(dump, indent=1).encode(), "dump.samples": samples, "original.xmx": recording.data()}


def xsu_dump(setup: Setup) -> dict[str, bytes]:
    """Nests the setup's fields by their paths."""
    root: Json = {"version": 1 + setup.minor / 100, "encoding": "windows-1252"}
    for path, (_, value) in setup.fields.items():
        if path == "identifier" or path.endswith(".count"):
            continue
        if path.endswith(".length"):
            path, value = path.removesuffix(".length"), ""
        elif isinstance(value, str) and re.fullmatch(r"\d\.\d\.\d", value):
            value = dict(zip(("group", "module", "channel"), map(int, value.split("."))))
        steps: list[Any] = [int(step) if step.isdigit() else step for step in re.findall(r"\w+", path)]
        node: Any = root
        for step, following in zip(steps, [*steps[1:], None]):
            child = value if following is None else [] if isinstance(following, int) else {}
            if isinstance(node, list):
                node.extend([child][: step + 1 - len(node)])
            elif following is None or step not in node:
                node[step] = child
            node = node[step]
    text = json.dumps({"xmxkit_dump": 1, "format": "xsu", "setup": root}, separators=(",", ":"))
    return {"dump.json": text.encode(), "original.xsu": bytes(setup.data)}


def taffmat_dump() -> dict[str, bytes]:
    pair = Pair({"DATASET": "original"}, "DEVICE LX-10")
    lines = [dict(zip(("key", "value"), line.split(" ", 1))) for line in pair.text().splitlines()]
    header = {"encoding": "windows-1252", "line_end": "\r\n", "lines": lines}
    dump = {"xmxkit_dump": 1, "format": "taffmat", "samples": "dump.samples", "header": header}
    files = {"dump.json": json.dumps(dump, indent=1).encode(), "dump.samples": pair.data()}
    return files | {"original.hdr": pair.text().encode(), "original.dat": pair.data()}


def cases() -> Iterator[Case]:
    dumps = {"xmx": xmx_dump(), "xsu": xsu_dump(Setup(21)), "hdr": taffmat_dump()}
    for extension, files in dumps.items():
        yield Case(f"dump-{extension}", "A dump of format 1.", files, [], {"original": f"original.{extension}"})
    for name, old, new in [
        ("unknown-key", b'"units"', b'"unit"'),
        ("long-title", b'"Point 1"', b'"' + b"x" * 33 + b'"'),
        ("rate", b"1024.0", b"-1.5"),
        ("outside-folder", b'"dump.samples"', b'"../dump.samples"'),
    ]:
        text = dumps["xmx"]["dump.json"]
        files = {"dump.json": text.replace(old, new), "dump.samples": struct.pack("<8f", *range(8))}
        yield Case(f"dump-{name}", "A wrong edit.", files, [("file::dump", text.index(old))])

    # Two buffers of two samples, with the trigger in the middle of the second.
    samples = [list(range(-3, 4)), [3, -3, -3, 3, 3, -3, -3]]
    channels = [{"name": "Count", "units": "V", "rate": 8}, {"name": "Square", "units": "g", "rate": 8}]
    decoded = {"channels": channels, "events": [{"start": -3 / 8, "samples": samples}]}
    yield Case("recipe", "A recipe of format 1.", {"recipe.toml": RECIPE.encode()}, [], {"decoded": decoded})
    for name, right, wrong in [
        ("unknown-key", "duration", "length"),
        ("signal", '"counter"', '"saw"'),
        ("rate", "8", "0"),
    ]:
        files = {"recipe.toml": RECIPE.replace(right, wrong).encode()}
        yield Case(f"recipe-{name}", "A mistake.", files, [("file::recipe", RECIPE.index(right))])
