"""Times each job beside its baseline, and prints the tables of docs/performance.md.

Usage: bench.py XMXKIT FOLDER [--python-with-peers PYTHON] [--large] [--only TEXT] [--mebibytes N]

It needs `cat`, `cp` and GNU `time`, and 9 GB in FOLDER, or 40 GB with --large.
"""

import argparse
import os
import random
import shutil
import statistics
import struct
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

GIB = 2**30
RUNS = 5
PAGE, CLUSTER = 4096, 32768
# The general header, a table of 16 channels and an event header.
HEAD = 76 + 16 * 116 + 64
# In a file of the full size; a smaller one gets its share.
DEAD_PAGES, SWAPS = 200, 20
COPY = "cp --reflink=never {} out/a.xmx"
TO_NUMPY = "import numpy, taffmat; numpy.save('out/b.npy', taffmat.read_taffmat('LX')[0].T)"

# Each prints the seconds of its one call, so that starting Python and loading the data do not count.
TIMED = "import time, numpy, polars, scipy.io; {}; start = time.perf_counter(); {}; print(time.perf_counter() - start)"
EXCHANGES = ("table.xmx -o out/a.csv", "table.xmx -o out/a.mat", "table.csv -o out/a.xmx")
NOISY = "sine:freq=50,amp=3+noise:amp=0.5"
AS_FRAME = "frame = polars.read_csv('table.csv')"


@dataclass
class Timing:
    seconds: float
    mebibytes: float


class Bench:
    def __init__(self, program: Path, only: str, size: int) -> None:
        self.program, self.only, self.size = str(program), only, size

    def once(self, command: str, threads: str = "") -> Timing:
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        words = [self.program if word == "xmxkit" else word for word in command.split("|" if "|" in command else None)]
        environment = os.environ | {"XMXKIT_THREADS": threads}
        times_itself = "perf_counter" in command
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-q", "-o", "peak.txt", "-f", "%M", *words],
            stdout=subprocess.PIPE if times_itself else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=environment,
            check=False,
        )
        seconds = time.perf_counter() - start
        if done.returncode != ("bad" in command and "check" in command):
            raise SystemExit(f"{command} exited {done.returncode}: {done.stderr.decode()}")
        return Timing(float(done.stdout) if times_itself else seconds, int(Path("peak.txt").read_text()) / 1024)

    def median(self, *commands: tuple[str, str], runs: int = RUNS) -> list[Timing]:
        """Runs the commands in turn, after one round that warms the page cache."""
        rounds = [[self.once(*command) for command in commands] for _ in range(runs + 1)][1:]
        columns = zip(*rounds)
        return [Timing(statistics.median(t.seconds for t in ts), max(t.mebibytes for t in ts)) for ts in columns]

    def row(self, name: str, job: str, baseline: str, goal: str, scale: float = 1, threads: str = "") -> None:
        """`scale` is the job's input over the baseline's, so that the ratio is per byte."""
        if self.only in name:
            ours, theirs = self.median((job, ""), (baseline, threads))
            ratio = ours.seconds / theirs.seconds / scale
            cells = f"{ours.seconds:.3f} | {theirs.seconds:.3f} | {ratio:.2f} | {goal} | {ours.mebibytes:.0f}"
            print(f"| {name} | {cells} |", flush=True)

    def recording(self, name: str, size: int, channels: int = 16, block: int = 4096) -> str:
        """The command that makes an XMX file of about this size; it is run unless the file exists."""
        seconds = size // (channels * (64 + 4 * block)) * block / 48000
        flags = f"--channels {channels} --block-samples {block} --duration {seconds}"
        if not Path(name).exists():
            self.once(f"xmxkit synth -o {name} {flags}")
            os.sync()
        return f"xmxkit synth -o out/a.xmx {flags}"


def damaged(name: str, size: int, sound: str, kind: str) -> None:
    """A valid general header, table and event header, and then damage up to this size."""
    with open(sound, "rb") as source, open(name, "wb") as target:
        target.write(source.read(HEAD))
        noise = random.Random(1)
        while target.tell() < size:
            blocks = bytearray(source.read(320 * 4096))
            if kind == "identifiers":
                blocks[4::320] = b"\x0f" * len(blocks[4::320])
            elif kind == "lengths":
                blocks[28::320] = b"\x08" * len(blocks[28::320])
            else:
                blocks = bytearray(2**20 if kind == "zeros" else noise.randbytes(2**20))
            if not target.write(blocks):
                break


