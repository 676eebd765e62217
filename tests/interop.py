"""Other people's readers and writers against ours. `just interop` runs it with the program's path."""

import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy
import taffmat

PROGRAM = Path(sys.argv[1]).resolve()


def run(*words):
    return subprocess.run(words, check=True, capture_output=True).stdout


def xmxkit(arguments):
    return run(PROGRAM, *arguments.split())


with tempfile.TemporaryDirectory() as folder, chdir(folder):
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

print("taffmat, numpy and sox agree with xmxkit")
