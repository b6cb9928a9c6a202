"""Writes recordings.zip: one small signal in every layout that smflow reads.

    python3 testvectors/make_recordings.py

The files come from NumPy, SciPy and Python's wave, tarfile and hashlib. In all
of them, sample k of antenna a is

    I = ((37 k + 11 a) mod 256 - 128) / 128,  Q = ((53 k + 29 a + 7) mod 256 - 128) / 128

which every type holds exactly. Real types hold I alone.
"""

import hashlib
import io
import json
import tarfile
import wave
import zipfile
from pathlib import Path

import numpy as np
import scipy.io.wavfile

SAMPLES = 40
RATE = 2_000_000
Files = dict[str, bytes]


def values(antennas: list[int], dtype: str) -> np.ndarray:
    """Returns an array of shape (samples, antennas, 2), at the type's full scale."""
    k, a = np.arange(SAMPLES)[:, None], np.array(antennas)[None, :]
    x = (np.stack([37 * k + 11 * a, 53 * k + 29 * a + 7], axis=-1) % 256 - 128) / 128
    kind, half = np.dtype(dtype).kind, 2 ** (8 * np.dtype(dtype).itemsize - 1)
    return {"f": x, "i": x * half, "u": (x + 1) * half}[kind].astype(dtype)


def meta(datatype: str, data: bytes, extra: dict[str, object], captures: list[dict[str, int]]) -> bytes:
    known = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": RATE}
    known["core:sha512"] = hashlib.sha512(data).hexdigest()
    return json.dumps({"global": known | extra, "captures": captures, "annotations": []}, indent=1).encode()


def pair(name: str, datatype: str, x: np.ndarray) -> Files:
    data = x.tobytes()
    text = meta(datatype, data, {"core:num_channels": x.shape[1]}, [{"core:sample_start": 0}])
    return {name + ".sigmf-data": data, name + ".sigmf-meta": text}


def datatypes() -> Files:
    files: Files = {}
    for number in ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"]:
        width = int(number[1:]) // 8
        for suffix, order in [("", "|")] if width == 1 else [("_le", "<"), ("_be", ">")]:
            x = values([0, 1, 2], f"{order}{number[0]}{width}")
            files |= pair(f"types/c{number}{suffix}", f"c{number}{suffix}", x)
            files |= pair(f"types/r{number}{suffix}", f"r{number}{suffix}", x[..., 0])
    return files


def tar(files: Files, layout: int) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=layout) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def collection(recordings: Files, names: list[str], tuples: bool) -> bytes:
    hashes = {Path(name).stem: hashlib.sha512(data).hexdigest() for name, data in recordings.items() if name.endswith("meta")}
    streams = [[name, hashes[name]] if tuples else {"name": name, "hash": hashes[name]} for name in names]
    return json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}}).encode()


def sigmf() -> Files:
    # The names sort against the antennas' order, which only the collection gives.
    flat = pair("west", "ci16_le", values([0], "<i2")) | pair("east", "cf32_le", values([1], "<f4"))
    nested = {f"{Path(name).stem}/{name}": data for name, data in flat.items()}
    listing = collection(flat, ["west", "east"], tuples=False)
    both = values([0, 1], "<i2")
    headed = b"HEAD!" + both[:15].tobytes() + b"hdr" + both[15:].tobytes() + b"the end"
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 10},
        {"core:sample_start": 15, "core:header_bytes": 3, "core:global_index": 515},
    ]
    extra = {"core:num_channels": 2, "core:dataset": "headed.dat", "core:trailing_bytes": 7, "acme:knob": [1, {}]}
    long_name = "été " + "x" * 120
    return flat | {
        "objects.sigmf-collection": listing,
        "tuples.sigmf-collection": collection(flat, ["west", "east"], tuples=True),
        "headed.dat": headed,
        "headed.sigmf-meta": meta("ci16_le", headed, extra, captures),
        "single.sigmf": tar(pair(f"{long_name}/{long_name}", "ci16_le", both) | {"README": b"hello"}, tarfile.PAX_FORMAT),
        "collected.sigmf": tar(nested | {"./all.sigmf-collection": listing}, tarfile.GNU_FORMAT),
    }


def raw() -> Files:
    files: Files = {}
    for ext, dtype in {"cfile": "<f4", "fc64": "<f8", "sc16": "<i2", "CS16": "<i2", "cs8": "i1", "cu8": "u1"}.items():
        for name, antennas in {"rx0": [0], "rx1": [1], "both": [0, 1]}.items():
            files[f"raw-{ext.lower()}/{name}.{ext}"] = values(antennas, dtype).tobytes()
    return files


def pcm(frames: bytes, channels: int, width: int) -> bytes:
    out = io.BytesIO()
    with wave.open(out, "wb") as w:
        w.setparams((channels, width, RATE, 0, "NONE", ""))
        w.writeframes(frames)
    return out.getvalue()


def wavs() -> Files:
    floats = io.BytesIO()
    scipy.io.wavfile.write(floats, RATE, values([0], "<f4")[:, 0])
    return {
        "u8.wav": pcm(values([0], "u1").tobytes(), 2, 1),
        "i16.wav": pcm(values([0], "<i2").tobytes(), 2, 2) + b"LIST\4\0\0\0INFO",
        "i24.wav": pcm(values([0], "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes(), 2, 3),
        "i32.wav": pcm(values([0], "<i4").tobytes(), 2, 4),
        "f32.wav": floats.getvalue(),
        "four.wav": pcm(values([0, 1], "<i2").tobytes(), 4, 2),
    }


def arrays() -> Files:
    x = values([0, 1, 2], "<f4").view("<c8")[..., 0]
    one = values([0], "<i2")[:, 0]
    shapes = {
        "vector": x[:, 0],
        "column": x[:, :1].astype(">c16"),
        "rows": np.ascontiguousarray(x.T),
        "rows-fortran": x.T,
        "columns": x,
        "columns-fortran": np.asfortranarray(x),
        "pairs": one,
        "pairs-fortran": np.asfortranarray(one),
        "pairs-3d": np.ascontiguousarray(values([0, 1, 2], "<f8").transpose(1, 0, 2)),
        "records": one.view([("re", "<i2"), ("im", "<i2")]),
        "flat": one.ravel(),
        "objects": np.array([{}], dtype=object),
    }
    files: Files = {}
    for version, (name, array) in enumerate(shapes.items()):
        out = io.BytesIO()
        np.lib.format.write_array(out, array, version=(1 + version % 3, 0))
        files[name + ".npy"] = out.getvalue()
    return files


def main() -> None:
    with zipfile.ZipFile(Path(__file__).with_name("recordings.zip"), "w") as archive:
        for name, data in (datatypes() | sigmf() | raw() | wavs() | arrays()).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