def damaged_headers(name: str, size: int, sound: str, kind: str) -> None:
    """A valid head, and then nothing but data headers that lead nowhere, with a few bytes between them."""
    with open(sound, "rb") as source:
        fields, parts = random.Random(1), [source.read(HEAD)]
    while len(parts) * 72 < size:
        length, number = (fields.randrange(1 << 16), fields.randrange(1000)) if kind == "random" else (1 << 20, 1)
        header = struct.pack("<9i28x", 99, 11, 11, 99, 1, fields.randint(1, 4), fields.randint(1, 4), length, number)
        parts.append(header + fields.randbytes(8))
    Path(name).write_bytes(b"".join(parts))


def disk_damaged(name: str, sound: str, share: float = 1) -> None:
    """A copy with dead pages, and with pairs of clusters that have changed places."""
    shutil.copy(sound, name)
    size, places = os.path.getsize(name), random.Random(1)
    with open(name, "r+b") as file:
        clusters = places.sample(range(CLUSTER, size - CLUSTER, CLUSTER), 2 * round(SWAPS * share))
        for first, second in zip(clusters[::2], clusters[1::2]):
            early, late = (os.pread(file.fileno(), CLUSTER, offset) for offset in (first, second))
            os.pwrite(file.fileno(), late, first)
            os.pwrite(file.fileno(), early, second)
        for offset in places.sample(range(PAGE, size - PAGE, PAGE), round(DEAD_PAGES * share)):
            os.pwrite(file.fileno(), bytes(PAGE), offset)
    os.sync()


def damaged_setups(bench: Bench) -> Iterator[str]:
    for kind in ("string-length", "count", "version", "bytes-removed", "overwritten", "truncated"):
        bench.once(f"xmxkit synth --force -o bad-{kind}.xsu --channels 192 --damage {kind}")
        yield f"bad-{kind}.xsu"
    Path("bad-noise.xsu").write_bytes(b"PCSCANSETUPFILE" + struct.pack("<f", 1.21) + random.Random(1).randbytes(50000))
    yield "bad-noise.xsu"


def damaged_rows(bench: Bench) -> None:
    disk = f"{DEAD_PAGES} dead pages and {SWAPS} swaps"
    checking, repairing = f"`check`, {disk}, against `cat`", f"`repair`, {disk}, against `cp`"
    if bench.only in checking or bench.only in repairing:
        disk_damaged("bad.xmx", "a.xmx")
        bench.row(checking, "xmxkit check bad.xmx", "cat bad.xmx", "2")
        bench.row(repairing, "xmxkit repair bad.xmx -o out/a.xmx", COPY.format("bad.xmx"), "2")
    lengths = "`check`, 256-byte blocks with every length wrong, against `cat`"
    if bench.only in lengths:
        bench.recording("small.xmx", bench.size, 16, 64)
        damaged("bad.xmx", bench.size, "small.xmx", "lengths")
        os.sync()
        bench.row(lengths, "xmxkit check bad.xmx", "cat bad.xmx", "20")


def header_rows(bench: Bench) -> None:
    for kind in ("random", "equal"):
        name = f"`check`, 10 MB of damaged headers with {kind} lengths and numbers"
        if bench.only in name:
            damaged_headers("bad.xmx", 10**7, "a.xmx", kind)
            ours = bench.median(("xmxkit check bad.xmx", ""), runs=3)[0]
            print(f"| {name} | {ours.seconds:.3f} | | | 2 s | {ours.mebibytes:.0f} |", flush=True)


def pair_row(bench: Bench) -> None:
    name = "`check` of a 24-bit pair against `cat`"
    if bench.only in name and not Path("pair.hdr").exists():
        bench.once(f"xmxkit synth -o pair.hdr --channels 16 --duration {bench.size / (16 * 4) / 48000}")
        os.sync()
    bench.row(name, "xmxkit check pair.hdr", "cat pair.dat", "1.5")


