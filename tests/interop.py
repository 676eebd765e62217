"""Other people's readers and writers against ours. `just interop` runs it with the program's path."""

import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from itertools import product
from pathlib import Path

import numpy
import pyuff
import scipy.io
import taffmat

PROGRAM = Path(sys.argv[1]).resolve()


def run(*words):
    return subprocess.run(words, check=True, capture_output=True).stdout


def xmxkit(arguments):
    return run(PROGRAM, *arguments.split())


def pairs_tables_and_sound():
    xmxkit("synth -o a.xmx --channels 3 --rate 8000 --signal sine:freq=50,amp=3 --signal noise:amp=0.5")

    xmxkit("convert a.xmx -o a.npy")
    exact = numpy.load("a.npy")
    assert exact.shape == (8000, 3)
    numpy.testing.assert_allclose(exact[:, 0], 3 * numpy.sin(2 * numpy.pi * 50 * numpy.arange(8000) / 8000), atol=2e-7)

    xmxkit("convert a.xmx -o a.csv")
    numpy.testing.assert_array_equal(numpy.loadtxt("a.csv", delimiter=",", skiprows=1)[:, 1:], exact)

    xmxkit("convert a.xmx -o OURS.HDR --dialect lx10")
    xmxkit("convert OURS.HDR -o ours.npy")
    data, _, header = taffmat.read_taffmat("OURS")
    numpy.testing.assert_array_equal(data.T, numpy.load("ours.npy"))
    assert (abs(data.T - exact) <= numpy.array(header["slope"]) * 0.500001).all()

    header["slope"] = [2e-4, 4e-5, 8e-4]
    taffmat.write_taffmat(data.copy(), header, "THEIRS")
    assert json.loads(xmxkit("check --json THEIRS.HDR"))["diagnostics"] == []
    xmxkit("roundtrip THEIRS.HDR")
    xmxkit("convert THEIRS.HDR -o theirs.npy")
    numpy.testing.assert_array_equal(taffmat.read_taffmat("THEIRS")[0].T, numpy.load("theirs.npy"))

    xmxkit("convert a.xmx -o a.wav")
    assert run("sox", "--i", "-r", "a.wav").strip() == b"8000"
    heard = numpy.frombuffer(run("sox", "a.wav", "-t", "f64", "-"), "<f8").reshape(-1, 3)
    numpy.testing.assert_allclose(heard * [4, 1, 4], exact, atol=1e-8)


RIG = """format = 1
duration = 3
pre_history = 2
started = 2024-05-17T09:30:00.250
[[channel]]
name = "回転数 Öl"
units = "m/s²"
signal = "sine:freq=50,amp=3+noise:amp=0.1"
[[channel]]
name = "x    -1"
units = ""
signal = "counter"
"""
START = -6144 / 48000


def rig():
    Path("rig.toml").write_text(RIG, encoding="utf-8")
    xmxkit("synth -o a.xmx --recipe rig.toml")
    xmxkit("convert a.xmx -o a.npy")
    return numpy.load("a.npy")


def matlab():
    exact = rig()
    xmxkit("convert a.xmx -o a.mat")
    got = scipy.io.loadmat("a.mat", simplify_cells=True)
    numpy.testing.assert_array_equal(got["data"], exact, strict=True)
    assert list(got["names"]) == ["回転数 Öl", "x    -1"] and got["units"][0] == "m/s²" and len(got["units"][1]) == 0
    assert (got["rate"], got["start"], got["started"]) == (48000, START, "2024-05-17T09:30:00.250")

    xmxkit("convert a.xmx -o b.mat --split-size 1536000")
    first, second = (scipy.io.loadmat(f"b-00{part}.mat", simplify_cells=True) for part in (1, 2))
    numpy.testing.assert_array_equal(numpy.concatenate([first["data"], second["data"]]), exact)
    assert (second["start"], second["started"]) == ((96000 - 6144) / 48000, "2024-05-17T09:30:02.250")

    xmxkit("synth -o empty.xmx --duration 0")
    xmxkit("convert empty.xmx -o empty.mat")
    assert scipy.io.loadmat("empty.mat")["data"].shape == (0, 4)


def universal_file():
    exact = rig()
    xmxkit("dump a.xmx -o a.json")
    dump = json.loads(Path("a.json").read_text(encoding="utf-8"))
    dump["channels"][1] |= {"position": 17, "direction": 3}
    Path("a.json").write_text(json.dumps(dump))
    xmxkit("build a.json -o b.xmx")
    xmxkit("convert b.xmx -o b.uff")
    sets = pyuff.UFF("b.uff").read_sets()
    labels = [(s["type"], s["id1"], s["ordinate_axis_units_lab"], s["rsp_node"], s["rsp_dir"]) for s in sets]
    assert labels == [(58, "回転数 Öl", "m/s²", 0, 1), (58, "x -1", "NONE", 17, 3)]
    numpy.testing.assert_array_equal(numpy.stack([s["data"] for s in sets], 1), exact)
    numpy.testing.assert_allclose(sets[0]["x"], START + numpy.arange(len(exact)) / 48000, atol=1e-7)

    xmxkit("convert a.xmx -o c.hdr --channel 2")
    xmxkit("convert c.hdr -o c.uff")
    xmxkit("convert c.hdr -o c.npy")
    numpy.testing.assert_array_equal(pyuff.UFF("c.uff").read_sets()["data"], numpy.load("c.npy")[:, 0])


def a_unit_like_a_delimiter():
    Path("a.csv").write_text("time,a [-1],b\n0,1,2\n0.5,3,4\n")
    xmxkit("convert a.csv -o a.uff")
    assert [list(s["data"]) for s in pyuff.UFF("a.uff").read_sets()] == [[1, 3], [2, 4]]


def imported(arguments):
    xmxkit(f"convert --force -o back.npy {arguments}")
    return numpy.load("back.npy")


def their_arrays():
    values = numpy.random.default_rng(1).normal(0, 1000, (70_000, 3))
    for kind, order, memory in product("b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split(), "<>", "CF"):
        array = values.astype("i8" if kind[0] in "iu" else "f8").astype(order + kind, order=memory)
        array = array // 2**16 if kind == "u8" else array
        numpy.save("a.npy", array)
        numpy.testing.assert_array_equal(imported("a.npy --rate 10"), array)
    numpy.savetxt("a.csv", values, header="a b c")
    numpy.testing.assert_array_equal(imported("a.csv --rate 10"), values)


def their_sound():
    forms = ["-b 8", "-b 16", "-b 24", "-b 32", "-e float -b 32", "-e float -b 64"]
    for form, channels in product(forms, (1, 5)):
        run("sox", "-R", "-n", "-c", str(channels), *form.split(), "a.wav", "synth", "0.31", "whitenoise", "vol", "0.9")
        heard = numpy.frombuffer(run("sox", "a.wav", "-t", "f64", "-"), "<f8").reshape(-1, channels)
        numpy.testing.assert_allclose(imported("a.wav"), heard, atol=1e-9, rtol=0)


for trial in (pairs_tables_and_sound, matlab, universal_file, a_unit_like_a_delimiter, their_arrays, their_sound):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        trial()
print("taffmat, numpy, scipy, pyuff and sox agree with xmxkit")
