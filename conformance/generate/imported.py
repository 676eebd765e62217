"""Tables, sound and arrays to import, written from docs/importing.md."""

import struct
from collections.abc import Iterator, Sequence

from .case import Case, Json

RULE = "file::import"
TABLE = "time [s],Hub [g],Öl [°C]\n-0.01,1.5,20.25\n0,-2.25,1200.5\n0.01,3,21\n0.02,4.125,22\n"
COLUMNS = [[1.5, -2.25, 3, 4.125], [20.25, 1200.5, 21, 22]]
NAMES = [("Hub", "g"), ("Öl", "°C")]
NUMBERED = [("Channel 1", ""), ("Channel 2", "")]
PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")


def decoded(names: list[tuple[str, str]], rate: float, start: float, columns: Sequence[Sequence[object]]) -> Json:
    channels = [{"name": name, "units": units, "rate": rate} for name, units in names]
    # The findings would be those of the new file, which has no date.
    return {"findings": None, "decoded": {"channels": channels, "events": [{"start": start, "samples": columns}]}}


def tables() -> Iterator[Case]:
    european = TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    header, rows = TABLE.split("\n", 1)
    for name, about, data in [
        ("plain", "Commas and UTF-8.", TABLE.encode()),
        ("european", "A title, semicolons and decimal commas.", f"Prüfung 4\r\n\r\n{european};;\r\n".encode("cp1252")),
        ("utf16", "Excel's Unicode text.", TABLE.replace(",", "\t").encode("utf-16")),
        ("units-row", "A row of units.", f"Rate,100\nZeit,Hub,Öl\ns,g,°C\n{rows}".encode()),
        ("numpy", "What numpy.savetxt writes.", f"# {TABLE.replace(',', ' ')}".encode()),
        (
            "quoted",
            "Every cell in quotes.",
            ('"' + TABLE.strip().replace(",", '","').replace("\n", '"\r"') + '"').encode(),
        ),
    ]:
        yield Case(f"import-csv-{name}", about, {"a.csv": data}, [], decoded(NAMES, 100, -0.01, COLUMNS))
    rounded = "t (ms),x (N)\n" + "".join(f"{n / 0.3:.0f},{n}\n" for n in range(31))
    expect = decoded([("x", "N")], 300, 0, [list(range(31))])
    yield Case("import-csv-rounded", "300 Hz in whole milliseconds.", {"a.csv": rounded.encode()}, [], expect)
    stamped = b"when,x\n2024-02-29 23:59:59.5,1\n2024-03-01 00:00:00.0,2\n2024-03-01 00:00:00.5,3\n"
    expect = decoded([("x", "")], 2, 0, [[1, 2, 3]])
    expect["decoded"]["started"] = "2024-02-29T23:59:59.500"
    yield Case("import-csv-stamped", "Times on the clock.", {"a.csv": stamped}, [], expect)
    expect = decoded([("a", ""), ("b", "")], 8, 0, [[1, 3], [2, 4]]) | {"options": {"rate": 8}}
    yield Case("import-csv-no-times", "No column of times.", {"a.csv": b"a,b\n1,2\n3,4\n"}, [], expect)

    for name, about, right, wrong in [
        ("word", "A cell that is no number.", "1200.5", "n/a"),
        ("first-row", "A spoilt first row is no title.", "-0.01", "about -0.01"),
        ("thousands", "A comma that may part thousands.", "1200.5", '"1,200"'),
        ("gap", "Missing rows.", "0.02", "0.07"),
        ("repeat", "A repeated time.", "0.02", "0.01"),
        ("cut", "The last row is cut short.", "0.02,4.125,22\n", "0.02,4.1"),
    ]:
        offset = len(header.encode()) + 1 + rows.index(right)
        yield Case(f"import-csv-{name}", about, {"a.csv": TABLE.replace(right, wrong).encode()}, [(RULE, offset)])


def wav(code: int, size: int, samples: bytes, extension: bytes = b"") -> bytes:
    """Two channels at 8000 Hz, behind a chunk of odd length."""
    form = struct.pack("<HHIIHH", code, 2, 8000, 16000 * size, 2 * size, 8 * size) + extension
    chunks = [(b"note", b"odd"), (b"fmt ", form), (b"data", samples)]
    body = b"WAVE" + b"".join(
        name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2) for name, data in chunks
    )
    return b"RIFF" + struct.pack("<I", len(body)) + body


def sounds() -> Iterator[Case]:
    levels = [0.5, -0.25, -1.0, 0.0]

    def integers(size: int) -> bytes:
        return b"".join(int(level * 2 ** (8 * size - 1)).to_bytes(size, "little", signed=True) for level in levels)

    expect = decoded(NUMBERED, 8000, 0, [levels[0::2], levels[1::2]])
    for name, data in [
        ("8-bit", wav(1, 1, bytes([192, 96, 0, 128]))),
        ("16-bit", wav(1, 2, integers(2))),
        ("24-bit-extensible", wav(0xFFFE, 3, integers(3), struct.pack("<HHI", 22, 24, 3) + PCM_GUID)),
        ("32-bit", wav(1, 4, integers(4))),
        ("float", wav(3, 4, struct.pack("<4f", *levels))),
        ("double", wav(3, 8, struct.pack("<4d", *levels))),
    ]:
        yield Case(f"import-wav-{name}", "Sound, from -1 to 1.", {"a.wav": data}, [], expect)
    whole = wav(1, 2, integers(2))
    yield Case("import-wav-cut", "Cut short.", {"a.wav": whole[:-4]}, [(RULE, whole.index(b"data") + 4)])
    yield Case("import-wav-compressed", "In µ-law.", {"a.wav": wav(7, 1, bytes(4))}, [(RULE, 12)])


def npy(kind: str, shape: str, data: bytes, is_by_column: bool = False) -> bytes:
    header = f"{{'descr': '{kind}', 'fortran_order': {is_by_column}, 'shape': {shape}, }}".ljust(117) + "\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header.encode() + data


def arrays() -> Iterator[Case]:
    expect = decoded(NUMBERED, 8, 0, [[1, 3, -5], [2, 4, 6]]) | {"options": {"rate": 8}}
    doubles = npy("<f8", "(3, 2)", struct.pack("<6d", 1, 2, 3, 4, -5, 6))
    for name, data in [
        ("doubles", doubles),
        ("big-endian-halves", npy(">f2", "(3, 2)", struct.pack(">6e", 1, 2, 3, 4, -5, 6))),
        ("by-column", npy("<i8", "(3, 2)", struct.pack("<6q", 1, 3, -5, 2, 4, 6), True)),
    ]:
        yield Case(f"import-npy-{name}", "Three samples of two channels.", {"a.npy": data}, [], expect)
    yield Case("import-npy-cut", "Cut short.", {"a.npy": doubles[:-1]}, [(RULE, len(doubles) - 1)])
    yield Case("import-npy-complex", "Complex numbers.", {"a.npy": npy("<c8", "(1,)", bytes(8))}, [(RULE, 10)])


def cases() -> Iterator[Case]:
    yield from tables()
    yield from sounds()
    yield from arrays()