def exchange_rows(bench: Bench, python: str) -> None:
    """A quarter of the full size, which is about the full size as CSV."""
    to_csv, to_mat, from_csv = (f"xmxkit convert {files}" for files in EXCHANGES)
    as_array = "data = numpy.load('table.npy')"
    save = "scipy.io.savemat('out/a.mat', {'data': data})"
    rows = [
        ("To CSV against polars `write_csv`", to_csv, AS_FRAME, "frame.write_csv('out/a.csv')", "1.0"),
        ("CSV to XMX against polars `read_csv`", from_csv, "pass", AS_FRAME, "1.0"),
        ("To .mat against `savemat`", to_mat, as_array, save, "0.5"),
    ]
    if any(bench.only in name for name, *_ in rows):
        bench.once(
            f"xmxkit synth --force -o table.xmx --channels 16 --signal {NOISY} --duration {bench.size / 4 / 64 / 48000}"
        )
        bench.once("xmxkit convert --force table.xmx -o table.csv")
        bench.once("xmxkit convert --force table.xmx -o table.npy")
        os.sync()
    for name, job, preparation, call, goal in rows:
        bench.row(name, job, f"{python}|-c|{TIMED.format(preparation, call)}", goal)


def excerpt_row(bench: Bench, label: str, name: str) -> None:
    job = f"xmxkit convert {name} -o out/a.xmx --from 1000 --to 1001"
    bench.row(f"One second of {label} against `check --quick`", job, f"xmxkit check --quick {name}", "1.0")


def ratios(bench: Bench, python: str | None, is_large: bool) -> None:
    print("| Job | Seconds | Baseline | Ratio | Goal | Peak MiB |\n|---|---|---|---|---|---|")
    synth = bench.recording("a.xmx", bench.size)
    check, convert, copy = "xmxkit check {}", "xmxkit convert {} -o out/a.hdr", COPY.format("a.xmx")
    bench.row("`check` against `cat`", check.format("a.xmx"), "cat a.xmx", "1.0")
    bench.row("`check --quick` against `cat`", "xmxkit check --quick a.xmx", "cat a.xmx", "0.6")
    bench.row("`info` against `cat`", "xmxkit info a.xmx", "cat a.xmx", "0.6")
    bench.row("To 24-bit TAFFmat against `cp`", convert.format("a.xmx"), copy, "1.0")
    bench.row("To 16-bit TAFFmat against `cp`", convert.format("a.xmx") + " --bits 16", copy, "1.0")
    bench.row("`roundtrip` against `cp`", "xmxkit roundtrip a.xmx", copy, "2")
    if not Path("cut.xmx").exists():
        os.truncate(shutil.copy("a.xmx", "cut.xmx"), os.path.getsize("a.xmx") - 100_000)
        os.sync()
    bench.row("`repair` of a cut copy against `cp`", "xmxkit repair cut.xmx -o out/a.xmx", copy, "2")
    damaged_rows(bench)
    header_rows(bench)
    pair_row(bench)
    bench.row("`synth` of sines against `cp`", synth, copy, "2")
    shapes = [("256-byte blocks", "small.xmx", 1, 16, 64, "3"), ("192 channels", "wide.xmx", 1, 192, 4096, "3")]
    shapes += [("10 GiB", "large.xmx", 10, 16, 4096, "1.2")] * is_large
    for label, name, scale, channels, block, goal in shapes:
        bench.recording(name, scale * bench.size, channels, block)
        for verb, job in (("`check`", check), ("Convert", convert)):
            bench.row(f"{verb}, {label}, against the first file", job.format(name), job.format("a.xmx"), goal, scale)
    if is_large:
        bench.row("Convert, 10 GiB, against `cp`", convert.format("large.xmx"), COPY.format("large.xmx"), "1.0")
        excerpt_row(bench, "10 GiB", "large.xmx")
    if python:
        exchange_rows(bench, python)
        bench.once(f"xmxkit synth --force -o LX.HDR --dialect lx10 --channels 8 --duration {250e6 / 16 / 48000}")
        bench.row(
            "250 MB to .npy against PyPI `taffmat`",
            "xmxkit convert LX.HDR -o out/a.npy",
            f"{python}|-c|{TO_NUMPY}",
            "0.2",
        )
    bench.once("xmxkit synth --force -o a.xsu --channels 192")
    os.makedirs("setups", exist_ok=True)
    for index in range(2000):
        shutil.copy("a.xsu", f"setups/{index}.xsu")
    bench.row("2,000 setups against one thread", "xmxkit check setups", "xmxkit check setups", "0.59", threads="1")


def growth_row(name: str, small: Timing, large: Timing) -> None:
    cells = f"{small.seconds:.3f} | {large.seconds:.3f} | {large.seconds / small.seconds:.1f} | 10"
    print(f"| {name} | {cells} | {large.mebibytes:.0f} |", flush=True)


