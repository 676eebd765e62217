"""Usage: real_recording.py XMXKIT HEADER. Damages a copy of a real pair, and follows its doubts from step to step."""

import csv
import json
import math
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

PROGRAM, HEADER = (Path(argument).resolve() for argument in sys.argv[1:])
PAGE, DEAD_AT, DROPPED, DROPPED_AT = 4096, 300 * 4096, 1001, 3_000_001


def xmxkit(arguments):
    return subprocess.run([PROGRAM, *arguments.split()], check=True, capture_output=True, text=True).stdout


def listed(name):
    """Each range's kind, channel, first second and length."""
    lists = json.loads(Path(f"{name}.losses.json").read_text())
    return [(kind, x["channel"], x["start"], x["count"]) for kind in ("losses", "suspect") for x in lists[kind]]


def table(name):
    with open(name, newline="") as file:
        return [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]


with tempfile.TemporaryDirectory() as folder, chdir(folder):
    data = bytearray(HEADER.with_suffix(".DAT").read_bytes())
    data[DEAD_AT : DEAD_AT + PAGE] = bytes(PAGE)
    del data[DROPPED_AT : DROPPED_AT + DROPPED]
    Path("BAD.DAT").write_bytes(data)
    shutil.copyfile(HEADER, "BAD.HDR")
    for job in ("repair BAD.HDR -o FIXED.HDR", "convert FIXED.HDR -o a.xmx", "convert a.xmx -o a.csv"):
        xmxkit(job)
    ranges = listed("FIXED.HDR")
    assert {kind for kind, *_ in ranges} == {"losses", "suspect"}
    assert ranges == listed("a.xmx") == listed("a.csv")

    shutil.copyfile(HEADER, "TRUE.HDR")
    shutil.copyfile(HEADER.with_suffix(".DAT"), "TRUE.DAT")
    xmxkit("convert TRUE.HDR -o true.csv")
    rate = json.loads(xmxkit("info --json a.xmx"))["channels"][0]["rate"]
    kinds = {(round(start * rate) + n, channel): kind for kind, channel, start, count in ranges for n in range(count)}
    for row, (got, true) in enumerate(zip(table("a.csv"), table("true.csv"), strict=True)):
        for channel in range(1, len(true)):
            kind = kinds.get((row, channel))
            assert math.isnan(got[channel]) == (kind == "losses")
            assert kind or math.isclose(got[channel], true[channel], rel_tol=1e-6)
print("the same seconds are listed at every step, and every other sample is the recorded one")
