"""Reads what TestOtherProgramsReadWhatWeWrite left in the working folder."""

import hashlib
import json
import tarfile
import wave
from pathlib import Path

import numpy as np
import scipy.io.wavfile

k, a = np.arange(300)[None, :], np.arange(2)[:, None]
want = ((37 * k + 11 * a) % 256 - 128) / 128 + 1j * ((53 * k + 29 * a + 7) % 256 - 128) / 128


def check(values, scale=1, antennas=slice(None)):
    expected = want[antennas]
    got = (np.ravel(values).astype("f8") / scale).view("c16").reshape(-1, len(expected)).T
    np.testing.assert_array_equal(got, expected)


def check_sigmf(text, data, antennas=slice(None)):
    known = json.loads(text)["global"]
    assert known["core:datatype"] == "cf32_le" and known["core:sample_rate"] == 2e6
    assert known["core:num_channels"] == len(want[antennas])
    assert known["core:sha512"] == hashlib.sha512(data).hexdigest()
    check(np.frombuffer(data, "<f4"), antennas=antennas)


check(np.fromfile("x.cf64", "<f8"))
check(np.fromfile("x.sc16", "<i2"), 32768)
check(np.fromfile("x.cu8", "u1") - 128.0, 128)
np.testing.assert_array_equal(np.load("x.npy"), want)
with wave.open("x.wav") as w:
    assert (w.getnchannels(), w.getframerate(), w.getnframes()) == (4, 2_000_000, 300)
    check(np.frombuffer(w.readframes(300), "<i2"), 32768)
check(scipy.io.wavfile.read("float.wav")[1])
check_sigmf(Path("x.sigmf-meta").read_bytes(), Path("x.sigmf-data").read_bytes())
with tarfile.open("été.sigmf") as archive:
    check_sigmf(*(archive.extractfile("été/été.sigmf-" + part).read() for part in ["meta", "data"]))
streams = json.loads(Path("c.sigmf-collection").read_bytes())["collection"]["core:streams"]
assert len(streams) == 2
for antenna, stream in enumerate(streams):
    text = Path(stream["name"] + ".sigmf-meta").read_bytes()
    assert stream["hash"] == hashlib.sha512(text).hexdigest()
    check_sigmf(text, Path(stream["name"] + ".sigmf-data").read_bytes(), slice(antenna, antenna + 1))