def damage(bench: Bench) -> None:
    print("\n| Job | A tenth, seconds | Full size, seconds | Ratio | Goal | Peak MiB |\n|---|---|---|---|---|---|")
    check, repair = ("xmxkit check bad.xmx", ""), ("xmxkit repair bad.xmx -o out/a.xmx", "")
    bench.recording("small.xmx", bench.size, 16, 64)
    for kind in ("zeros", "noise", "identifiers", "lengths"):
        timings = []
        for size in (bench.size // 10, bench.size):
            damaged("bad.xmx", size, "small.xmx", kind)
            timings += bench.median(check, runs=3)
        growth_row(f"`check` of {kind}", *timings)
    by_size = []
    for sound, share in (("tenth.xmx", 0.1), ("a.xmx", 1)):
        bench.recording(sound, int(bench.size * share))
        disk_damaged("bad.xmx", sound, share)
        by_size.append(bench.median(check, repair, runs=3))
    for verb, small, large in zip(("check", "repair"), *by_size):
        growth_row(f"`{verb}` of dead pages and swaps", small, large)
    slowest = max((bench.median((f"xmxkit check {name}", ""))[0].seconds, name) for name in list(damaged_setups(bench)))
    print(f"\nThe slowest damaged setup, {slowest[1]}, takes {slowest[0]:.3f} s.")


def empty_events(name: str, channels: int, events: int) -> None:
    """An XMX file of events that hold nothing, on the head of the file of that name."""
    first = 76 + 116 * channels
    head = bytearray(Path(name).read_bytes()[:first])
    struct.pack_into("<i", head, 48, events)
    ends = [(first + 64 * number, number) for number in range(1, events + 1)] + [(0, -1)]
    Path(name).write_bytes(head + b"".join(struct.pack("<4i2qi28x", 99, 2, 2, 99, end, end, n) for end, n in ends))


def counts(bench: Bench) -> None:
    print("\n| Job | A tenth, seconds | Full count, seconds | Ratio | Goal | Peak MiB |\n|---|---|---|---|---|---|")

    def events(count: int) -> str:
        bench.once(f"xmxkit synth --force -o many.xmx --channels 1 --duration 0.01 --events {count}")
        return "xmxkit convert many.xmx -o out/a.xmx --from 0 --to 0.005"

    def pairs(count: int) -> str:
        os.makedirs(f"pairs-{count}", exist_ok=True)
        for index in range(count):
            bench.once("xmxkit synth -o out/a.hdr --channels 1 --duration 0.01")
            os.replace("out/a.hdr", f"pairs-{count}/{index}.hdr")
            os.replace("out/a.dat", f"pairs-{count}/{index}.DAT")
        return f"xmxkit check pairs-{count}"

    def statistics_of(count: int) -> str:
        bench.once("xmxkit synth --force -o many.xmx --channels 192 --duration 0.01")
        empty_events("many.xmx", 192, count)
        return "xmxkit info --stats --json many.xmx"

    for name, job, count in [
        ("An excerpt of 30,000 events", events, 30_000),
        ("`check` of 2,000 pairs named `.hdr` and `.DAT`", pairs, 2000),
        ("`info --stats` of 100,000 empty events of 192 channels", statistics_of, 100_000),
    ]:
        growth_row(name, *(bench.median((job(size), ""), runs=3)[0] for size in (count // 10, count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=lambda path: Path(path).resolve())
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python-with-peers", type=os.path.abspath)
    parser.add_argument("--large", action="store_true", help="add the rows for 10 GiB")
    parser.add_argument("--only", default="", help="only the rows whose names hold this text, or `damage` or `counts`")
    parser.add_argument("--mebibytes", type=int, default=GIB >> 20, help="a smaller full size, to try the script")
    arguments = parser.parse_args()
    size = arguments.mebibytes << 20
    # Inputs are kept from run to run, so those of another size need a folder of their own.
    folder = arguments.folder if size == GIB else arguments.folder / f"{arguments.mebibytes}-mib"
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    bench = Bench(arguments.program, arguments.only, size)
    if arguments.only not in ("damage", "counts"):
        ratios(bench, arguments.python_with_peers, arguments.large)
    if arguments.only in ("", "damage"):
        damage(bench)
    if arguments.only in ("", "counts"):
        counts(bench)


if __name__ == "__main__":
    main()
